"""Serving a file from a folder, and the routes of the pages' own scripts and styles, and of Leaflet's."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse
from xstatic.pkg import leaflet

from seisync.language import Message

router = APIRouter()

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_STATIC = Path(__file__).with_name("static")
# Stated here because Windows takes media types from a registry that other programs overwrite.
STATIC_TYPES = {".css": "text/css", ".js": "text/javascript", ".png": "image/png", ".svg": "image/svg+xml"}


def served(folder: Path, name: str, types: dict[str, str], headers: dict[str, str]) -> FileResponse:
    try:
        path = (folder / name).resolve()
        found = path.is_relative_to(folder.resolve()) and path.suffix in types and path.is_file()
    except (OSError, ValueError):
        found = False
    if not found:
        raise HTTPException(
            404, Message("There is no such file. A report appears when its run has finished.")
        )
    return FileResponse(path, media_type=types[path.suffix], headers=headers)


@router.get("/static/{name}")
def static(name: str) -> Response:
    return served(_STATIC, name, STATIC_TYPES, {"Cache-Control": "private, no-cache"})


@router.get("/leaflet/{name:path}")
def leaflet_file(name: str) -> Response:
    return served(Path(leaflet.BASE_DIR), name, STATIC_TYPES, {"Cache-Control": "private, no-cache"})
