"""How to harvest interacting stocks, from Python.

Each analysis is a function, which runs in this process, and a method of `Client`, which runs on a server:

    policy = optiharvest.policies(**optiharvest.example("policies"))
    policy.value, policy.plot(), policy.table()

The solvers load on the first call, so importing this is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optiharvest.analyses import *  # noqa: F403
from optiharvest.client import Client as Client
from optiharvest.errors import InvalidRequest as InvalidRequest
from optiharvest.errors import NoSolution as NoSolution
from optiharvest.errors import Problem as Problem
from optiharvest.errors import ServiceError as ServiceError
from optiharvest.errors import SolverFailure as SolverFailure
from optiharvest.installation import check_not_shadowed
from optiharvest.local import example as example
from optiharvest.local import read_table as read_table
from optiharvest.local import run as run
from optiharvest.tables import Table as Table

if TYPE_CHECKING:
    from optiharvest import results as results

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        if name == "results":
            return import_module("optiharvest.results")
        if name == "__version__":
            return import_module("importlib.metadata").version("optiharvest")
        raise AttributeError(f"module 'optiharvest' has no attribute '{name}'")


check_not_shadowed()
