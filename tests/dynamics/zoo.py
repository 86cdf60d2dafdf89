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
