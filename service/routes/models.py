"""/v1/models: the catalogue."""

from typing import Annotated, Any

from fastapi import APIRouter, Path
from pydantic import Field

from service.problems import Kind
from service.routes.common import problems
from solvers.analyses import ANALYSES
from solvers.errors import suggestion
from solvers.models.catalogue import CATALOGUE, Form, Parameter
from solvers.schema import Schema

router = APIRouter(prefix="/v1/models", tags=["models"], responses=problems(401))


class ModelSummary(Schema):
    name: str
    title: str
    summary: str
    source: str
    stocks: dict[str, str]
    """What each stock is."""


class ModelList(Schema):
    models: list[ModelSummary]


class ModelDescription(ModelSummary):
    efforts: dict[str, str]
    """What each fleet is."""
    equations: dict[str, str]
    """Each stock's rate of change, fishing included, with the default forms."""
    growth: dict[str, str]
    """With `fleets` and a preset, this makes a custom model to start from."""
    fleets: dict[str, dict[str, str]]
    """Each fleet's catch per unit effort, by stock."""
    parameters: dict[str, Parameter]
    presets: dict[str, dict[str, float]]
    forms: dict[str, Form]
    labels: dict[str, list[str]]
    """The source's names for equilibria, with the stocks present at each."""
    requests: dict[str, dict[str, Any]] = Field(description="By analysis, a request that is ready to post.")


@router.get("")
async def list_models() -> ModelList:
    """The models of the catalogue."""
    fields = set(ModelSummary.model_fields)
    return ModelList(
        models=[ModelSummary(**entry.model_dump(include=fields)) for entry in CATALOGUE.values()]
    )


@router.get("/{name}", responses=problems(404))
async def get_model(name: Annotated[str, Path(examples=list(CATALOGUE))]) -> ModelDescription:
    """A model's equations, parameters, presets and source, and requests that are ready to post."""
    if (entry := CATALOGUE.get(name)) is None:
        raise Kind.NOT_FOUND.error(f"There is no model '{name}'. {suggestion(name, CATALOGUE)}")
    growth, fleets = entry.equations_in({})
    equations = {
        stock: text + "".join(f" - {fleet}*({by[stock]})" for fleet, by in fleets.items() if stock in by)
        for stock, text in growth.items()
    }
    requests = {key: request for key, analysis in ANALYSES.items() if (request := analysis.example(entry))}
    written = {"equations": equations, "growth": growth, "fleets": fleets, "requests": requests}
    return ModelDescription(**entry.model_dump(include=set(ModelDescription.model_fields)) | written)
