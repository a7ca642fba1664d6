"""Reading the review queue: the list, one review, its map, and what has become of decisions."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, Depends, Query, Response

from seisync import clock
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS
from seisync.language import Message, recalled, sentences, show
from seisync.pipeline.queries.reviews import blocked_publication, whole_reviews
from seisync.pipeline.reviews.deciding import find_review, layer_of_review
from seisync.pipeline.reviews.refusals import corrected_position
from seisync.pipeline.reviews.sheets import export_reviews
from seisync.records.changes import Review, rows_of
from seisync.reports.questions import ask
from seisync.reports.wording import with_county_name
from seisync.web import review_map, review_queue
from seisync.web.comparison import compare, offers
from seisync.web.files import XLSX
from seisync.web.labels import REVIEW_STATES
from seisync.web.visits import Visit, Visiting, link

router = APIRouter(prefix="/review")

Filtering = Annotated[review_queue.Filter, Depends()]
Fraction = Annotated[float | None, Query(ge=0, le=1)]


def _listing(
    visit: Visit, reviews: pd.DataFrame, wanted: review_queue.Filter, after: str = ""
) -> dict[str, Any]:
    rows, more = review_queue.page_of(reviews, wanted, after)
    return {"rows": rows, "more": more, "states": REVIEW_STATES, "due": visit.publisher.is_due}


@router.get("")
def review_page(visit: Visiting, wanted: Filtering) -> Response:
    reviews = visit.reviews.frame()
    fields = {"layer": "layer", "kind": "kind", "question": "question", "county": "county_code"}
    return visit.render(
        "review.html",
        wanted=wanted,
        total=int(wanted.admits(reviews).sum()),
        as_of=int(reviews["opened_step"].max()) if len(reviews) else 0,
        choices={
            field: review_queue.choices(reviews, wanted, field, column) for field, column in fields.items()
        },
        **_listing(visit, reviews, wanted),
    )


@router.get("/rows")
def more_rows(visit: Visiting, wanted: Filtering, after: str = "") -> Response:
    return visit.render("review_rows.html", **_listing(visit, visit.reviews.frame(), wanted, after))


@router.get("/item")
def item(visit: Visiting, id: str) -> Response:
    review = find_review(visit.workspace, id)
    layer = layer_of_review(visit.workspace, review.id)
    record, offered = review.record or review.change.old, offers(review.change)
    if review.counterpart and review.change.kind == "merge":
        offered = [(review.counterpart, review.change.new)]
    elif review.counterpart:
        record = review.counterpart
    named = partial(with_county_name, divisions=visit.workspace.region.divisions)
    return visit.render(
        "review_item.html",
        review=review,
        change=review.change,
        layer=layer,
        comparisons=[compare(layer, named(record), named(row), named(new)) for row, new in offered],
        asking=ask(review, layer.shown_label),
        chosen=_chosen(review),
        batch=review_queue.batch_progress(visit.reviews.frame(), review.batch) if review.batch else None,
        sketch=_sketch(visit, review),
    )


def _chosen(review: Review) -> int:
    """The candidate to show: the one that was accepted, or else the first."""
    accepted = review.answer.source_record if review.answer else None
    return next((n for n, c in enumerate(review.change.candidates, 1) if c.source_record == accepted), 1)


@router.get("/map")
def map_(
    visit: Visiting,
    id: str,
    zoom: int | None = None,
    x: Fraction = None,
    y: Fraction = None,
    position: str = "",
    crs: str = "",
) -> Response:
    review = find_review(visit.workspace, id)
    correction = corrected_position(visit.workspace, review.id, position, crs)
    centre = None if x is None or y is None else (x, y)
    return visit.render("review_map.html", sketch=_sketch(visit, review, correction, zoom, centre))


_ON_THE_MAP = ["name", "lon", "lat", EXACTNESS]


def _sketch(
    visit: Visit,
    review: Review,
    correction: tuple[float, float] | None = None,
    zoom: int | None = None,
    centre: tuple[float, float] | None = None,
) -> review_map.Sketch | None:
    offered = [source_record | new for source_record, new in offers(review.change)]
    records, layer = visit.records.frame(), layer_of_review(visit.workspace, review.id)
    # A position from an address is no evidence, so the review does not hold it. It still shows the way.
    record = review.record or {}
    own = (records["layer"] == layer.name) & (records["id"] == review.change.record_id)
    by_address = rows_of(records.loc[own & records[EXACTNESS].isin(FROM_ADDRESS), _ON_THE_MAP])
    subjects = [("record", 0, record if "lon" in record else next(iter(by_address), record))]
    subjects += [("source", number * (len(offered) > 1), row) for number, row in enumerate(offered, 1)]
    named = [each for each in review.nearby if each.why == "named"]
    subjects += [("named", 0, each.values) for each in named]
    if review.position_corrected and review.answer:
        correction = correction or (review.answer.new["lon"], review.answer.new["lat"])
    if correction:
        subjects.append(("correction", 0, {"lon": correction[0], "lat": correction[1]}))
    others = (records["layer"] == layer.name) & (records["id"] != review.change.record_id)
    others &= ~records["id"].isin([each.record_id for each in named])
    neighbours = records.loc[others & (records["status"] == "active"), _ON_THE_MAP]
    # Rows that were added since are records by now, and a label is drawn only where there is room.
    rows = [each.values for each in review.nearby if each.why != "named" and not each.record_id]
    if rows:
        neighbours = pd.concat([neighbours, pd.DataFrame(rows, columns=neighbours.columns)])
    neighbours = neighbours.dropna(subset="lon").astype({"lon": float, "lat": float})
    settings, boundaries = visit.workspace.settings.pages, visit.workspace.region.boundaries
    return review_map.draw(subjects, neighbours, settings, zoom, centre, boundaries)


@router.get("/states")
def states(visit: Visiting, wanted: Filtering, ids: str = "") -> dict[str, Any]:
    """Where the listed reviews stand, how many the filter still finds, and why any are unpublished."""
    # Asked first: a publication that ends in between must not leave its reviews looking held up.
    due = visit.publisher.is_due
    reviews = visit.reviews.frame()
    listed = reviews[reviews["id"].isin(ids.split(","))]
    found = listed["status"].replace("accepted", "publishing") if due else listed["status"]
    accepted = reviews.loc[reviews["status"] == "accepted", "layer"]
    return {
        "states": dict(zip(listed["id"], found, strict=True)),
        "total": int(wanted.admits(reviews).sum()),
        "publishing": len(accepted) if due else 0,
        "held": _hindrance(visit, accepted, due) if len(accepted) else None,
    }


def _hindrance(visit: Visit, layers: pd.Series, due: bool) -> dict[str, str | None] | None:
    cause, report = visit.publisher.error, None
    if due and not cause:
        return None
    for layer in [] if due else layers.unique():
        if step := blocked_publication(visit.workspace, layer):
            cause, report = step.message, link(visit.request, "report", run=step.run_id)
    cause = cause or Message(
        "They were left for the next run, or their records have GIS edits to adopt or discard."
    )
    count = Message("Accepted, but not in the database: {count}.", count=len(layers))
    return {"message": show(sentences(count, recalled(cause)), visit.language), "report": report}


@router.get("/export")
def export(visit: Visiting, wanted: Filtering, format: Literal["xlsx", "zip"] = "xlsx") -> Response:
    reviews = visit.reviews.frame()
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
