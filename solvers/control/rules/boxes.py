"""Where to put the nodes: first over all that the stocks can reach, then about the paths of the last rule."""

from dataclasses import replace

import numpy as np

from solvers.control.programming.grid import Axis, Grid
from solvers.control.rules.paths import Paths
from solvers.numerics.arrays import Array

SIGMAS_BEYOND = 2.5
"""How far a grid reaches past the furthest path, in shocks."""
HEADROOM = 1.3
"""And by this further factor, so that a rule that holds a stock at the edge moves the edge."""
FURTHEST = 50.0
"""The survey's box is kept only up to this many times the furthest path."""
ROOM_BELOW = 0.1
"""And by this further factor downwards, so that fishing a stock to the edge does not spare it."""
SHALLOWEST, DEEPEST = 2e-2, 1e-9
"""Bounds on the lowest level, as shares of the typical one. The table covers a depleted stock in any case."""
NARROWEST, WIDEST = 0.3, 1.0
"""The width of an axis's even part, in logarithms."""
OUTLIERS, MARGIN = 0.002, 0.2
"""A polynomial's box leaves out this share of the paths' time at each end, and is this much wider."""
DWINDLING, OFTEN = 0.05, 0.1
"""A stock under this share of its typical level for this share of the time is fitted linearly down there."""


def usual_states(paths: Paths) -> tuple[Array, Array]:
    """Rows of the states on the paths, and their discounted shares of the time."""
    states = paths.states.reshape(-1, paths.states.shape[2])
    weights, followed = np.repeat(paths.weights, paths.states.shape[1]), np.isfinite(states).all(axis=1)
    return states[followed], weights[followed] / weights[followed].sum()


def percentiles(paths: Paths, shares: list[float]) -> Array:
    """A row of stock levels for each share."""
    states, weights = usual_states(paths)
    return np.quantile(states, shares, axis=0, weights=weights, method="inverted_cdf")


def with_room_for_noise(box: Grid, sigma: Array) -> Grid:
    axes = [
        replace(axis, high=axis.high * room, low=axis.low * room if axis.low < 0 else axis.low)
        for axis, room in zip(box.axes, np.exp(SIGMAS_BEYOND * sigma[box.present]), strict=True)
    ]
    return replace(box, axes=tuple(axes))


def focused_grid(box: Grid, paths: Paths, asked: Array) -> Grid:
    """`box` covers every basin. The result is dense where the paths go, and covers the `asked` states."""
    (states, weights), process, axes = usual_states(paths), paths.process, []
    for (axis, seen), stock in zip(box.along_axes(states), box.present, strict=True):
        room, typical = HEADROOM * np.exp(SIGMAS_BEYOND * process.sigma[stock]), float(weights @ seen)
        spread = np.sqrt(weights @ (seen - typical) ** 2)
        least, most = min(seen.min(), asked[:, stock].min()), max(seen.max(), asked[:, stock].max())
        furthest = FURTHEST * (max(most, -least) or axis.high)
        low, high = min(max(axis.low, -furthest), least * room), max(min(axis.high, furthest), most * room)
        unit = axis.unit
        if process.space.flow.logarithmic[stock] and typical > 0:
            deepest = DEEPEST * min(typical, 1e3 * asked[:, stock].min() or np.inf)
            low = np.clip(ROOM_BELOW * least / room, deepest, SHALLOWEST * typical)
            unit = low / 10
        width = np.clip(spread / np.hypot(typical, unit), NARROWEST, WIDEST)
        axes.append(Axis(low, high, unit, float(np.arcsinh(typical / unit)), width))
    return replace(box, axes=tuple(axes))


def fitted_box(box: Grid, paths: Paths, asked: Array) -> Grid:
    """Close about the paths and the `asked` states, as a polynomial needs."""
    seen, axes = np.vstack([percentiles(paths, [OFTEN, OUTLIERS, 1 - OUTLIERS]), asked]), []
    for axis, levels in focused_grid(box, paths, asked).along_axes(seen):
        unit, typical = axis.unit, axis.unit * np.sinh(axis.centre)
        low, high = (
            end + way * MARGIN * (abs(end) + unit) for end, way in ((levels.min(), -1), (levels.max(), 1))
        )
        if axis.low >= 0:
            low = max(low, axis.low, min(DWINDLING * typical, *levels[3:]) / 2)
            if levels[0] < DWINDLING * typical:
                low, unit = axis.low, DWINDLING * typical
        axes.append(Axis(low, high, unit, float(np.arcsinh(typical / unit)), axis.width))
    return replace(box, axes=tuple(axes))


def scattered_states(box: Grid, paths: Paths, count: int, random: np.random.Generator) -> Array:
    """Most from the paths, and the rest from all over the box, so that no part of it is left to chance."""
    states, weights = usual_states(paths)
    nodes = states[random.choice(len(states), count, p=weights)]
    for axis, stock in zip(box.axes, box.present, strict=True):
        anywhere = axis.levels(random.uniform(0, axis.count - 1, count))
        # The first rows stay as they are, the last are wholly random, and those between are partly so.
        nodes[:, stock] = np.where(
            random.random(count) < np.linspace(-0.5, 1, count), anywhere, nodes[:, stock]
        )
    return nodes
