"""What a user must know before relying on a rule."""

from collections.abc import Iterator

import numpy as np

from solvers.control.rules.evidence import STANDARD_ERRORS, Trial
from solvers.control.rules.paths import Paths
from solvers.control.rules.result import Comparison
from solvers.schema import Notice

AGREEMENT = 3e-3
"""The error in a value, as a share of its scale, up to which the check agrees."""
NOTICED_EXCESS = 1e-2
"""A constraint that is passed by more than this share of its size is broken, and not merely interpolated."""
IMPRECISE = 0.05
"""The standard error, as a share of the value scale, past which agreement is weak evidence."""
_RIVALS = {
    "constant_effort": "A constant effort",
    "hockey_stick": "A hockey-stick",
    "timetable": "A timetable",
}


def failed_checks(trial: Trial, comparison: Comparison, states: list[int]) -> Iterator[Notice]:
    """`states` has the place in the request of each of the trial's states."""
    (earned, error), claimed = trial.earned, trial.level.values[0]
    if lost := int((~np.isfinite(trial.values)).sum()):
        yield Notice(
            code="replicates-failed",
            message=f"In {lost} of {len(trial.values)} futures the stocks grew without bound or left the "
            "equations' domain. The simulated value leaves them out, so the rule is not confirmed.",
        )
    elif not trial.earns_its_value(AGREEMENT):
        yield Notice(
            code="value-not-earned",
            message=f"The rule claims {claimed:.6g} but earns {earned:.6g} (standard error {error:.2g}) in "
            "random futures. Rely on the second figure; a better rule may exist.",
        )
    if not trial.grid_agrees(AGREEMENT):
        worst = int(np.argmax(trial.grid_errors / trial.value_scales))
        yield Notice(
            code="grid-not-converged",
            message=f"On the finest grid, the value at states[{states[worst]}] still moved from "
            f"{trial.other.values[worst]:.6g} to {trial.level.values[worst]:.6g}. That state may be near a "
            "tipping point or far from the others: try it alone.",
        )
    if trial.leans_on_edge:
        yield Notice(
            code="stock-unbounded",
            message="The rule lets a stock grow to the top of every grid that was tried, so the true value "
            "is higher, and has no bound if the stock can outgrow the discount rate for ever. Give its "
            "growth a limit, such as a carrying capacity.",
        )
    for field, lead in _leaders(comparison, trial):
        yield Notice(
            code="rule-beaten",
            message=f"{_RIVALS[field]} earns {lead:.3g} more than the rule in the same futures, so the rule "
            f"is not the best. See comparison.{field}.",
        )


def drawn_cautions(trial: Trial, paths: Paths, comparison: Comparison | None) -> Iterator[Notice]:
    """`paths` and `comparison` are those under a fit's draws."""
    if lost := int((~np.isfinite(paths.values)).sum()):
        yield Notice(
            code="draws-failed",
            message=f"In {lost} of the {len(paths.values)} futures with the fit's draws, the stocks grew "
            "without bound or left the equations' domain. under_draws leaves them out.",
        )
    for field, lead in _leaders(comparison, trial) if comparison else ():
        yield Notice(
            code="beaten-under-draws",
            message=f"{_RIVALS[field]} earns {lead:.3g} more than the rule once the fit's uncertainty is "
            f"allowed for. The rule is best only if the estimates are right. See under_draws.{field}.",
        )


def _leaders(comparison: Comparison, trial: Trial) -> Iterator[tuple[str, float]]:
    """The rivals that clearly beat the rule, and by how much."""
    for field in _RIVALS:
        rival = getattr(comparison, field)
        if rival and rival.keeps_constraints:
            allowed = STANDARD_ERRORS * rival.shortfall_error + AGREEMENT * trial.value_scales[0]
            if -rival.shortfall > allowed:
                yield field, -rival.shortfall


def cautions(trial: Trial, fitted: bool) -> Iterator[Notice]:
    paths = trial.paths
    if broken := np.average(paths.margins > NOTICED_EXCESS, axis=0, weights=paths.weights).mean():
        yield Notice(
            code="constraints-broken",
            message=f"A constraint is broken, or a stock is emptied, in {100 * broken:.2g}% of the periods. "
            "Where no effort can keep the constraints, the rule breaks them least. To steer clear of a low "
            "stock beforehand, give limits with a limit_penalty.",
        )
    if (error := trial.earned[1] / trial.value_scales[0]) > IMPRECISE:
        yield Notice(
            code="check-imprecise",
            message="The value rests on a few rare futures, such as a lucky recovery, so the check measures "
            f"it only to {error:.0%}. Project the strategy with many replicates to measure it better.",
        )
    if fitted:
        yield Notice(
            code="fitted-near-paths",
            message="With more than three stocks, the rule is fitted near its own paths from the given "
            "states. It holds there, and a better state of the ecosystem far from them may have been missed.",
        )
