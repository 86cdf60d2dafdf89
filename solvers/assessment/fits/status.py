"""Where the fished stocks stand against their maximum sustainable yield."""

from dataclasses import replace
from typing import Literal

import numpy as np

from solvers.assessment.fits.result import StockStatus
from solvers.assessment.reference_points.community import CATCH, RENT, Point
from solvers.assessment.reference_points.landscape import Landscape
from solvers.assessment.reference_points.maxima import maximum
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array

RECENT_YEARS = 5


def stock_status(model: Model, states: Array, mortality: Array) -> dict[str, StockStatus]:
    """`states` has a row for the start of each year and one for the end; `mortality` has one a year."""
    fished = np.flatnonzero(mortality.any(axis=0)).tolist()
    if not fished or model.equations.seasonal:
        return {}
    names = [model.stocks[stock] for stock in fished]
    # Catches drove the fit, so the model's fleets give way to one fishing mortality for each fished stock.
    catches = tuple((f"#{name}", name, name) for name in names)
    model = replace(
        model, equations=replace(model.equations, fleets=tuple(c[0] for c in catches), catches=catches)
    )
    joint = _msy(Landscape(model, None, np.zeros(len(fished)), np.full(len(fished), np.inf)), CATCH)
    if joint is not None and len(fished) > 1 and not (joint.state[fished].all() and joint.effort.all()):
        joint = None
    recent, found = mortality[-RECENT_YEARS:, fished].mean(axis=0), {}
    for fleet, (stock, name) in enumerate(zip(fished, names, strict=True)):
        point = joint
        if joint is None and len(fished) > 1:
            own, prices = np.arange(len(fished)) == fleet, Economics(prices={name: 1}, discount_rate=0)
            point = _msy(
                Landscape(model, prices, np.where(own, 0, recent), np.where(own, np.inf, recent)), RENT
            )
        if point is not None and point.state[stock] > 0 and point.effort[fleet] > 0:
            basis: Literal["joint", "conditional"] = "conditional" if joint is None else "joint"
            bmsy, fmsy = point.state[stock], point.effort[fleet]
            found[name] = StockStatus(
                basis=basis,
                msy=bmsy * fmsy,
                bmsy=bmsy,
                fmsy=fmsy,
                b_over_bmsy=(states[:-1, stock] / bmsy).tolist(),
                f_over_fmsy=(mortality[:, stock] / fmsy).tolist(),
                final_b_over_bmsy=states[-1, stock] / bmsy,
            )
    return found


def _msy(landscape: Landscape, row: int) -> Point | None:
    top = maximum(landscape, row)
    return None if top is None or top.boundless else top.point
