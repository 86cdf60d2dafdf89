"""One narrow interface to the ODE integrators: `integrator_for(ode).run(state, course)`."""

from functools import cache, lru_cache

from solvers.dynamics.integration.cvodes import Cvodes
from solvers.dynamics.integration.ode import Bounds, Budget, Course, Integrator, Ode

__all__ = [
    "Bounds",
    "Budget",
    "Course",
    "Integrator",
    "Ode",
    "has_heyoka",
    "integrator_for",
    "stiff_integrator_for",
]


@cache
def has_heyoka() -> bool:
    """Import heyoka if it is installed. That takes a moment, so a worker does it as it starts."""
    try:
        import solvers.dynamics.integration.translation  # noqa: F401
    except ImportError:
        return False
    return True


@lru_cache(maxsize=32)
def integrator_for(ode: Ode, tuned: bool = False) -> Integrator:
    """The quickest integrator that suits. It is shared, and must be used by one thread at a time.

    A `tuned` one takes several times as long to compile and runs up to twice as fast.
    """
    if has_heyoka():
        from solvers.dynamics.integration.taylor import Taylor
        from solvers.dynamics.integration.translation import is_translatable

        if is_translatable(ode):
            return Taylor(ode, tuned)
    return stiff_integrator_for(ode)


@lru_cache(maxsize=8)
def stiff_integrator_for(ode: Ode) -> Integrator:
    return Cvodes(ode)
