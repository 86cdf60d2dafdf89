"""Imports run one way."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = [
    "solvers.numerics",
    "solvers.models",
    "solvers.dynamics",
    "solvers.control",
    "solvers.assessment",
    "solvers.analyses",
    "service",
]
DELIVERY = {"fastapi", "starlette", "sqlalchemy", "matplotlib", "multiprocessing", "pebble", "celery"}


def layer(module):
    return next((rank for rank, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}.")), -1)


def imports():
    for path in ROOT.glob("solvers/**/*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)


def test_no_solver_imports_from_a_higher_layer():
    assert [(module, name) for module, name in imports() if layer(name) > layer(module)] == []


def test_solvers_know_nothing_of_delivery():
    assert [(module, name) for module, name in imports() if name.split(".")[0] in DELIVERY] == []
