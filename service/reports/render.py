"""A stored request and result in, one report out."""

import json
from typing import Literal

from pydantic import ValidationError

from service.problems import Kind
from service.reports.spreadsheet import as_csv
from service.reports.tables import TABLES
from service.validation import validate
from solvers.analyses import ANALYSES

Format = Literal["csv", "svg", "png"]


def render(analysis: str, form: Format, request: bytes, result: bytes) -> bytes:
    row = ANALYSES[analysis]
    try:
        found = row.result.model_validate_json(result)
    except ValidationError:
        raise Kind.NO_RESULT.error(
            "Another release wrote this result, in a layout that this one cannot read. Run the request again."
        ) from None
    if form == "csv":
        return as_csv(TABLES[analysis](found))

    from service.reports import figures

    return figures.draw(analysis, validate(row.request, json.loads(request)), found, form)
