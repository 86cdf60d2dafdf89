"""The bar that shows while a call waits."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(analysis: str, wanted: bool | None) -> Iterator[Callable[[float, str], None]]:
    """None wants one where somebody is watching: in a terminal or a notebook."""
    from rich.console import Console

    from service.terminal import new_bar

    # In a notebook it is drawn as text, which needs no widgets.
    notebook = "ipykernel" in sys.modules
    console = Console(stderr=True, force_jupyter=False, force_terminal=notebook or None)
    shown = console.is_terminal if wanted is None else wanted
    with new_bar(analysis, console, disable=not shown, transient=wanted is None) as bar:
        task = bar.add_task("", total=1)
        yield lambda fraction, stage: bar.update(task, completed=fraction, description=stage)
        bar.update(task, completed=1, description="done")
