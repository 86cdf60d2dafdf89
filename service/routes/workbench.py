"""The workbench: static files, which need no key and use only the public API."""

from pathlib import Path

from fastapi import APIRouter, Response

from service.problems import Kind

_FOLDER = Path(__file__).parents[1] / "web"
# Stated, since on Windows the registry can call a script plain text, and browsers then refuse it.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in _FOLDER.iterdir() if path.suffix in _MEDIA_TYPES}
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
}

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def get_page() -> Response:
    return get_file("index.html")


@router.get("/workbench/{name}")
def get_file(name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise Kind.NOT_FOUND.error("The workbench has no such file.")
    return Response(path.read_bytes(), 200, _HEADERS, _MEDIA_TYPES[path.suffix])
