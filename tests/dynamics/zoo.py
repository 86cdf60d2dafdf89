"""Models with well-known behaviour, as the `model` field of a request."""

import numpy as np

from solvers.models.catalogue import CATALOGUE

QUOTA = {"C": {"x": "1"}}
EFFORT = {"E": {"x": "x"}}


def custom(growth, fleets=None, **parameters):
    return {"name": "custom", "growth": growth, "fleets": fleets or {}, "parameters": parameters}


def preset(name, preset="example", **parameters):
    return {"name": name, "preset": preset, "parameters": parameters}


def state_of(model, values):
    stocks = model["growth"] if model["name"] == "custom" else CATALOGUE[model["name"]].growth
    return dict(zip(stocks, values, strict=True))


def codes(result):
    return {warning.code for warning in result.warnings}


def hastings_powell(b):
    """Hastings and Powell (1991). It is chaotic at b = 3, after a cascade of period doublings."""
    growth = {
        "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
        "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    }
    return custom(growth, b=b)


def may_leonard(a, b):
    """May and Leonard (1975). With a < 1 < b, a cycle on the boundary attracts if a + b > 2."""
    growth = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - y - a*z - b*x)", "z": "z*(1 - z - a*x - b*y)"}
    return custom(growth, a=a, b=b)


def ratio_dependent(c):
    """Arditi and Ginzburg's predator. Both stocks can collapse together if c > 1.5."""
    return custom({"x": "x*(1 - x) - c*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"}, c=c)


def stiffening(a):
    """Beyond a saddle both stocks grow like exp(t), and y follows x at a rate of about x."""
    return custom({"x": "y - 3", "y": "a - 0.5*(x - 3) + (x - 3)^2 - (x - 3)*(y - 3)"}, a=a)


def rings(a, b, c=0.0, **others):
    """log x and log y circle the origin once in 2 pi, at a radius with r' = r (a + b r^2 + c r^4)."""
    square = "(log(x)^2 + log(y)^2)"
    gain = f"(a + b*{square} + c*{square}^2)"
    growth = {"x": f"x*(log(x)*{gain} - log(y))", "y": f"y*(log(y)*{gain} + log(x))"}
    return custom(growth | others, a=a, b=b, c=c)


def theta_logistic(start, power, times):
    """The solution of x' = x*(1 - x^power)/2."""
    return np.exp(-np.logaddexp(0, np.log1p(-(start**power)) - power * (np.log(start) + times / 2)) / power)


def seasonal(growth, fleets=None, period=1, **parameters):
    return custom(growth, fleets, **parameters) | {"period": period}


def mccann_yodzis(capacity):
    """McCann and Yodzis (1994). The top predator cannot invade the cycle of the other two."""
    growth = {
        "R": "R*(1 - R/K) - 0.4*2.009*C*R/(R + 0.16129)",
        "C": "0.4*C*(2.009*R/(R + 0.16129) - 1) - 0.08*2.876*P*C/(C + 0.5)",
        "P": "0.08*P*(2.876*C/(C + 0.5) - 1)",
    }
    return custom(growth, K=capacity)


def ratio_dependent_chain(c1):
    """With c1 = 2.5, both x/y and y fall for ever wherever x/(x + y) < 0.13."""
    growth = {
        "x": "x*(1 - x) - c1*x*y/(x + y)",
        "y": "y*(x/(x + y) - 0.8) - 0.5*y*z/(y + z)",
        "z": "z*(0.6*y/(y + z) - 0.5)",
    }
    return custom(growth, c1=c1)


HERD = custom({"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - 0.7)"})
"""Predation at the edge of a herd. (0.49, 0.357) is stable, and a rare prey runs out in a finite time."""

PLANKTON = custom(
    {
        "N": "-2*N*P/(1 + N) + 0.1*P + 0.2*Z + 0.3*1.5*Z*(1 - exp(-P))",
        "P": "2*N*P/(1 + N) - 0.1*P - 1.5*Z*(1 - exp(-P))",
        "Z": "0.7*1.5*Z*(1 - exp(-P)) - 0.2*Z",
    }
)
"""Franks, Wroblewski and Flierl (1986). N + P + Z is conserved, and Z needs a total above 0.264."""


def forced_predator(strength):
    """Rinaldi, Muratori and Kuznetsov (1993). The yearly cycle doubles at a strength of 0.305594."""
    eaten = "4*pi*x*y/(0.4*(1 + eps*sin(2*pi*t)) + x)"
    return seasonal({"x": f"2*pi*x*(1 - x) - {eaten}", "y": f"{eaten} - 2*pi*y"}, eps=strength)
