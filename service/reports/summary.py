"""A result in words. The report and the workbench both lay this out."""

from typing import Any

from pydantic import field_validator

from solvers.schema import Schema


class SummaryTable(Schema):
    """Text that is ready to show. The first cell of a row names it."""

    title: str
    """What the table is of."""
    header: list[str]
    """The name of each column, with its unit."""
    rows: list[list[str]]
    """Each row's cells."""
    note: str = ""
    """How to read the table."""


class Summary(Schema):
    """A result in plain words, with the names, units and years of the request's `display`."""

    title: str
    """The kind of result, such as "Optimal harvesting policy"."""
    headline: str
    """The answer, in a sentence or two."""
    alert: str | None = None
    """A reason not to act on the answer as it stands. It is shown above all else."""
    findings: list[str] = []
    """Further sentences, the most important first."""
    tables: list[SummaryTable] = []
    """The main numbers."""
    warnings: list[str] = []
    """What to know before relying on the result."""
    inputs: SummaryTable | None = None
    """What was asked, and where its numbers came from."""

    @field_validator("findings", "warnings", mode="before")
    @classmethod
    def _drop_blanks(cls, sentences: Any) -> list[str]:
        """So that a sentence which does not apply can be written as ""."""
        return [sentence for sentence in sentences if sentence]

    @field_validator("tables")
    @classmethod
    def _drop_empty(cls, tables: list[SummaryTable]) -> list[SummaryTable]:
        return [table for table in tables if table.rows]
