"""A simulation in words."""

from service.reports.summary import Summary
from service.reports.wording import Wording, first_few
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.result import SimulationResult


def summarise(request: SimulationRequest, result: SimulationResult, say: Wording) -> Summary:
    end, value = say.moment(result.times[-1]), result.present_value
    caught = {stock: amount for stock, amount in result.total_catch.items() if amount > 0}
    return Summary(
        title="Simulation",
        headline=f"A stock grows without bound by {end}."
        if result.outcome == "unbounded"
        else f"At {end}, {say.each('stands', result.final_state)}.",
        findings=[
            *first_few(
                f"{say.name(e.stock)} reaches zero at {say.moment(e.time)}." for e in result.extinctions
            ),
            f"The total catch is {say.stocks(caught)}." if caught else "Nothing is caught.",
            "" if value is None else f"The present value is {say.money(value, 6)}.",
        ],
    )
