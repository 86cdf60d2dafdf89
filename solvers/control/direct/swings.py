"""A charge on the swings of the stocks within an interval, which keeps a coarse mesh from inventing optima.

    charge = PRICE h exp(-delta t) a^4,   summed over the stocks that are carried as logarithms

a is the size of the last Chebyshev term of the interval's cubic, and h its length. Where stocks cycle, a long
interval allows swings that the model cannot make, and the optimiser would seek them out. On a path that the
mesh resolves, a falls as h^3, and so the charge as h^12. What is left of it counts among the path's errors.
"""

from typing import Any

import numpy as np

from solvers.numerics.polynomials import RADAU

_PRICE = 0.5
"""A swing of one e-fold then costs about as much as the rent."""
_LAST_TERM = np.diff(RADAU.values(np.linspace(0, 1, 4)), 3, axis=0)[0] * 9 / 64


def swing_charge(nodes: Any, logarithmic: list[bool]) -> Any:
    """Per unit time. `nodes` is symbolic or not, and its last axes are the stocks and an interval's nodes."""
    return _PRICE * np.array([logarithmic], dtype=float) @ (nodes @ _LAST_TERM[:, None]) ** 4
