"""The ways in which an analysis can refuse or fail. The service translates each into a problem."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The request is wrong. `pointer` is the JSON pointer of the field; `detail` gives the remedy."""

    def __init__(self, pointer: str, detail: str) -> None:
        super().__init__(pointer, detail)
        self.pointer = pointer
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class NoSolution(InputError):
    """The request is well formed, but what it asks for does not exist."""


class SolverFailure(RuntimeError):
    """No method reached an answer. The message says what to change."""


def pointer_to(parent: str, *keys: str | int) -> str:
    """Extend a JSON pointer (RFC 6901) by keys that users chose."""
    return parent + "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in keys)


def suggestion(name: str, known: Iterable[str]) -> str:
    """What to write in place of an unknown name."""
    names = list(known)
    if not names:
        return "There are none to choose from."
    close = get_close_matches(name, names, n=1) or [n for n in names if n.lower() == name.lower()]
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return (f"Did you mean '{close[0]}'? " if close else "") + f"Choose from: {listed}."
