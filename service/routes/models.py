"""/v1/models: the catalogue."""

from typing import Annotated

from fastapi import APIRouter, Path

from service.catalogue import ModelDescription, ModelSummary, describe, entry_named
from service.problems import Kind
from service.routes.common import problems
from solvers.errors import InputError
from solvers.models.catalogue import CATALOGUE
from solvers.schema import Schema

router = APIRouter(prefix="/v1/models", tags=["models"], responses=problems(401, 403))


class ModelList(Schema):
    models: list[ModelSummary]
    """The whole catalogue."""


@router.get("")
async def list_models() -> ModelList:
    """The models of the catalogue."""
    fields = set(ModelSummary.model_fields)
    return ModelList(
        models=[ModelSummary(**entry.model_dump(include=fields)) for entry in CATALOGUE.values()]
    )


@router.get("/{name}", responses=problems(404))
async def get_model(
    name: Annotated[str, Path(description="As /v1/models lists it.", examples=list(CATALOGUE))],
) -> ModelDescription:
    """A model's equations, parameters, presets and source, and requests that are ready to post."""
    try:
        return describe(entry_named(name))
    except InputError as error:
        raise Kind.NOT_FOUND.error(error.detail) from None
