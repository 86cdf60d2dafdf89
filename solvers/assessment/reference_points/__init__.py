"""Steady states that advice refers to: MSY, MEY, open access and the discounted optimum."""
