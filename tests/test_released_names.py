"""Every Python name that a release offered still imports from its released path, with its arguments."""

import inspect
from importlib import import_module

import pytest

RELEASED = {
    "service.app:create_app": "desk",
    "service.cli:main": "",
    "service.jobs.work:solve": "analysis request progress",
    "service.settings:Settings": (
        "database_url broker_url workers api_keys allow_unauthenticated cors_origins queue_size "
        "time_limit_seconds memory_limit_mb body_limit_mb retention_days drain_seconds lease_seconds "
        "log_level"
    ),
    "service.settings:read_settings": "overrides",
    "solvers.analyses:ANALYSES": "",
    "solvers.assessment.fits.analysis:fit": "request progress",
    "solvers.assessment.fits.request:FitRequest": (
        "model estimate tables catches indices initial_state bounds years year_column draws seed"
    ),
    "solvers.assessment.fits.result:FitResult": (
        "warnings parameters intervals indices initial_state initial_state_intervals final_state years "
        "states state_intervals catches status log_likelihood aic converged draws model"
    ),
    "solvers.assessment.projections.analysis:project": "request progress threads",
    "solvers.assessment.projections.schema:ProjectionRequest": (
        "model initial_state horizon strategies uncertainty limits acceptable_risk replicates seed "
        "economics decision_interval"
    ),
    "solvers.assessment.projections.schema:ProjectionResult": (
        "warnings parameters strategies limits acceptable_risk replicates seed"
    ),
    "solvers.assessment.reference_points.analysis:reference_points": "request progress",
    "solvers.assessment.reference_points.schema:ReferenceRequest": "model economics effort_bounds",
    "solvers.assessment.reference_points.schema:ReferenceResult": (
        "warnings parameters msy mey open_access optimal curves"
    ),
    "solvers.assessment.tables:read_table": "data options",
    "solvers.control.policies:optimal_policy": "request progress",
    "solvers.control.request:PolicyRequest": (
        "model economics initial_state effort_bounds horizon stock_floors terminal_floors salvage_values "
        "decision_interval"
    ),
    "solvers.control.result:PolicyResult": (
        "warnings parameters value optimality pontryagin collocation cross_check trajectory schedule "
        "steady_states alternatives floor_costs decisions"
    ),
    "solvers.dynamics.attractors.analysis:attractor": "request progress",
    "solvers.dynamics.attractors.results:AttractorRequest": "model effort initial_state",
    "solvers.dynamics.attractors.results:AttractorResult": (
        "warnings parameters kind effort period minimum maximum mean mean_catch lost_stocks "
        "floquet_multipliers residual eigenvalues lyapunov_exponent lyapunov_standard_error orbit "
        "approach"
    ),
    "solvers.dynamics.bifurcations.analysis:bifurcations": "request progress",
    "solvers.dynamics.bifurcations.request:BifurcationsRequest": (
        "model effort parameter range cycles second_parameter"
    ),
    "solvers.dynamics.bifurcations.results:BifurcationsResult": (
        "warnings parameters effort parameter range logarithmic branches points intervals cycles "
        "second_parameter curves"
    ),
    "solvers.dynamics.equilibria.analysis:equilibria": "request progress",
    "solvers.dynamics.equilibria.results:EquilibriaRequest": "model effort",
    "solvers.dynamics.equilibria.results:EquilibriaResult": (
        "warnings parameters complete equilibria missing effort"
    ),
    "solvers.dynamics.persistence.analysis:persistence": "request progress",
    "solvers.dynamics.persistence.results:PersistenceRequest": "model effort",
    "solvers.dynamics.persistence.results:PersistenceResult": (
        "warnings parameters verdict cause reason effort boundary coexistence reversal_of_outcome "
        "mutualism kolmogorov"
    ),
    "solvers.dynamics.simulations:SimulationRequest": (
        "model effort initial_state horizon samples economics"
    ),
    "solvers.dynamics.simulations:SimulationResult": (
        "warnings parameters outcome times states effort catch cumulative_catch final_state total_catch "
        "present_value extinctions"
    ),
    "solvers.dynamics.simulations:simulate": "request progress",
    "solvers.dynamics.trajectories:trajectory": "model initial_state effort times economics tuned",
    "solvers.errors:InputError": "",
    "solvers.errors:NoSolution": "",
    "solvers.errors:SolverFailure": "",
    "solvers.models.catalogue:CATALOGUE": "",
    "solvers.models.economics:Economics": (
        "prices costs quadratic_costs stock_values objective discount_rate"
    ),
    "solvers.models.schedule:Schedule": "times values interpolation",
    "solvers.schema:Notice": "code message",
    "solvers.schema:no_progress": "fraction stage",
}
"""The fields of each schema, and the arguments of each function in order."""


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name_keeps_its_path_and_arguments(path):
    module, name = path.split(":")
    found, released = getattr(import_module(module), name), RELEASED[path].split()
    if hasattr(found, "model_fields"):
        assert set(released) <= set(found.model_fields)
    elif inspect.isfunction(found):
        parameters = list(inspect.signature(found).parameters.values())
        assert [parameter.name for parameter in parameters[: len(released)]] == released
        assert all(added.default is not added.empty for added in parameters[len(released) :])


def test_a_moved_name_is_the_same_object_and_an_unknown_one_is_refused():
    from solvers.control.result import Arc as released

    from solvers.control.policies.result import Arc

    assert released is Arc
    with pytest.raises(ImportError):
        from solvers.control.result import Nothing  # noqa: F401
