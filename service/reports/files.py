"""The reports that `optiharvest run` writes."""

from pathlib import Path

from service.reports.render import Format, render
from solvers.errors import InputError

_PLOTS: dict[str, Format] = {".svg": "svg", ".png": "png"}


def plan(csv: Path | None, plots: list[Path], report: Path | None = None) -> dict[Path, Format]:
    """What each file is to hold. It is checked first, so that a slip does not cost a long solve."""
    files: dict[Path, Format] = {csv: "csv"} if csv else {}
    if report:
        files[report] = "html"
    for path in plots:
        if path.suffix.lower() not in _PLOTS:
            raise InputError("", f"Cannot tell what to draw in {path}. End its name with .svg or .png.")
        files[path] = _PLOTS[path.suffix.lower()]
    for path in files:
        if not path.parent.is_dir():
            raise InputError("", f"Cannot write {path}: there is no folder {path.parent}.")
    return files


def write(files: dict[Path, Format], analysis: str, request: bytes, result: bytes) -> None:
    for path, form in files.items():
        content = render(analysis, form, request, result)
        try:
            path.write_bytes(content)
        except OSError as error:
            raise InputError("", f"Cannot write {path}: {error.strerror}.") from None
