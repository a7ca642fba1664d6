import datetime as dt

import pandas as pd
import pytest

from seisync.records.changes import Candidate
from seisync.records.questions import Question
from seisync.records.record import Record
from seisync.reports import testimony as hearing
from seisync.reports.findings import Listing, Standing, agreements, standing_in_words
from tests.agency import shifted
from tests.reports.test_findings import FAR, OURS, review_of
from tests.wording import assert_chinese


def told(review, *rows, standing=None):
    places = pd.DataFrame([*rows], columns=list(OURS)).assign(id="", layer="")
    places = places.astype({"name": "str", "address": "str", "lon": float, "lat": float})
    found = hearing.testimony(review, "middle_school", places, standing)
    for line in filter(None, [*found.findings, found.advice, found.evidence]):
        assert_chinese(line)
    return found


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("青禾路1号", "青禾路甲1号", "same street"),
        ("云外大街甲2号", "云岭门外大街甲2号", "same number, like street name"),
        ("青禾乡王家庄村12号", "王家庄12号", "same street number"),
        ("青禾东路1号", "青禾西路1号", "another street"),
        ("青禾镇松柏村南大街一号", "青禾镇松柏村", "same village"),
    ],
)
def test_addresses_are_compared_exactly(one, other, expected):
    assert agreements(OURS | {"address": one}, {"address": other})["address"].text == expected


@pytest.mark.parametrize(("point", "verdict"), [(OURS, "Reject"), (FAR, "Accept")])
def test_strangers_at_our_address_say_which_point_fits_it(point, verdict):
    review, there = review_of("move", source_record=FAR), shifted(point, 40) | {"address": "青禾路3号"}
    assert told(review, there | {"name": "丹溪药店"}).advice.startswith(verdict)
    assert told(review, there | {"name": "云岭中学-东门"}).advice is None


def test_our_name_elsewhere_speaks_against_a_pair():
    row = OURS | {"name": "丹溪中学"}
    review = review_of("match", candidates=[Candidate(source_record=row, new={}, evidence="")])
    assert told(review, row, FAR).advice.startswith("Reject")
    assert told(review, row).advice.startswith("Accept")
    assert told(review).advice is None


def test_a_record_with_a_row_of_its_own_is_not_said_to_be_its_neighbour():
    review = review_of("merge", source_record=OURS | {"name": "丹溪中学"})
    listing = Listing(review.change.source, "poi", "云岭中学", dt.date(2026, 1, 1), None)
    found = told(review, standing=Standing(Record(OURS), True, dt.date.min, (listing,)))
    assert "another row" in found.evidence
    assert found.advice.startswith("Reject")


def test_a_part_on_the_map_speaks_for_a_missing_record():
    review = review_of("retire", asks=Question.UNLISTED)
    assert "still on the map" in told(review, OURS | {"name": "云岭中学-东门"}).advice


def test_an_undated_import_is_given_no_date():
    assert "0001" not in standing_in_words(Standing(Record(OURS), True, dt.date.min, ()))[0]


def test_several_candidates_get_findings_each_and_no_advice():
    rows = [FAR, OURS | {"name": "丹溪中学"}]
    review = review_of("match", candidates=[Candidate(source_record=it, new={}, evidence="") for it in rows])
    found = told(review, *rows)
    assert any(it.startswith("Candidate 2: A map lists our name elsewhere") for it in found.findings)
    assert found.advice is None


def test_an_address_is_quoted_as_written():
    shop = shifted(OURS, 40) | {"name": "丹溪药店", "address": "松柏二街8号"}
    found = told(review_of("move", source_record=FAR), shop)
    assert "Addresses around our point: 松柏二街." in found.findings
    estate = told(review_of("move", source_record=FAR), shop | {"address": "九里庄8号"})
    assert "Addresses around our point: 九里庄." in estate.findings
