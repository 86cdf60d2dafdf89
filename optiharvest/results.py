"""Each analysis's result, with its figure and table.

Written by `python -m optiharvest.generate`: do not edit.
"""

from optiharvest.reporting import Reportable
from solvers.assessment.advice import result as advice
from solvers.assessment.fits import result as fits
from solvers.assessment.projections import result as projections
from solvers.assessment.reference_points import result as reference_points
from solvers.control.policies import result as policies
from solvers.control.rules import result as harvest_rules
from solvers.dynamics.attractors import result as attractors
from solvers.dynamics.basins import result as basins
from solvers.dynamics.bifurcations import result as bifurcations
from solvers.dynamics.equilibria import result as equilibria
from solvers.dynamics.persistence import result as persistence
from solvers.dynamics.simulations import result as simulations


class EquilibriaResult(Reportable, equilibria.EquilibriaResult):
    _analysis = "equilibria"


class SimulationResult(Reportable, simulations.SimulationResult):
    _analysis = "simulations"


class PolicyResult(Reportable, policies.PolicyResult):
    _analysis = "policies"


class AttractorResult(Reportable, attractors.AttractorResult):
    _analysis = "attractors"


class PersistenceResult(Reportable, persistence.PersistenceResult):
    _analysis = "persistence"


class BasinsResult(Reportable, basins.BasinsResult):
    _analysis = "basins"


class BifurcationsResult(Reportable, bifurcations.BifurcationsResult):
    _analysis = "bifurcations"


class FitResult(Reportable, fits.FitResult):
    _analysis = "fits"


class AdviceResult(Reportable, advice.AdviceResult):
    _analysis = "advice"


class ReferenceResult(Reportable, reference_points.ReferenceResult):
    _analysis = "reference-points"


class ProjectionResult(Reportable, projections.ProjectionResult):
    _analysis = "projections"


class RuleResult(Reportable, harvest_rules.RuleResult):
    _analysis = "harvest-rules"
