"""The pages' own scripts and styles, Leaflet's, and the workspace's reports."""

import re
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse, RedirectResponse
from xstatic.pkg import leaflet

from seisync.language import Message
from seisync.pipeline.audit.making import last_month
from seisync.reports.audit import FOLDER as AUDITS
from seisync.reports.audit import list_audits
from seisync.web.visits import Visiting, link

router = APIRouter()

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_STATIC = Path(__file__).with_name("static")
# Stated here because Windows takes media types from a registry that other programs overwrite.
STATIC_TYPES = {".css": "text/css", ".js": "text/javascript", ".png": "image/png", ".svg": "image/svg+xml"}
_REPORT_TYPES = {".html": "text/html", ".json": "application/json", ".xlsx": XLSX, ".csv": "text/csv"}
# A report is one file with its styles inside. It shares Airflow's origin, so it may run no script.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
)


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


@router.get("/reports/{name:path}")
def report(visit: Visiting, name: str) -> Response:
    if not name:
        return RedirectResponse(link(visit.request, "reports/index.html"))
    return served(visit.workspace.reports, name, _REPORT_TYPES, {"Content-Security-Policy": _REPORT_POLICY})


@router.get("/risk/{name:path}")
def risk_report(visit: Visiting, name: str) -> Response:
    """The index reaches these as `../risk/`, both here and on the disk."""
    folder = visit.workspace.root / "risk"
    return served(folder, name, _REPORT_TYPES, {"Content-Security-Policy": _REPORT_POLICY})


@router.get("/report")
def framed_report(visit: Visiting, run: str = "", audit: str = "") -> Response:
    """A report under the pages' navigation, since Airflow's frame has no address bar to go back with."""
    # A dry run has a report, but is not in the database.
    if run and not re.fullmatch("[0-9]{8}-dry-[0-9a-f]+", run):
        run = visit.workspace.store.run(run).id
    name = f"{run}/report.html" if run else "index.html"
    exists = (visit.workspace.reports / name).is_file()
    if audit:
        name = f"{AUDITS}/{audit}/report.html"
        exists = any(entry.id == audit for entry in list_audits(visit.workspace.reports))
    return visit.render("report.html", name=name, exists=exists, month=last_month())
