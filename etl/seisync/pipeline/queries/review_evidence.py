"""The reasons, findings and advice of a review, as the page, `review show` and the workbook all give them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import inf

import pyarrow as pa

from seisync.language import Message
from seisync.layers import Layer
from seisync.pipeline.queries.current_rows import CurrentRows
from seisync.pipeline.queries.known_places import KnownPlaces
from seisync.pipeline.queries.review_context import deliveries_in_words, standing_of, with_present_neighbours
from seisync.pipeline.reviews.deciding import find_review
from seisync.records.changes import OPEN, Neighbour, Review, Row, metres_between
from seisync.records.questions import Question
from seisync.reports.reviews.advice import advice
from seisync.reports.reviews.answers import Answer, advised_answer, safe_advice, singled_out
from seisync.reports.reviews.county_evidence import search_county
from seisync.reports.reviews.county_search import SearchResult, counties_of
from seisync.reports.reviews.missing_records import Reach
from seisync.reports.reviews.nearby_findings import findings, has_a_doubtful_point
from seisync.reports.reviews.questions import ask
from seisync.reports.reviews.reasons import names_a_rival, reason_of, reason_to_show
from seisync.reports.reviews.record_standing import Standing
from seisync.store.schema import LINKS, RECORDS
from seisync.workspace import Workspace

_MOST_RELATED = 3
_MOST_ALIKE = 60
_CLOSE_M = 1000


@dataclass(frozen=True)
class Evidence:
    review: Review
    """With today's records among its `nearby`, while it is open."""
    reason: str
    findings: list[str] = field(default_factory=list)
    advice: str | None = None
    standing: Standing | None = None
    landmarks: list[Row] = field(default_factory=list)
    is_routine: bool = False
    """See `SearchResult.is_routine`."""

    sights: list[Row] = field(default_factory=list)
    record: Row | None = None
    """See `SearchResult.record`."""
    deliveries: str | None = None
    is_reworded: bool = False
    """Whether `reason` replaces the stored one, and with it the stored doubt."""
    has_doubtful_point: bool = False
    """Whether our point is a placeholder or outside its county, so that distances from it say nothing."""

    @property
    def answer(self) -> Answer | None:
        """The one that the advice favours. Of several candidates, none is accepted unless it is named."""
        answer = advised_answer(self.advice)
        is_blind = len(self.review.change.candidates) > 1 and not singled_out(self.review)
        return None if is_blind and answer is not Answer.REJECT else answer

    @property
    def choice(self) -> int | None:
        """The candidate that the advice names."""
        return singled_out(self.review) if self.answer is Answer.ACCEPT else None

    @classmethod
    def stored(cls, review: Review) -> "Evidence":
        """From the review alone, with no search."""
        return cls(review, reason_of(review.change, review.record))

    @property
    def reasons_of_candidates(self) -> list[str]:
        ours = self.review.record or {}
        return [reason_to_show(it.evidence, ours, it.source_record) for it in self.review.change.candidates]


def _not_among(occupants: list[Row], nearby: tuple[Neighbour, ...], layer: Layer) -> Iterator[Neighbour]:
    listed = {it.values.get("name") for it in nearby}
    for row in (it for it in occupants if it["name"] not in listed):
        yield Neighbour(
            why="address",
            side="record" if row["id"] else "source",
            values=row,
            record_id=row["id"] if row["layer"] == layer.name else None,
        )


def _without_neighbours_of_our_point(review: Review) -> Review:
    """What stands around a wrong point has nothing to do with the record."""
    theirs, kept = review.change.source_record or {}, []
    for each in review.nearby:
        if each.why != "near":
            kept.append(each)
        elif (metres := metres_between(theirs, each.values)) is not None and metres <= _CLOSE_M:
            kept.append(each.model_copy(update={"why": "near_source"}))
    return review.model_copy(update={"nearby": tuple(kept)})


def _compared_with(review: Review, record: Row) -> Review:
    """With `record` as its counterpart, which the question, the table, the map and the list all follow."""
    values = {name: it for name, it in record.items() if name not in ("layer", "metres")}
    named = Neighbour(
        why="named", side="record", values=values, record_id=record["id"], distance_m=round(record["metres"])
    )
    others = (
        it.model_copy(update={"why": "near" if (it.distance_m or inf) <= _CLOSE_M else "name"})
        if it.why == "named"
        else it
        for it in review.nearby
        if it.record_id != record["id"]
    )
    return review.model_copy(update={"nearby": (named, *others)})


class EvidenceFinder:
    """Keeps what it has read of one database, so that later reviews are quick."""

    def __init__(
        self, workspace: Workspace, reviews: CurrentRows | None = None, records: CurrentRows | None = None
    ) -> None:
        self._workspace, self._places = workspace, KnownPlaces(workspace)
        self._reviews = reviews or CurrentRows.of_reviews(workspace.store)
        self._records = records or CurrentRows.of_records(workspace.store)
        self._deliveries = lru_cache(64)(self._read_deliveries)

    def of(self, review: Review, layer: Layer) -> Evidence:
        """Today's places say nothing about a decision that was made, so that gets only what was stored."""
        if not layer.kind.known_by_name:
            return Evidence.stored(review)
        boundaries, record_id = self._workspace.region.boundaries, review.change.record_id
        standing = standing_of(self._workspace, layer.name, record_id) if record_id else None
        if review.status not in OPEN:
            return replace(Evidence.stored(review), findings=findings(review, boundaries), standing=standing)
        review = with_present_neighbours(review, self._records.frame(), layer)
        result = self._search(review, layer, standing)
        own = findings(
            review, boundaries, of_street=not result.has_placed_address, of_nearby=not result.is_whole
        )
        advised = result.advice or (None if result.withholds_advice else advice(review, boundaries))
        if review.change.kind == "add" and result.record:
            review = _compared_with(review, result.record)
        related = list(self._of_related_reviews(review, layer))
        if has_doubtful_point := has_a_doubtful_point(review, boundaries):
            review = _without_neighbours_of_our_point(review)
        return Evidence(
            review=review.model_copy(
                update={"nearby": (*_not_among(result.occupants, review.nearby, layer), *review.nearby)}
            ),
            reason=result.evidence or reason_of(review.change, review.record),
            findings=list(dict.fromkeys([*result.findings, *own, *related])),
            advice=safe_advice(review, advised),
            standing=standing,
            landmarks=result.landmarks,
            is_routine=result.is_routine,
            sights=result.sights,
            record=result.record,
            deliveries=self._deliveries(layer.name, review.change.source, self._places.last_step),
            is_reworded=bool(result.evidence),
            has_doubtful_point=has_doubtful_point,
        )

    def _read_deliveries(self, layer: str, source: str, _last_step: int | None) -> str | None:
        return deliveries_in_words(self._workspace, layer, source)

    def routine_like(self, review: Review, layer: Layer) -> list[str]:
        """The pending routine reviews of its layer and source, those of its county first."""
        listed = self._reviews.frame()
        listed = listed[
            (listed["layer"] == layer.name)
            & (listed["status"] == "pending")
            & (listed["question"] == Question.UNLISTED)
        ]
        listed = listed.assign(
            other=listed["id"] != review.id, away=listed["county_code"] != review.change.county_code
        )
        first = listed.sort_values(["other", "away", "county_code"])["id"].head(_MOST_ALIKE)
        return [
            each.id
            for each in (find_review(self._workspace, it) for it in first)
            if each.change.source == review.change.source and self.of(each, layer).is_routine
        ]

    def _search(self, review: Review, layer: Layer, standing: Standing | None) -> SearchResult:
        places = self._places.of(counties_of(review), self._records.frame())
        reach = self._reach(review, layer) if review.question is Question.UNLISTED else None
        return search_county(review, layer, places, standing, reach)

    @cached_property
    def _origins(self) -> CurrentRows:
        return CurrentRows(self._workspace.store, RECORDS, {"name": pa.string(), "origin": pa.string()})

    @cached_property
    def _links(self) -> CurrentRows:
        return CurrentRows(self._workspace.store, LINKS, {"source": pa.string(), "record_id": pa.string()})

    def _reach(self, review: Review, layer: Layer) -> Reach:
        """The map's own additions would flatter it, and a record whose pairing is open counts neither way."""
        source, name = review.change.source, review.change.name.partition("（")[0].partition("(")[0]
        is_searched = self._places.has_rows_of(source, counties_of(review))
        words = [*layer.matching.type_words, *layer.matching.possible_words]
        words += [word for kind in layer.kinds.values() for word in kind.words]
        if not (word := max((it for it in words if name.endswith(it)), key=len, default="")):
            return Reach(is_searched)
        records, links, asked = (
            frame[frame["layer"] == layer.name]
            for frame in (self._origins.frame(), self._links.frame(), self._reviews.frame())
        )
        undecided = asked.loc[asked["status"].isin(OPEN) & (asked["candidates"] > 0), "record_id"]
        ids = records.loc[
            (records["status"] == "active")
            & (records["origin"] != source)
            & records["name"].str.contains(word, regex=False)
            & ~records["id"].isin(undecided),
            "id",
        ]
        lacking = ~ids.isin(links.loc[links["source"] == source, "record_id"])
        return Reach(is_searched, word, len(ids), int(lacking.sum()))

    def _of_related_reviews(self, review: Review, layer: Layer) -> Iterator[str]:
        """Open reviews of the record that this one is compared with, or of a rival for its candidate."""
        workspace, listed = self._workspace, self._reviews.frame()
        listed = listed[
            (listed["layer"] == layer.name) & listed["status"].isin(OPEN) & (listed["id"] != review.id)
        ]
        named = [each.record_id for each in review.nearby if each.why == "named" and each.record_id]
        for id_ in listed.loc[listed["record_id"].isin(named), "id"].head(_MOST_RELATED):
            yield Message(
                "The record compared here has an open review of its own, {review}: {question}",
                review=id_,
                question=ask(find_review(workspace, id_), layer.shown_label).text,
            )
        contested = {
            it.source_record.get("id") for it in review.change.candidates if names_a_rival(it.evidence)
        }
        around = [each.record_id for each in review.nearby if each.record_id] if contested else []
        for id_ in listed.loc[listed["record_id"].isin(around), "id"]:
            rival = find_review(workspace, id_).change
            for row in (
                it.source_record for it in rival.candidates if it.source_record.get("id") in contested
            ):
                yield Message(
                    "The other record that fits {theirs} is our {name}, in review {review}.",
                    theirs=row.get("name", ""),
                    name=rival.name,
                    review=id_,
                )
