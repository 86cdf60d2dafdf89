"""POST /v1/tables: a file's bytes in, its columns out."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.routes.common import jobs_of, json_response, problems
from service.uploads import tabulate
from solvers.assessment.tables import Table, TableOptions

_BODY = {
    "required": True,
    "description": "The bytes of a CSV, TSV or XLSX file, from which its kind is read. A form that holds one "
    "file is taken too.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}

router = APIRouter(tags=["tables"], responses=problems(401, 403, 413, 422, 429, 500))


@router.post("/v1/tables", response_model=Table, openapi_extra={"requestBody": _BODY})
async def read_table(request: Request, options: Annotated[TableOptions, Query()]) -> Response:
    """Read a file into the columns that a fit takes. It answers at once, and makes no job."""
    body, content_type = await request.body(), request.headers.get("content-type", "")
    return json_response(await jobs_of(request).call(tabulate, body, content_type, options))
