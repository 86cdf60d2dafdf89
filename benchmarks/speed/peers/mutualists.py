"""Chattopadhyay's (2017) Example 2 over 50 years, in any arithmetic."""

R1 = 2.09
START = (38.2647, 10.6507, 91.2527)
PRICES, COSTS = (10, 15), (5, 6)
DISCOUNT_RATE = 0.04
MOST_EFFORT = 60
HORIZON = 50


def rates_and_rent(n1, n2, n3, e1, e2):
    catch1, catch2 = 0.04 * e1 * n1, 0.05 * e2 * n2
    rates = [
        R1 * n1 * (1 - (n1 - 0.1 * n2) / 100) - 0.01 * n1 * n3 - catch1,
        2.5 * n2 * (1 - (n2 - 0.2 * n1) / 100) - 0.02 * n2 * n3 - catch2,
        n3 * (0.003 * n1 + 0.008 * n2 - 0.2),
    ]
    return rates, PRICES[0] * catch1 + PRICES[1] * catch2 - COSTS[0] * e1 - COSTS[1] * e2
