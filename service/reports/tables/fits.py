"""The table of `fits`."""

from service.reports.spreadsheet import Block, by_name, heading
from solvers.assessment.fits.result import FitResult


def blocks(result: FitResult) -> list[Block]:
    columns = {"year": result.years} | by_name("state", result.states)
    for stock, band in result.state_intervals.items():
        columns |= {f"state_low.{stock}": band.low, f"state_high.{stock}": band.high}
    columns |= by_name("catch", result.catches)
    for stock, status in result.status.items():
        columns |= {f"b_over_bmsy.{stock}": status.b_over_bmsy, f"f_over_fmsy.{stock}": status.f_over_fmsy}
    # A year can hold several observations of one index, and then has as many rows.
    rows = [[{name: column[i] for name, column in columns.items()}] for i in range(len(result.years))]
    by_year = dict(zip(result.years, rows, strict=True))
    header = heading(*columns)
    for name, index in result.indices.items():
        headers = f"observed.{name}", f"fitted.{name}", f"residual.{name}"
        header |= heading(*headers)
        for year, *values in zip(index.years, index.observed, index.fitted, index.residuals, strict=True):
            if all(headers[0] in row for row in by_year[year]):
                by_year[year].append({"year": year})
            free = next(row for row in by_year[year] if headers[0] not in row)
            free.update(zip(headers, values, strict=True))
    return [header, *(row for year in rows for row in year)]
