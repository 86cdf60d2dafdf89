"""optiharvest installs two packages with common names, which a user's own module can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_not_shadowed() -> None:
    for name in ("service", "solvers"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if found and Path(found).resolve() != ours.resolve():
            theirs = Path(found).parent if Path(found).stem == "__init__" else found
            raise ImportError(
                f"{theirs} hides the package '{name}', which is part of optiharvest. Rename it, or take "
                "its folder off Python's path, and start Python again."
            )
