"""What every result can do beyond its fields."""

import base64
import json
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import PrivateAttr

from optiharvest.tables import File, Table
from service.reports.page import body
from service.reports.render import Format, render
from service.reports.spreadsheet import with_years
from service.reports.summaries import summarise
from service.reports.summary import Summary
from service.reports.tables import TABLES
from service.validation import validate
from solvers.analyses import ANALYSES
from solvers.schema import Result, Schema

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS: dict[str, Format] = {".csv": "csv", ".html": "html", ".png": "png", ".svg": "svg"}


class Reportable(Result):
    _analysis: ClassVar[str]
    _request: bytes = PrivateAttr()
    _job: str | None = PrivateAttr(None)

    @property
    def job(self) -> str | None:
        """The id of the job, if a server ran it."""
        return self._job

    def table(self) -> Table:
        """The result as tidy columns, as in its CSV file."""
        start_year = json.loads(self._request).get("display", {}).get("start_year")
        blocks = with_years(TABLES[self._analysis](self), start_year)
        table = Table({name: [] for block in blocks for name in block})
        for block in blocks:
            rows = max((len(cells) for cells in block.values() if isinstance(cells, list)), default=1)
            for name, column in table.items():
                cells = block.get(name)
                column += cells + [None] * (rows - len(cells)) if isinstance(cells, list) else [cells] * rows
        return table

    def to_pandas(self) -> Any:
        """That table as a pandas frame."""
        return self.table().to_pandas()

    def plot(self, file: File | None = None) -> "Figure":
        """The result's Matplotlib figure. With a file's name, it is also saved: as .svg, .png or .pdf."""
        from service.reports.figures import FIGURES
        from service.reports.figures.context import drawing

        request = self._asked()
        with drawing(request, self, "png"):
            sheet = FIGURES[self._analysis](request, self)
            picture = sheet.finish(self.warnings, "png")
            if file is not None:
                sheet.figure.savefig(file, dpi=200)
        # A notebook shows only the figures that pyplot made, unless they know how to show themselves.
        vars(sheet.figure)["_repr_png_"] = lambda: picture
        return sheet.figure

    def save(self, file: File) -> None:
        """Write the report (.html), the table (.csv), the figure (.svg, .png) or the fields (.json)."""
        suffix, fields = Path(file).suffix.lower(), self.model_dump_json().encode()
        if suffix not in (*_FORMATS, ".json"):
            raise ValueError(
                f"Cannot tell what to write in {file}. End it with {', '.join(_FORMATS)} or .json."
            )
        form = _FORMATS.get(suffix)
        Path(file).write_bytes(render(self._analysis, form, self._request, fields) if form else fields)

    def __eq__(self, other: object) -> bool:
        """Whichever job gave it."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        summary = self._summary()
        said = [summary.alert, summary.headline, *summary.findings]
        lines = [f"{type(self).__name__}: {summary.title}", *filter(None, said)]
        lines += [f"Warning: {warning}" for warning in summary.warnings]
        return "\n  ".join([*lines, f"Fields: {', '.join(type(self).model_fields)}"])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        picture = base64.b64encode(vars(self.plot())["_repr_png_"]()).decode()
        figure = (
            f'<img alt="The figure" style="max-width: min(100%, 56em)" src="data:image/png;base64,{picture}">'
        )
        return f"<div>{body(self._summary(), figure)}</div>"

    def _asked(self) -> Schema:
        return validate(ANALYSES[self._analysis].request, json.loads(self._request))

    def _summary(self) -> Summary:
        return summarise(self._analysis, self._asked(), self)


def result_of(analysis: str, request: bytes, fields: dict[str, Any], job: str | None = None) -> Reportable:
    kind = getattr(import_module("optiharvest.results"), ANALYSES[analysis].result.__name__)
    # A later release's server may send fields that this one does not know.
    result = kind.model_validate_json(json.dumps(fields), extra="ignore")
    result._request, result._job = request, job
    return result
