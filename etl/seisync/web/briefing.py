"""The page of earthquake briefs: the form that starts one, and every version with its files."""

from urllib.parse import quote

from fastapi import APIRouter, Response

from seisync.hazard import REGIONS
from seisync.risk.brief.archive import FOLDER, StatedFields, filed_briefs, latest_of
from seisync.risk.brief.orders import open_orders, place_order
from seisync.risk.earthquake import BEIJING, Earthquake, origin_time
from seisync.risk.scenario import ROMAN
from seisync.web.files import XLSX, served
from seisync.web.visits import Visiting, link

router = APIRouter(prefix="/briefs")

_TYPES = {
    ".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    ".pdf": "application/pdf",
    ".xlsx": XLSX,
    ".gpkg": "application/geopackage+sqlite3",
}
_EVENTS_SHOWN = 20


class BriefForm(StatedFields):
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
        moment=lambda at: f"{at.astimezone(BEIJING):%Y-%m-%d %H:%M:%S}",
    )


@router.post("", status_code=202)
def order(visit: Visiting, form: BriefForm) -> dict[str, str]:
    root = visit.workspace.root
    stated = form.model_dump(exclude={"event"}) | {"time": origin_time(form.time) if form.time else None}
    if form.event:
        # The form cannot show a survey, so it keeps the one that the brief has.
        earlier = latest_of(root, form.event).origin.earthquake()
        stated |= {"surveyed": earlier.surveyed, "is_drill": earlier.is_drill}
        if form.magnitude == earlier.magnitude:
            stated["magnitude_type"] = earlier.magnitude_type
    place_order(root, Earthquake(**stated), form.event, visit.visitor.name)
    return {"address": link(visit.request, "briefs", event=form.event)}


@router.get("/standing")
def standing(visit: Visiting) -> dict[str, int]:
    return {"busy": sum(not order.error for order in open_orders(visit.workspace.root))}


@router.get("/file")
def file(visit: Visiting, event: str = "", version: int = 1, name: str = "") -> Response:
    saved_as = quote(f"{event}-{version}-{name}", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{saved_as}"}
    return served(visit.workspace.root / FOLDER, f"{event}/{version:04d}/{name}", _TYPES, headers)
