"""The overview, and a record's history."""

from functools import partial
from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter, Response

from seisync import clock
from seisync.pipeline import layer_summaries, record_history, run_summaries
from seisync.pipeline.queries.current_rows import containing
from seisync.pipeline.queries.overview import RecordVersion
from seisync.records.changes import OPERATOR, Review, rows_of
from seisync.store import Step
from seisync.store.journal import to_json
from seisync.store.schema import REVIEWS
from seisync.web.comparison import displayed
from seisync.web.site import Visiting
from seisync.workspace import Workspace

router = APIRouter()

_RUNS_SHOWN, _RECORDS_SHOWN = 10, 100


@router.get("/")
def overview(visit: Visiting) -> Response:
    layers = layer_summaries(visit.workspace)
    # A morning's decisions would crowd the nights out.
    runs = [summary for summary in run_summaries(visit.workspace) if summary.run.kind != "decision"]
    return visit.render(
        "overview.html",
        layers=[layer for layer in layers if layer.last_run],
        unused=[layer for layer in layers if not layer.last_run],
        runs=runs[::-1][:_RUNS_SHOWN],
        today=clock.business_date(),
    )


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
    reviews = visit.reviews.frame()
    decided = _published_reviews(visit.workspace, layer, id)
    return visit.render(
        "record.html",
        layer=visit.workspace.layer(layer),
        latest=versions[-1],
        cause=partial(_cause, decided, visit.workspace.store.steps(layer=layer)),
        versions=list(zip(versions, _differences(versions), strict=True))[::-1],
        values=_provenance(versions, ["id", *visit.workspace.layer(layer).fields, "position"]),
        reviews=rows_of(reviews[(reviews["layer"] == layer) & (reviews["record_id"] == id)]),
    )


def _published_reviews(workspace: Workspace, layer: str, record_id: str) -> list[tuple[Review, int]]:
    """The reviews that were published to a record, each with the step that first raised it."""
    reviews = sa.select(REVIEWS.c.data).where(
        REVIEWS.c.layer == layer,
        REVIEWS.c.status.in_(["published", "corrected"]),
        # Only narrows the search. An addition has its record's id nowhere but in its answer.
        REVIEWS.c.data.contains(to_json(record_id), autoescape=True),
    )
    raised = sa.select(sa.func.min(REVIEWS.c.opened_step))
    with workspace.store.reading() as connection:
        found = [Review.model_validate_json(data) for data in connection.scalars(reviews).all()]
        return [(review, connection.scalar(raised.where(REVIEWS.c.key == review.id))) for review in found]


def _cause(
    decided: list[tuple[Review, int]], steps: list[Step], version: RecordVersion, field: str
) -> dict[str, Any]:
    """The source, snapshot and person behind one value.

    A reviewed change is published by a run that has no snapshot, and may be someone else's.
    """
    column = "lon" if field == "position" else field
    change = next((c for c in version.changes if column in c.new), next(iter(version.changes), None))
    for review, raised_in in decided:
        if review.answer == change:
            if field == "position" and review.position_corrected:
                return {"source": OPERATOR, "snapshot": None, "person": review.decided_by}
            snapshot = next(step.snapshot for step in steps if step.id == raised_in)
            return {"source": review.change.source, "snapshot": snapshot, "person": review.decided_by}
    source = version.source or (change.source if change else "")
    return {"source": source, "snapshot": version.snapshot, "person": version.run.actor}


def _differences(versions: list[RecordVersion]) -> list[dict[str, tuple[str, str]]]:
    """For each version, the old and new text of the fields that it changed."""
    found, before, shape = [], dict[str, str](), None
    for version in versions:
        after = displayed(version.values)
        changed = [name for name in after | before if before.get(name) != after.get(name)]
        # Two shapes can have the same description.
        changed += ["geometry"] if version.values.get("geometry") != shape else []
        found.append({name: (before.get(name, ""), after.get(name, "")) for name in changed})
        before, shape = after, version.values.get("geometry")
    return found


def _provenance(versions: list[RecordVersion], order: list[str]) -> dict[str, tuple[str, RecordVersion]]:
    """Each present value, with the version that gave it."""
    given = {
        name: (new, version)
        for version, changed in zip(versions, _differences(versions), strict=True)
        for name, (_, new) in changed.items()
    }
    return {name: given[name] for name in (*order, *given) if name in given and given[name][0]}
