"""One review in view: the places compared, what bears on them, its map, and the records that it may be."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from seisync.errors import InputError
from seisync.geo.divisions import Divisions
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS
from seisync.language import Message
from seisync.layers import Layer
from seisync.pipeline.positions import corrected_position
from seisync.pipeline.queries.review_context import records_to_choose, standing_of
from seisync.pipeline.queries.review_evidence import Evidence
from seisync.pipeline.reviews.deciding import find_review, layer_of_review
from seisync.records.changes import OPEN, Review, Row, metres_between, rows_of
from seisync.records.questions import Question
from seisync.records.record import Record
from seisync.reports.reviews.answers import may_be_the_same
from seisync.reports.reviews.field_agreement import agreements, tidied
from seisync.reports.reviews.questions import ask, ask_if_same
from seisync.reports.reviews.record_standing import source_in_words, standing_in_words
from seisync.reports.wording import with_county_name
from seisync.update.same_as import is_about_a_site, may_be_another, not_to_be_chosen
from seisync.update.surroundings import subject_of
from seisync.web import review_map, review_queue
from seisync.web.comparison import Line, compare, offers
from seisync.web.review_databases import Database
from seisync.web.visits import Visit, Visiting, link

router = APIRouter(prefix="/review")

Fraction = Annotated[float | None, Query(ge=0, le=1)]
_OFFERED = 12
_ON_THE_MAP = ["id", "name", "lon", "lat", EXACTNESS]


@dataclass(frozen=True)
class Case:
    """A review as it is shown."""

    database: Database
    layer: Layer
    evidence: Evidence
    candidate: int
    """Counted from 1, and 0 while none of several is chosen."""
    other: Record | None
    """The record that the reviewer says it is, or is about to."""

    @property
    def review(self) -> Review:
        return self.evidence.review

    @property
    def takes_another(self) -> bool:
        is_named = self.layer.kind.known_by_name
        return is_named and self.review.status in OPEN and may_be_another(self.review.change)

    @property
    def site(self) -> Row:
        """What `other` is said to be: a row of the source, or a missing record."""
        change = self.review.change
        return offers(change)[self.candidate - 1][0] if is_about_a_site(change) else subject_of(self.review)


def _find(visit: Visit, queued_id: str) -> tuple[Database, Review, Layer]:
    database, review_id = visit.databases.holding(queued_id)
    review = find_review(database.workspace, review_id)
    return database, review, layer_of_review(database.workspace, review.id)


def _case(visit: Visit, queued_id: str, same_as: str = "", candidate: int = 0) -> Case:
    database, review, layer = _find(visit, queued_id)
    change, evidence = review.change, database.evidence.of(review, layer)
    if not 0 < candidate <= len(change.candidates):
        accepted = review.answer.source_record if review.answer else None
        unasked = (evidence.choice or 0) if len(change.candidates) > 1 else 1
        candidate = next(
            (n for n, c in enumerate(change.candidates, 1) if c.source_record == accepted), unasked
        )
    is_open, other = review.status in OPEN, None
    if other_id := same_as if is_open else review.same_as:
        standing = standing_of(database.workspace, layer.name, other_id)
        is_active = bool(standing and standing.is_active)
        if is_open and (refusal := not_to_be_chosen(review, other_id, layer, is_active=is_active)):
            raise refusal
        other = standing.record if standing else None
    if other and is_open and not candidate:
        raise InputError(
            Message("{review_id} has several candidates. Open it and choose one.", review_id=review.id)
        )
    if other:
        # What was found answers the review's own question, and not the reviewer's.
        evidence = replace(Evidence.stored(evidence.review), standing=standing)
    return Case(database, layer, evidence, candidate, other)


@router.get("/item")
def item(visit: Visiting, id: str, same_as: str = "", candidate: int = 0) -> Response:
    """With `same_as`, that record stands beside the site, for the reviewer to confirm."""
    case = _case(visit, id, same_as, candidate)
    review, layer, other, standing = case.review, case.layer, case.other, case.evidence.standing
    reviews, is_unlisted = case.database.reviews.frame(), review.question is Question.UNLISTED
    return visit.render(
        "review_item.html",
        case=case,
        review=review,
        change=review.change,
        layer=layer,
        comparisons=_comparisons(case),
        asking=ask_if_same(review, case.site, other) if other else ask(review, layer.shown_label),
        apart_m=metres_between(case.site, other) if other else review.change.distance_m,
        is_site=is_about_a_site(review.change),
        findings=case.evidence.findings,
        advice=case.evidence.advice,
        answer=case.evidence.answer,
        named=case.evidence.record or review.counterpart,
        is_unlisted=is_unlisted,
        standing=standing_in_words(standing, says_if_unlisted=not is_unlisted) if standing else [],
        may_be_the_same=may_be_the_same,
        tidied=tidied,
        source=source_in_words(review.change.source),
        metres_between=metres_between,
        chosen=1 if other else case.candidate,
        batch=review_queue.batch_progress(reviews, review.batch) if review.batch else None,
        sketch=_sketch(visit, case),
    )


def _with_counties_named(row: Row, divisions: Divisions) -> Row:
    """Some sources give the district as a code."""
    district = str(row.get("district") or "")
    name = divisions.name_of(district) if district.isdigit() else None
    return with_county_name(tidied(row), divisions) | ({"district": f"{district} {name}"} if name else {})


def _comparisons(case: Case) -> list[list[Line]]:
    review = case.review
    record, offered = review.record or review.change.old, offers(review.change)
    if case.other:
        record, offered = case.other, [(case.site, {})]
    elif review.counterpart and review.change.kind == "merge":
        offered = [(review.counterpart, review.change.new)]
    elif review.counterpart:
        record = review.counterpart
    if len(offered) > 1:
        offered = [*offered, ({}, {})]  # Our record alone, until a candidate is chosen.
    named = partial(_with_counties_named, divisions=case.database.workspace.region.divisions)
    return [
        compare(case.layer, named(record), named(row), named(new), agreements(record, row | new))
        for row, new in offered
    ]


@router.get("/alike")
def alike(visit: Visiting, id: str) -> Response:
    """The queue, narrowed to the reviews that take the same answer as this one, for a bulk action."""
    database, review, layer = _find(visit, id)
    found = database.evidence.routine_like(review, layer)
    # An empty list would select the whole queue.
    only = ",".join(map(database.queued_as, found)) or id
    return RedirectResponse(link(visit.request, "review", only=only), 303)


@router.get("/records")
def records_to_choose_from(visit: Visiting, id: str, q: str = "") -> Response:
    database, review, layer = _find(visit, id)
    found = records_to_choose(review, database.records.frame(), layer, q, _OFFERED + 1)
    return visit.render("review_records.html", found=found[:_OFFERED], is_cut=len(found) > _OFFERED)


@router.get("/map")
def map_(
    visit: Visiting,
    id: str,
    zoom: int | None = None,
    x: Fraction = None,
    y: Fraction = None,
    position: str = "",
    crs: str = "",
    same_as: str = "",
    candidate: int = 0,
) -> Response:
    case = _case(visit, id, same_as, candidate)
    correction = corrected_position(case.database.workspace, case.review.id, position, crs)
    centre = None if x is None or y is None else (x, y)
    return visit.render("review_map.html", case=case, sketch=_sketch(visit, case, correction, zoom, centre))


def _subjects(case: Case, records: pd.DataFrame) -> list[tuple[str, int, Row]]:
    review = case.review
    if case.other:
        return [
            ("record", 0, case.other),
            ("source" if is_about_a_site(review.change) else "named", 0, case.site),
        ]
    offered = [source_record | new for source_record, new in offers(review.change)]
    # A position from an address is no evidence, so the review does not hold it. It still shows the way.
    record, own = review.record or {}, records["id"] == review.change.record_id
    by_address = rows_of(records.loc[own & records[EXACTNESS].isin(FROM_ADDRESS), _ON_THE_MAP])
    subjects = [("record", 0, record if "lon" in record else next(iter(by_address), record))]
    subjects += [("source", number * (len(offered) > 1), row) for number, row in enumerate(offered, 1)]
    subjects += [
        ("named", 0, row | {"name": row.get("address") or row["name"]}) for row in case.evidence.sights
    ]
    return subjects + [("named", 0, each.values) for each in review.nearby if each.why == "named"]


def _sketch(
    visit: Visit,
    case: Case,
    correction: tuple[float, float] | None = None,
    zoom: int | None = None,
    centre: tuple[float, float] | None = None,
) -> review_map.Sketch | None:
    review, records = case.review, case.database.records.frame()
    records = records[records["layer"] == case.layer.name]
    subjects = _subjects(case, records)
    if review.position_corrected and review.answer:
        correction = correction or (review.answer.new["lon"], review.answer.new["lat"])
    if correction:
        subjects.append(("correction", 0, {"lon": correction[0], "lat": correction[1]}))
    named = (
        [case.other.id] if case.other else [each.record_id for each in review.nearby if each.why == "named"]
    )
    others = ~records["id"].isin([review.change.record_id, *named]) & (records["status"] == "active")
    neighbours = records.loc[others, _ON_THE_MAP]
    # Rows that were added since are records by now, and a label is drawn only where there is room.
    rows = [
        each.values | {"id": None} for each in review.nearby if each.why != "named" and not each.record_id
    ]
    rows += case.evidence.landmarks
    if rows:
        neighbours = pd.concat([neighbours, pd.DataFrame(rows, columns=neighbours.columns)])
    neighbours = neighbours.dropna(subset="lon").astype({"lon": float, "lat": float})
    settings, boundaries = visit.workspace.settings.pages, visit.workspace.region.boundaries
    return review_map.draw(subjects, neighbours, settings, zoom, centre, boundaries)
