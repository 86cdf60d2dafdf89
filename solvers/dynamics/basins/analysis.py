"""The `basins` analysis: the share of a box of starts that each attractor draws in.

A share is the fraction p of n evenly spread starts, with the standard error sqrt(p (1 - p) / n) of a random
sample (the basin stability of Menck, Heitzig, Marwan and Kurths, 2013).
"""

import numpy as np

from solvers.dynamics.attractors.limit_sets import Irregular, SteadyState
from solvers.dynamics.basins.box import Box
from solvers.dynamics.basins.classification import UNDECIDED, Classifier
from solvers.dynamics.basins.request import BasinsRequest
from solvers.dynamics.basins.result import BasinsResult
from solvers.dynamics.basins.shocks import smallest_shock
from solvers.dynamics.basins.tally import Tally
from solvers.dynamics.equilibria.reports import conserved_reports, names_of
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.absence import absent_stocks
from solvers.dynamics.persistence.periodic import has_all_faces
from solvers.dynamics.persistence.survival import survival_of
from solvers.numerics.arrays import Mask
from solvers.schema import Notice, Progress, no_progress

_WARNINGS = {
    "undecided": "Some starts could not be followed to their end. They count in `undecided`, and never as "
    "surviving. Ask `attractors` about one of them to see why.",
    "inferred": "Some starts approach their end too slowly, or each has an end of its own. They took the "
    "outcome of the nearest start that was followed all the way, and the standard errors allow for that.",
    "irregular-motion": "Some starts end in motion that never repeats. Chaos can last a long time and still "
    "be transient, and near it the borders of basins can be finer than any map.",
    "unstable-equilibrium": "Some start lies exactly on a border, and ends at an unstable equilibrium. The "
    "slightest disturbance leads elsewhere.",
    "shock-not-found": "The smallest shock could not be confirmed, though not every start is known to end "
    "where `initial_state` does.",
}


def basins(request: BasinsRequest, progress: Progress = no_progress) -> BasinsResult:
    model, box = request.resolved, Box.of(request)
    field = VectorField(model, model.effort_vector(request.effort))
    absent = absent_stocks(model, box.reach, field.effort, field.effort)
    classifier, grids = Classifier(field, box.reach / 2, absent), box.grids(request.resolution)
    starts = np.vstack([box.sample(request.starts), *(grid.starts for grid in grids)])
    most = 0.95 if box.initial is None else 0.7
    ends = classifier.classify(starts, lambda fraction, stage: progress(most * fraction, stage))
    home = None if box.initial is None else classifier.follow(box.initial)
    shock = smallest_shock(classifier, box, home, ends, lambda part, stage: progress(0.7 + part / 4, stage))
    tally = Tally(classifier, ends, request.starts)
    survival, error = tally.share(np.all(tally.lasting, axis=1))
    reached = [classifier.outcomes[number].end for number in tally.places]
    flags = {
        "undecided": home == UNDECIDED or (ends.outcomes == UNDECIDED).any(),
        "inferred": ends.inferred.any(),
        "irregular-motion": any(isinstance(end, Irregular) for end in reached),
        "unstable-equilibrium": any(isinstance(end, SteadyState) and end.unstable for end in reached),
        "shock-not-found": home is not None and shock is None and (home == UNDECIDED or len(reached) > 1),
    }
    return BasinsResult(
        warnings=[Notice(code=code, message=_WARNINGS[code]) for code in flags if flags[code]]
        + ([] if absent.any() else _unseen_losses(field, np.all(tally.lasting, axis=0))),
        parameters=dict(model.parameters),
        effort=model.by_fleet(field.effort),
        attractors=[tally.basin(number) for number in tally.places],
        survival=survival,
        survival_standard_error=error,
        survival_by_stock=model.by_stock(tally.lasting.mean(axis=0) * ~absent),
        undecided=tally.share(ends.outcomes == UNDECIDED)[0],
        starts=request.starts,
        maps=tally.maps(grids),
        initial_attractor=None if home is None else tally.place(home),
        smallest_shock=None if shock is None else tally.shock(shock),
        conserved=conserved_reports(model, classifier.conserved),
    )


def _unseen_losses(field: VectorField, kept: Mask) -> list[Notice]:
    """A sample cannot show that nothing is lost, so ask the boundary about the stocks it kept."""
    if not kept.any() or not has_all_faces(field) or not (risky := survival_of(field).at_risk & kept).any():
        return []
    message = (
        f"No start in the sample loses {', '.join(names_of(field.model, risky))}, but some starts do: "
        "outside the box, or in a part of it too small to be hit. `persistence` says how."
    )
    return [Notice(code="loss-not-sampled", message=message)]
