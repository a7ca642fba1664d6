"""Findings and advice from a search of the county's other places. They change no plan."""

from collections.abc import Iterator

import pandas as pd

from seisync.language import Message
from seisync.layers import Layer
from seisync.records.changes import Review
from seisync.records.questions import Question
from seisync.reports.reviews.county_search import (
    SearchResult,
)
from seisync.reports.reviews.missing_records import MissingRecord, Reach
from seisync.reports.reviews.nearby_findings import is_suspended
from seisync.reports.reviews.new_sites import NewSite
from seisync.reports.reviews.pairs import RecordAndRow
from seisync.reports.reviews.record_standing import Standing

_MOST_OF_A_CANDIDATE = 2


def search_county(
    review: Review,
    layer: Layer,
    places: pd.DataFrame,
    standing: Standing | None = None,
    reach: Reach | None = None,
) -> SearchResult:
    """Run the search that suits the review's question. `places` is from `KnownPlaces`."""
    question = review.question
    if question in (Question.UNLISTED, Question.CLOSED) and not review.change.source_record:
        return MissingRecord(review, layer, places).run(standing, reach or Reach())
    if is_suspended(review):
        name = (review.change.source_record or {})["name"]
        return SearchResult(evidence=Message("the source lists it as {name}", name=name))
    if review.change.kind == "add":
        return NewSite(review, layer, places).run()
    search = RecordAndRow(review, layer, places)
    if len(review.change.candidates) > 1:
        search.result.findings += _of_each_candidate(review, layer, places)
        search.on_the_field()
    elif question is Question.ONE_INSTITUTION:
        search.on_a_merger(standing)
    elif question in (Question.SAME_PLACE, Question.SUCCESSOR, Question.RENAMED):
        search.on_two_names()
        search.on_two_points(advises=False)
        search.on_our_side()
    elif question in (Question.MOVED, Question.MISPLACED, Question.POSITION):
        search.on_two_points(advises=True)
        search.on_its_grounds()
    return search.result


def _of_each_candidate(review: Review, layer: Layer, places: pd.DataFrame) -> Iterator[str]:
    """Without advice: what speaks for or against one candidate does not weigh the others."""
    for number in range(1, len(review.change.candidates) + 1):
        search = RecordAndRow(review, layer, places, number)
        search.on_two_names()
        search.on_two_points(advises=False, with_surroundings=False)
        for finding in search.result.findings[:_MOST_OF_A_CANDIDATE]:
            yield Message("Candidate {number}: {finding}", number=number, finding=finding)
