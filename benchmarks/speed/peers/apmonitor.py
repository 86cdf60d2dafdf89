"""The same policy with GEKKO, solved on this machine."""

import numpy as np
from gekko import GEKKO

from benchmarks.speed.peers.mutualists import DISCOUNT_RATE, HORIZON, MOST_EFFORT, START, rates_and_rent


def gekko_value(intervals: int) -> float:
    model = GEKKO(remote=False)
    model.time = np.linspace(0, HORIZON, intervals + 1)
    stocks = [model.Var(start, lb=0) for start in START]
    efforts = [model.MV(MOST_EFFORT / 2, lb=0, ub=MOST_EFFORT, fixed_initial=False) for _ in range(2)]
    for effort in efforts:
        effort.STATUS, effort.DCOST = 1, 0
    time, value = model.Var(0), model.Var(0)
    rates, rent = rates_and_rent(*stocks, *efforts)
    model.Equations([stock.dt() == rate for stock, rate in zip(stocks, rates, strict=True)])
    model.Equations([time.dt() == 1, value.dt() == model.exp(-DISCOUNT_RATE * time) * rent])
    model.Maximize(value * model.Param((model.time == HORIZON).astype(float)))
    model.options.IMODE, model.options.NODES, model.options.MV_TYPE = 6, 3, 0
    model.options.SOLVER, model.options.MAX_ITER, model.options.MAX_TIME = 3, 1000, 90
    try:
        model.solve(disp=False)
        return float(value.value[-1])
    finally:
        model.cleanup()
