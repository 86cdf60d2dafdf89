"""The catalogue: each TOML file in this folder is one model, named after the file."""

import math
import tomllib
from importlib.resources import files
from typing import Any

from solvers.schema import Schema


class Parameter(Schema):
    meaning: str
    """What it stands for."""
    unit: str
    """In the user's own units of `stock`, `time`, `effort` and `money`. It is 1 for a pure number."""
    gt: float | None = None
    """The value must be greater than this, in its unit."""
    ge: float | None = None
    """The value must be at least this, in its unit."""
    le: float | None = None
    """The value must be at most this, in its unit."""
    nonzero: bool = False
    """Whether zero is refused."""
    default: float | None = None
    """The value, in its unit, when neither the request nor its preset gives one."""

    @property
    def description(self) -> str:
        return f"{self.meaning}. {'It has no unit' if self.unit == '1' else f'Unit: {self.unit}'}."

    @property
    def range(self) -> tuple[float, float]:
        low = next((end for end in (self.gt, self.ge) if end is not None), -math.inf)
        return low, math.inf if self.le is None else self.le


class Form(Schema):
    """A choice of functional form. Each choice fills the {placeholders} of the equations."""

    meaning: str
    """What is being chosen."""
    default: str
    """The choice that holds unless a request names another."""
    choices: dict[str, dict[str, str]]
    """By choice, the expression for each placeholder."""


class Entry(Schema):
    name: str
    title: str
    summary: str
    source: str
    stocks: dict[str, str]
    """What each stock is."""
    efforts: dict[str, str]
    """What each fleet's effort, and each control, is."""
    growth: dict[str, str]
    fleets: dict[str, dict[str, str]] = {}
    catches: dict[str, dict[str, str]] = {}
    controls: list[str] = []
    signed: list[str] = []
    period: float | None = None
    parameters: dict[str, Parameter]
    presets: dict[str, dict[str, float]]
    forms: dict[str, Form] = {}
    labels: dict[str, list[str]] = {}
    """The source's names for equilibria, with the stocks present at each."""
    example: dict[str, Any]
    """Request fields that the ready requests share."""
    requests: dict[str, dict[str, Any]] = {}
    """Further fields, by analysis."""

    def equations_in(self, forms: dict[str, str]) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
        """Growth and fleets with the chosen forms, or the default ones, written out."""
        terms: dict[str, str] = {}
        for name, form in self.forms.items():
            terms |= form.choices[forms.get(name, form.default)]

        def written(texts: dict[str, str]) -> dict[str, str]:
            return {stock: text.format(**terms) for stock, text in texts.items()}

        return written(self.growth), {fleet: written(catches) for fleet, catches in self.fleets.items()}


def _load() -> dict[str, Entry]:
    paths = {p.name.removesuffix(".toml"): p for p in files(__name__).iterdir() if p.name.endswith(".toml")}
    return {name: Entry(name=name, **tomllib.loads(paths[name].read_text("utf-8"))) for name in sorted(paths)}


CATALOGUE = _load()
