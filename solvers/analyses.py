"""The table of analyses, which the routes, the command line and the workers all read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.assessment.advice.analysis import advise
from solvers.assessment.advice.request import AdviceRequest
from solvers.assessment.advice.result import AdviceResult
from solvers.assessment.fits.analysis import fit
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult
from solvers.assessment.projections.analysis import project
from solvers.assessment.projections.request import ProjectionRequest
from solvers.assessment.projections.result import ProjectionResult
from solvers.assessment.reference_points.analysis import reference_points
from solvers.assessment.reference_points.request import ReferenceRequest
from solvers.assessment.reference_points.result import ReferenceResult
from solvers.control.policies.analysis import optimal_policy
from solvers.control.policies.request import PolicyRequest
from solvers.control.policies.result import PolicyResult
from solvers.control.rules.analysis import harvest_rule
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import RuleResult
from solvers.dynamics.attractors.analysis import attractor
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.result import AttractorResult
from solvers.dynamics.basins.analysis import basins
from solvers.dynamics.basins.request import BasinsRequest
from solvers.dynamics.basins.result import BasinsResult
from solvers.dynamics.bifurcations.analysis import bifurcations
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.bifurcations.result import BifurcationsResult
from solvers.dynamics.equilibria.analysis import equilibria
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.equilibria.result import EquilibriaResult
from solvers.dynamics.persistence.analysis import persistence
from solvers.dynamics.persistence.request import PersistenceRequest
from solvers.dynamics.persistence.result import PersistenceResult
from solvers.dynamics.simulations.analysis import simulate
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.result import SimulationResult
from solvers.models.catalogue import Entry
from solvers.schema import Progress, Result, Schema


@dataclass(frozen=True)
class Analysis:
    name: str
    request: type[Schema]
    result: type[Result]
    run: Callable[[Any, Progress], Result]
    summary: str

    def example(self, entry: Entry) -> dict[str, Any] | None:
        """A request for a catalogue model that is ready to post, if the entry holds enough for one."""
        fields = self.request.model_fields
        if "fit" in fields:
            return {"fit": fitted} if (fitted := ANALYSES["fits"].example(entry)) else None
        shared = {key: value for key, value in entry.example.items() if key in fields}
        request = shared | entry.requests.get(self.name, {})
        request["model"] = {"name": entry.name, **request["model"]}
        complete = all(key in request for key, field in fields.items() if field.is_required())
        return request if complete else None


_ROWS: list[Analysis] = [
    Analysis(
        "equilibria",
        EquilibriaRequest,
        EquilibriaResult,
        equilibria,
        "Every non-negative equilibrium under constant effort, with its stability",
    ),
    Analysis(
        "simulations",
        SimulationRequest,
        SimulationResult,
        simulate,
        "Stocks, catch and present value under constant or scheduled effort",
    ),
    Analysis(
        "policies",
        PolicyRequest,
        PolicyResult,
        optimal_policy,
        "The optimal harvesting policy by the maximum principle, cross-checked by collocation",
    ),
    Analysis(
        "attractors",
        AttractorRequest,
        AttractorResult,
        attractor,
        "Where a start ends up: an equilibrium, a cycle or irregular motion",
    ),
    Analysis(
        "persistence",
        PersistenceRequest,
        PersistenceResult,
        persistence,
        "Whether every stock survives from every start",
    ),
    Analysis(
        "basins",
        BasinsRequest,
        BasinsResult,
        basins,
        "Which starts end where, and the smallest shock that changes the outcome",
    ),
    Analysis(
        "bifurcations",
        BifurcationsRequest,
        BifurcationsResult,
        bifurcations,
        "How equilibria, cycles and the surviving stocks change with a parameter or an effort",
    ),
    Analysis(
        "fits",
        FitRequest,
        FitResult,
        fit,
        "Parameters and stock status from catches and indices, by maximum likelihood",
    ),
    Analysis(
        "advice",
        AdviceRequest,
        AdviceResult,
        advise,
        "Stock status and next year's catch options from a fit",
    ),
    Analysis(
        "reference-points",
        ReferenceRequest,
        ReferenceResult,
        reference_points,
        "MSY, MEY, open access and the discounted optimal steady states",
    ),
    Analysis(
        "projections",
        ProjectionRequest,
        ProjectionResult,
        project,
        "Stock, catch, value and risk of harvest strategies under uncertainty",
    ),
    Analysis(
        "harvest-rules",
        RuleRequest,
        RuleResult,
        harvest_rule,
        "The best effort at each level of the stocks when the future is random, checked in random futures",
    ),
]

ANALYSES = {analysis.name: analysis for analysis in _ROWS}
