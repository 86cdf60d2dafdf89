"""A stored request and result in, one report out."""

import json
from typing import Literal

from pydantic import ValidationError

from service.problems import Kind
from service.reports.page import page
from service.reports.spreadsheet import as_csv, with_years
from service.reports.summaries import summarise
from service.reports.tables import TABLES
from service.reports.wording import Wording
from service.validation import validate
from solvers.analyses import ANALYSES

Format = Literal["csv", "svg", "png", "html", "json"]


def render(analysis: str, form: Format, request: bytes, result: bytes) -> bytes:
    row = ANALYSES[analysis]
    try:
        found = row.result.model_validate_json(result)
    except ValidationError:
        raise Kind.NO_RESULT.error(
            "Another release wrote this result, in a layout that this one cannot read. Run the request again."
        ) from None
    document = json.loads(request)
    if form == "csv":
        return as_csv(with_years(TABLES[analysis](found), document.get("display", {}).get("start_year")))
    asked = validate(row.request, document)
    if form == "json":
        return summarise(analysis, asked, found).model_dump_json().encode()

    from service.reports import figures

    if form != "html":
        return figures.draw(analysis, asked, found, form)
    summary = summarise(analysis, asked, found)
    # The page lists the warnings, so its figure need not.
    display = Wording.of(asked).display.model_copy(update={"caveats": []})
    asked = asked.model_copy(update={"display": display})
    return page(summary, figures.draw(analysis, asked, found, "svg", with_warnings=False))
