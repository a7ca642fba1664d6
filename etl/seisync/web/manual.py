"""The manual, behind the same login as the pages."""

from pathlib import PurePosixPath

from fastapi import APIRouter, HTTPException, Response

from seisync.language import Message
from seisync.manual import file_names, manual
from seisync.web.files import STATIC_TYPES

router = APIRouter()

_TYPES = STATIC_TYPES | {".html": "text/html"}


@router.get("/manual/{name:path}")
def manual_file(name: str) -> Response:
    name = name or "index.html"
    media_type = _TYPES.get(PurePosixPath(name).suffix)
    if not media_type or name not in file_names() or name not in manual().files:
        raise HTTPException(404, Message("The manual has no such page."))
    # Airflow's frame has no address bar to go back with. A copy in a folder has no pages to go back to.
    content = manual().files[name].replace(b'<a id="pages" hidden ', b'<a id="pages" ', 1)
    return Response(content, media_type=media_type, headers={"Cache-Control": "private, no-cache"})
