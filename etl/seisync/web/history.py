"""Finding a record, and its history."""

import shapely
from fastapi import APIRouter, Response

from seisync.layers import Layer
from seisync.matching.place_kinds import kinds_of_rows
from seisync.pipeline import record_history
from seisync.pipeline.queries.current_rows import containing
from seisync.pipeline.queries.overview import RecordVersion
from seisync.pipeline.queries.provenance import Provenance
from seisync.records.changes import Row, label_of, rows_of
from seisync.records.record import Record
from seisync.reports.reviews.reasons import reason_in_history
from seisync.reports.wording import chinese_labels
from seisync.web.comparison import displayed
from seisync.web.visits import Visiting

router = APIRouter()

_RECORDS_SHOWN = 100


@router.get("/history")
def search(visit: Visiting, q: str = "") -> Response:
    records = visit.records.frame()
    found = records[containing(records, q, ["name", "id"]) & bool(q.strip())]
    found = found.assign(inexact=(found["id"] != q.strip()) & (found["name"] != q.strip()))
    first = found.sort_values(["inexact", "status", "layer", "name"]).head(_RECORDS_SHOWN)
    return visit.render("search.html", q=q, found=rows_of(first), total=len(found))


@router.get("/record")
def history(visit: Visiting, layer: str, id: str) -> Response:
    versions = record_history(visit.workspace, id, layer)[0].versions
    reviews, labels = visit.reviews.frame(), chinese_labels(visit.workspace.layer(layer))
    definition = visit.workspace.layer(layer)
    kinds = kinds_of_rows([versions[-1].values], definition).dropna()
    return visit.render(
        "record.html",
        layer=definition,
        place_kind=definition.kind_label(kinds.iloc[0]) if len(kinds) else None,
        latest=versions[-1],
        reason_in_history=reason_in_history,
        mark=mark_of(versions[-1], definition),
        origin_of=Provenance(visit.workspace, layer, id).origin_of,
        versions=list(zip(versions, _differences(versions, labels), strict=True))[::-1],
        values=_present_values(versions, labels, ["id", *definition.fields, "position"]),
        reviews=rows_of(reviews[(reviews["layer"] == layer) & (reviews["record_id"] == id)]),
    )


def mark_of(version: RecordVersion, layer: Layer) -> Row:
    """A record as the map's script draws it."""
    values = version.values
    shape = shapely.from_wkb(values["geometry"]).__geo_interface__ if "geometry" in values else None
    place = {column: values.get(column) for column in ("id", "county_code", "lon", "lat")}
    return place | {"label": label_of(values, layer), "coarse": Record(values).is_coarse, "shape": shape}


def _differences(versions: list[RecordVersion], labels: dict[str, str]) -> list[dict[str, tuple[str, str]]]:
    """For each version, the old and new text of the fields that it changed."""
    found, before, shape = [], dict[str, str](), None
    for version in versions:
        after = displayed(version.values, labels)
        changed = [name for name in after | before if before.get(name) != after.get(name)]
        # Two shapes can have the same description.
        changed += ["geometry"] if version.values.get("geometry") != shape else []
        found.append({name: (before.get(name, ""), after.get(name, "")) for name in changed})
        before, shape = after, version.values.get("geometry")
    return found


def _present_values(
    versions: list[RecordVersion], labels: dict[str, str], order: list[str]
) -> dict[str, tuple[str, RecordVersion]]:
    """Each present value, with the version that gave it."""
    given = {
        name: (new, version)
        for version, changed in zip(versions, _differences(versions, labels), strict=True)
        for name, (_, new) in changed.items()
    }
    return {name: given[name] for name in (*order, *given) if name in given and given[name][0]}
