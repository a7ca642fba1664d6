"""Reading the review queue: the list, its export, and what has become of decisions."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, Depends, Response

from seisync import clock
from seisync.language import Message, recalled, sentences, show
from seisync.pipeline.queries.reviews import blocked_publication, whole_reviews
from seisync.pipeline.reviews.sheets import export_reviews
from seisync.web import review_queue
from seisync.web.files import XLSX
from seisync.web.labels import REVIEW_STATES
from seisync.web.review_databases import EMERGENCY
from seisync.web.visits import Visit, Visiting, link

router = APIRouter(prefix="/review")

_LONGEST_WAIT_S = 2.0

Filtering = Annotated[review_queue.Filter, Depends()]


def _listing(
    visit: Visit, reviews: pd.DataFrame, wanted: review_queue.Filter, after: str = ""
) -> dict[str, Any]:
    rows, more = review_queue.page_of(reviews, wanted, after)
    listing = {"rows": rows, "more": more, "states": REVIEW_STATES, "due": visit.publisher.is_due}
    return listing | {"queue_label": partial(_layer_label, visit, reviews)}


def _layer_label(visit: Visit, reviews: pd.DataFrame, name: str) -> str:
    """A layer of the emergency database, or a table of the projects."""
    holders = [] if name in visit.workspace.layers else reviews.loc[reviews["layer"] == name, "database"]
    layer = next((visit.databases.named(each).workspace.layers.get(name) for each in holders), None)
    return show(layer.shown_label, visit.language) if layer else visit.layer_label(name)


@router.get("")
def review_page(visit: Visiting, wanted: Filtering) -> Response:
    reviews, faults = visit.databases.queue()
    newest = {name: int(step) for name, step in reviews.groupby("database")["opened_step"].max().items()}
    fields = {
        "database": "database",
        "layer": "layer",
        "kind": "kind",
        "question": "question",
        "county": "county_code",
    }
    return visit.render(
        "review.html",
        wanted=wanted,
        total=int(wanted.admits(reviews).sum()),
        as_of=newest.pop(EMERGENCY, 0),
        projects_as_of=newest,
        has_projects=bool(newest),
        faults=faults,
        settled=review_queue.where_settled(reviews, wanted),
        choices={
            field: review_queue.choices(reviews, wanted, field, column) for field, column in fields.items()
        },
        **_listing(visit, reviews, wanted),
    )


@router.get("/rows")
def more_rows(visit: Visiting, wanted: Filtering, after: str = "") -> Response:
    return visit.render("review_rows.html", **_listing(visit, visit.databases.queue().reviews, wanted, after))


@router.get("/states")
def states(visit: Visiting, wanted: Filtering, ids: str = "", wait: bool = False) -> dict[str, Any]:
    """Where the listed reviews stand, how many the filter still finds, and why any are unpublished.

    With `wait`, it answers as soon as the publication under way ends. Asking again and again would slow that.
    """
    if wait:
        visit.publisher.wait(_LONGEST_WAIT_S)
    # Asked first: a publication that ends in between must not leave its reviews looking held up.
    due = visit.publisher.is_due
    reviews = visit.databases.queue().reviews
    listed = reviews[reviews["id"].isin(ids.split(","))]
    found = listed["status"].replace("accepted", "publishing") if due else listed["status"]
    accepted = reviews.loc[reviews["status"] == "accepted", ["database", "layer"]]
    return {
        "states": dict(zip(listed["id"], found, strict=True)),
        "total": int(wanted.admits(reviews).sum()),
        "publishing": len(accepted) if due else 0,
        "held": _hindrance(visit, accepted, due) if len(accepted) else None,
    }


def _hindrance(visit: Visit, layers: pd.DataFrame, due: bool) -> dict[str, str | None] | None:
    cause, report = visit.publisher.error, None
    if due and not cause:
        return None
    for name, layer in [] if due else layers.drop_duplicates().to_numpy():
        database = visit.databases.named(name)
        if step := blocked_publication(database.workspace, layer):
            cause = step.message
            report = None if database.is_project else link(visit.request, "report", run=step.run_id)
    cause = cause or Message(
        "They were left for the next run, or their records have GIS edits to adopt or discard."
    )
    count = Message("Accepted, but not in the database: {count}.", count=len(layers))
    return {"message": show(sentences(count, recalled(cause)), visit.language), "report": report}


@router.get("/export")
def export(visit: Visiting, wanted: Filtering, format: Literal["xlsx", "zip"] = "xlsx") -> Response:
    reviews = visit.reviews.frame().assign(database=EMERGENCY)
    chosen = reviews[wanted.admits(reviews) & reviews["status"].isin(["pending", "waiting"])]
    found = whole_reviews(visit.workspace, chosen)
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch:
        path = Path(scratch, f"reviews-{clock.business_date()}.{format}")
        export_reviews(visit.workspace, found, path)
        return Response(
            path.read_bytes(),
            media_type=XLSX if format == "xlsx" else "application/zip",
            headers={"Content-Disposition": f'attachment; filename="{path.name}"'},
        )
