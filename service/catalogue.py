"""The catalogue as it is shown: by /v1/models, by the command and in Python."""

from typing import Any

from solvers.analyses import ANALYSES, Analysis
from solvers.errors import InputError, suggestion
from solvers.models.catalogue import CATALOGUE, Entry, Form, Parameter
from solvers.schema import Schema

SIMPLEST_MODEL = "gordon-schaefer"


class ModelSummary(Schema):
    name: str
    """What a request gives as `model.name`."""
    title: str
    """Its name in words."""
    summary: str
    """What it describes, and what it is good for."""
    source: str
    """Where it was published."""
    stocks: dict[str, str]
    """What each stock is."""


class ModelDescription(ModelSummary):
    efforts: dict[str, str]
    """What each fleet is."""
    equations: dict[str, str]
    """Each stock's rate of change, fishing included, with the default forms."""
    growth: dict[str, str]
    """With `fleets` and a preset, this makes a custom model to start from."""
    fleets: dict[str, dict[str, str]]
    """Each fleet's catch per unit effort, by stock."""
    catches: dict[str, dict[str, str]]
    """The whole catch rate, by stock, of each fleet whose catch is not in proportion to its effort."""
    controls: list[str]
    """The decisions that catch nothing."""
    signed: list[str]
    """The state variables that may be negative."""
    period: float | None
    """The time after which the equations repeat, in the model's unit; null if they have no seasons."""
    parameters: dict[str, Parameter]
    """What each parameter means, and the values that it may take."""
    presets: dict[str, dict[str, float]]
    """Named sets of values, each in its parameter's unit."""
    forms: dict[str, Form]
    """The terms for which a request may choose among several formulas."""
    labels: dict[str, list[str]]
    """The source's names for equilibria, with the stocks present at each."""
    requests: dict[str, dict[str, Any]]
    """By analysis, a request that is ready to post."""


def analysis_named(name: str) -> Analysis:
    if name not in ANALYSES:
        raise InputError("", f"There is no analysis '{name}'. {suggestion(name, ANALYSES)}")
    return ANALYSES[name]


def entry_named(name: str) -> Entry:
    if name not in CATALOGUE:
        raise InputError("", f"There is no model '{name}'. {suggestion(name, CATALOGUE)}")
    return CATALOGUE[name]


def describe(entry: Entry) -> ModelDescription:
    growth, fleets = entry.equations_in({})
    equations = {
        stock: text
        + "".join(f" - {fleet}*({by[stock]})" for fleet, by in fleets.items() if stock in by)
        + "".join(f" - ({by[stock]})" for by in entry.catches.values() if stock in by)
        for stock, text in growth.items()
    }
    requests = {key: request for key, analysis in ANALYSES.items() if (request := analysis.example(entry))}
    written = {"equations": equations, "growth": growth, "fleets": fleets, "requests": requests}
    return ModelDescription(**entry.model_dump(include=set(ModelDescription.model_fields)) | written)


def example(analysis: str, model: str | None = None) -> dict[str, Any]:
    """A request that runs. Without a model, it is for the simplest that has one."""
    row = analysis_named(analysis)
    requests = {name: request for name, entry in CATALOGUE.items() if (request := row.example(entry))}
    chosen = entry_named(model).name if model else min(requests, key=lambda name: name != SIMPLEST_MODEL)
    if chosen not in requests:
        raise InputError("", f"'{chosen}' has no example of {analysis}. Choose from: {', '.join(requests)}.")
    return requests[chosen]
