"""The forms with which an operator changes one record, and the route that saves them."""

import threading
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import JSONResponse

from seisync.errors import InputError
from seisync.language import Message, sentences, show
from seisync.layers import Layer
from seisync.pipeline import RecordEdit, edit_record, record_history
from seisync.pipeline.editing.request import LookalikeError
from seisync.pipeline.editing.saving import prepare_gates
from seisync.pipeline.positions import parse_position
from seisync.pipeline.queries.neighbours import neighbours
from seisync.reading.cells.text import as_text
from seisync.reading.typed_values import FieldError, followers, is_required
from seisync.records.changes import Row, label_of
from seisync.region.typed_places import place_typed
from seisync.reports.wording import chinese_labels
from seisync.web.comparison import displayed
from seisync.web.history import mark_of
from seisync.web.posted import Posted
from seisync.web.visits import Visit, Visiting, link

router = APIRouter()

_ON_THE_MAP = 150
_OFFERED = 8
_preparing = threading.Lock()


class Sent(RecordEdit, Posted):
    """From a page, which neither rehearses nor waives a check."""

    dry_run: Literal[False] = False
    waive: tuple[()] = ()


@dataclass(frozen=True)
class Box:
    """One field of the form."""

    name: str
    text: str
    required: bool
    choices: dict[str, str]
    """For a closed list: the words for each value."""
    hint: str = ""


@router.get("/record/edit")
def edit_form(visit: Visiting, layer: str, id: str) -> Response:
    return _form(visit, layer, id, moving=False)


@router.get("/record/move")
def move_form(visit: Visiting, layer: str, id: str) -> Response:
    return _form(visit, layer, id, moving=True)


@router.get("/record/add")
def add_form(visit: Visiting, layer: str) -> Response:
    definition = _layer_to_edit(visit, layer)
    boxes = _boxes(visit, definition, {})
    return visit.render("record_form.html", layer=definition, mark=None, boxes=boxes, seen={}, moving=False)


@router.get("/record/merge")
def merge_form(visit: Visiting, layer: str, id: str, q: str = "", into: str | None = None) -> Response:
    definition = _layer_to_edit(visit, layer)
    ids = [id, into] if into else [id]
    pair = [record_history(visit.workspace, each, layer)[0].versions for each in ids]
    rows, labels = [versions[-1].values for versions in pair], chinese_labels(definition)
    found, total = neighbours(visit.records.frame(), layer, rows[0], _OFFERED, q)
    sides = [displayed(row, labels) for row in rows]
    names = dict.fromkeys(("id", *definition.fields, "position", *(name for side in sides for name in side)))
    return visit.render(
        "record_merge.html",
        layer=definition,
        marks=[mark_of(versions[-1], definition) for versions in pair],
        seen={versions[-1].values["id"]: len(versions) for versions in pair},
        lines={name: texts for name in names if any(texts := [side.get(name, "") for side in sides])},
        q=q,
        found=found,
        total=total,
    )


@router.get("/record/nearby")
def nearby(
    visit: Visiting,
    layer: str,
    lon: Annotated[float, Query(ge=-180, le=180)],
    lat: Annotated[float, Query(ge=-90, le=90)],
) -> Response:
    found, _ = neighbours(visit.records.frame(), layer, {"lon": lon, "lat": lat}, _ON_THE_MAP)
    return JSONResponse({"records": [row for row in found if "lon" in row]})


@router.get("/record/position")
def position(visit: Visiting, layer: str, text: str, crs: str) -> Response:
    """Where typed coordinates fall, so that the map can show them before they are saved."""
    typed = dict(zip(("lon", "lat"), parse_position(text, crs), strict=True))
    placed = place_typed(typed, {}, visit.workspace.layer(layer), visit.workspace.region)
    return JSONResponse(typed | {"county": visit.county_name(placed.values.get("county_code"))})


@router.post("/record/save")
def save(visit: Visiting, edit: Sent) -> Response:
    def refused(faults: dict[str, str], **more: object) -> Response:
        said = {name: show(fault, visit.language) for name, fault in faults.items()}
        return JSONResponse({"refused": said, **more}, 400)

    def page_of(record_id: str | None) -> str:
        return link(visit.request, "record", layer=edit.layer, id=record_id)

    if edit.layer is None or edit.seen.keys() != {edit.record_id, edit.into} - {None}:
        raise InputError(Message("The request does not say which version it changes. Reload the page."))
    if edit.position is not None and not edit.crs:
        return refused({"position": Message("Choose the coordinate system that these numbers are in.")})
    if edit.action == "edit" and not edit.values and edit.position is None:
        return refused({"": Message("You have not changed anything yet.")})
    try:
        report = edit_record(visit.workspace, edit, actor=visit.visitor.name)
    except FieldError as error:
        return refused(error.faults)
    except LookalikeError as error:
        return refused({"anyway": error.doubt}, lookalike=page_of(error.record.id))
    if report is None or not report.outcomes:
        return refused({"": Message("The record already is so. Nothing was changed.")})
    (outcome,) = report.outcomes
    if outcome.exit_status:
        return refused({"": sentences(Message("A quality gate refused the change."), outcome.step.message)})
    warnings = [show(warning, visit.language) for warning in outcome.warnings]
    shown = edit.into or outcome.changes[0].record_id
    return JSONResponse({"run": report.run.id, "page": page_of(shown), "warnings": warnings})


def _layer_to_edit(visit: Visit, name: str) -> Layer:
    if not visit.visitor.may_decide:
        raise HTTPException(403, Message("Your account may read records, but not change them."))
    layer = visit.workspace.layer(name)
    # The lock is never released, since once in a process is enough.
    if _preparing.acquire(blocking=False):
        threading.Thread(target=prepare_gates, args=(visit.workspace, layer)).start()
    return layer


def _form(visit: Visit, layer: str, record_id: str, *, moving: bool) -> Response:
    definition = _layer_to_edit(visit, layer)
    versions = record_history(visit.workspace, record_id, layer)[0].versions
    values, moving = versions[-1].values, moving and definition.geometry == "point"
    if versions[-1].status != "active":
        raise InputError(
            Message("{record} is retired. Restore it first.", record=label_of(values, definition))
        )
    return visit.render(
        "record_form.html",
        layer=definition,
        mark=mark_of(versions[-1], definition),
        boxes=[] if moving else _boxes(visit, definition, values),
        seen={record_id: len(versions)},
        moving=moving,
    )


def _boxes(visit: Visit, layer: Layer, values: Row) -> list[Box]:
    labels, boxes = chinese_labels(layer) if visit.language == "zh" else {}, []
    extras = visit.workspace.store.extra_columns(layer)
    for name in (*layer.fields, *extras):
        if name in followers(layer):
            continue
        text, field = as_text(values.get(name)) or "", layer.fields.get(name)
        choices = {code: labels.get(f"{name}={code}", code) for code in field.codes} if field else {}
        if name == "county_code" and layer.regional:
            choices = {code: f"{visit.county_name(code)} {code}" for code in visit.workspace.region.counties}
        # A value that is no longer on the list must not be emptied by merely opening the form.
        choices |= {text: text} if choices and text and text not in choices else {}
        hint = "2024-02-01" if field and field.type == "date" else ""
        hint = "2024-02-01 14:28:04+08:00" if name == "time" and layer.kind.pairing == "event" else hint
        boxes.append(Box(name, text, is_required(name, layer), choices, hint))
    return boxes
