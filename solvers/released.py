"""Paths under which a release offered names that have since moved. They keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "solvers.assessment.projections.schema": "solvers.assessment.projections",
    "solvers.assessment.reference_points.schema": "solvers.assessment.reference_points",
    "solvers.control.policies": "solvers.control.policies",
    "solvers.control.request": "solvers.control.policies",
    "solvers.control.result": "solvers.control.policies",
    "solvers.dynamics.attractors.results": "solvers.dynamics.attractors",
    "solvers.dynamics.bifurcations.results": "solvers.dynamics.bifurcations",
    "solvers.dynamics.equilibria.results": "solvers.dynamics.equilibria",
    "solvers.dynamics.persistence.results": "solvers.dynamics.persistence",
    "solvers.dynamics.simulations": "solvers.dynamics.simulations",
    "solvers.dynamics.trajectories": "solvers.dynamics.integration.trajectories",
}
"""From the released module to the module, or the analysis's folder, that holds its names now."""

_PARTS = ("request", "result", "analysis")


def moved_names(released: str) -> Callable[[str], Any]:
    """A `__getattr__` for the released module. A module that became a folder takes it in its `__init__`."""

    def find(name: str) -> Any:
        home = import_module(MOVED[released])
        # Python asks a package for a submodule before importing it, and must be told no.
        if not name.startswith("_") and not (hasattr(home, "__path__") and _is_submodule(home, name)):
            parts = [f"{home.__name__}.{part}" for part in _PARTS] if hasattr(home, "__path__") else []
            for module in map(import_module, parts or [home.__name__]):
                if name in vars(module):
                    return vars(module)[name]
        raise AttributeError(f"module '{released}' has no attribute '{name}'")

    return find


def _is_submodule(package: ModuleType, name: str) -> bool:
    return find_spec(f"{package.__name__}.{name}") is not None


class _Importer(Loader):
    """Makes the modules that no longer have a file."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_names(module.__name__)


def install() -> None:
    sys.meta_path.append(_Importer())
