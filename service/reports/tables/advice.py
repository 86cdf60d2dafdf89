"""The table of `advice`: a row for each option and stock."""

from service.reports.spreadsheet import Block, heading
from solvers.assessment.advice.result import AdviceResult, CatchOption


def blocks(result: AdviceResult) -> list[Block]:
    rows = [
        {"year": result.year, "option": name, "stock": stock, **option.model_dump(), "usable": result.usable}
        for name, by_stock in result.options.items()
        for stock, option in by_stock.items()
    ]
    return [heading("year", "option", "stock", *CatchOption.model_fields, "usable"), *rows]
