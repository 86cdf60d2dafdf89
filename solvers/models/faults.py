"""Several faults of a request, reported together."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from solvers.errors import InputError

MOST_FAULTS = 20


class InputErrors(InputError):
    """To a caller that expects one error, this is the first."""

    def __init__(self, *errors: InputError) -> None:
        super().__init__(errors[0].pointer, errors[0].detail)
        self.args = self.errors = errors


class Faults:
    """Gathers the errors of checks that do not depend on each other. A field keeps its first."""

    def __init__(self, errors: Iterable[InputError] = ()) -> None:
        self.by_pointer: dict[str, InputError] = {}
        for error in errors:
            self.add(error)

    def add(self, error: InputError) -> None:
        for single in error.errors if isinstance(error, InputErrors) else [error]:
            self.by_pointer.setdefault(single.pointer, single)
        if len(self.by_pointer) >= MOST_FAULTS:
            self.raise_any()

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self.by_pointer:
            raise InputErrors(*self.by_pointer.values())
