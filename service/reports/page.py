"""A summary and a figure as one HTML page, which loads nothing and runs nothing."""

import re
from html import escape
from importlib.resources import files

from service.reports.summary import Summary, SummaryTable

# A page has no use for them, and they are addresses that a reader might take it to depend on.
_SVG_EXTRAS = re.compile(
    r'\A.*?(?=<svg)|<metadata>.*?</metadata>| xmlns(?::\w+)?="http://www\.w3\.org/[^"]*"', re.S
)


def page(summary: Summary, svg: bytes) -> bytes:
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    figure = _SVG_EXTRAS.sub("", svg.decode())
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
{_tag("title", summary.title)}
<style>{style}</style>
</head>
<body>
{body(summary, f'<figure role="img" aria-label="{escape(summary.title)}">{figure}</figure>')}
<footer>Made by optiharvest.</footer>
</body>
</html>
""".encode()


def body(summary: Summary, figure: str = "") -> str:
    """`figure` is markup. All other text is escaped."""
    warnings = f'<section class="warnings"><h2>Warnings</h2>{_list(summary.warnings)}</section>'
    parts = [
        _tag("h1", summary.title),
        _tag("p", summary.alert, ' class="alert"') if summary.alert else "",
        _tag("p", summary.headline, ' class="headline"'),
        _list(summary.findings),
        *map(_table, summary.tables),
        warnings if summary.warnings else "",
        figure,
        _table(summary.inputs, "inputs") if summary.inputs else "",
    ]
    return "\n".join(filter(None, parts))


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _list(sentences: list[str]) -> str:
    return f"<ul>{''.join(_tag('li', sentence) for sentence in sentences)}</ul>" if sentences else ""


def _table(table: SummaryTable, kind: str = "numbers") -> str:
    header = "".join(_tag("th", name, ' scope="col"') for name in table.header)
    rows = "".join(
        "<tr>" + _tag("th", name, ' scope="row"') + "".join(_tag("td", cell) for cell in cells) + "</tr>"
        for name, *cells in table.rows
    )
    note = _tag("p", table.note, ' class="note"') if table.note else ""
    content = f"{_tag('caption', table.title)}<thead><tr>{header}</tr></thead><tbody>{rows}</tbody>"
    return f'<section class="{kind}"><table>{content}</table>{note}</section>'
