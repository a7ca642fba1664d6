"""The page of earthquake briefs: the form that starts one, and every version with its files."""

from dataclasses import replace
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Response

from seisync.hazard import REGIONS
from seisync.language import Message
from seisync.risk.brief.archive import FOLDER, Origin, StatedFields, filed_briefs, latest_of
from seisync.risk.brief.orders import open_orders, place_order
from seisync.risk.brief.wording import DRILL
from seisync.risk.earthquake import BEIJING, Earthquake, origin_time
from seisync.risk.scenario import ROMAN
from seisync.web.files import XLSX, served
from seisync.web.posted import Posted
from seisync.web.visits import Visiting, link

router = APIRouter(prefix="/briefs")

_TYPES = {
    ".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    ".pdf": "application/pdf",
    ".xlsx": XLSX,
    ".gpkg": "application/geopackage+sqlite3",
}
_FILES = {
    "brief.docx": Message("The brief (Word)"),
    "brief.en.docx": Message("The brief in English (Word)"),
    "map-intensity.pdf": Message("Intensity map"),
    "map-population.pdf": Message("Population map"),
    "map-tectonics.pdf": Message("Map of faults and past earthquakes"),
    "map-resources.pdf": Message("Map of rescue, medical care and shelter"),
    "map-hazards.pdf": Message("Map of lifelines and hazards"),
    "map-facilities.pdf": Message("Map of schools and other facilities"),
    "lists.xlsx": Message("Lists (Excel)"),
    "zones.gpkg": Message("Intensity zones (GeoPackage)"),
}
_EVENTS_SHOWN = 20


class BriefForm(StatedFields, Posted):
    time: str | None = None
    event: str | None = None


@router.get("")
def page(visit: Visiting, event: str = "", start: int = 0) -> Response:
    root, start = visit.workspace.root, max(start, 0)
    chosen, events = latest_of(root, event) if event else None, filed_briefs(root)
    return visit.render(
        "briefs.html",
        chosen=chosen,
        events=[events[event]] if chosen else list(events.values())[start : start + _EVENTS_SHOWN],
        older=start + _EVENTS_SHOWN if not chosen and len(events) > start + _EVENTS_SHOWN else None,
        orders=open_orders(root),
        relations=REGIONS,
        roman=ROMAN,
        file_label=lambda name: _FILES.get(name.removeprefix(DRILL), name),
        moment=lambda at: f"{at.astimezone(BEIJING):%Y-%m-%d %H:%M:%S}",
    )


@router.post("", status_code=202)
def order(visit: Visiting, form: BriefForm) -> dict[str, str]:
    root = visit.workspace.root
    stated = form.model_dump(exclude={"event"}) | {"time": origin_time(form.time) if form.time else None}
    earthquake = (
        _corrected(latest_of(root, form.event).origin, stated) if form.event else Earthquake(**stated)
    )
    place_order(root, earthquake, form.event, visit.visitor.name)
    return {"address": link(visit.request, "briefs", event=form.event)}


def _corrected(origin: Origin, stated: dict[str, Any]) -> Earthquake:
    """An empty box empties its value. What the form cannot show, such as a survey, stays as it was."""
    magnitude = None if stated["magnitude"] == origin.magnitude else stated["magnitude"]
    return replace(origin.earthquake(magnitude=magnitude), **stated | {"is_drill": origin.is_drill})


@router.get("/standing")
def standing(visit: Visiting) -> dict[str, int]:
    return {"busy": sum(not order.error for order in open_orders(visit.workspace.root))}


@router.get("/file")
def file(visit: Visiting, event: str = "", version: int = 1, name: str = "") -> Response:
    saved_as = quote(f"{event}-{version}-{name}", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{saved_as}"}
    return served(visit.workspace.root / FOLDER, f"{event}/{version:04d}/{name}", _TYPES, headers)
