import datetime as dt

import pandas as pd
import pytest

from seisync.language import Message
from seisync.layers import find_layer
from seisync.records.changes import Candidate, Neighbour
from seisync.records.questions import Question
from seisync.records.record import Record
from seisync.reports.reviews.county_evidence import search_county
from seisync.reports.reviews.field_agreement import agreements
from seisync.reports.reviews.missing_records import Reach
from seisync.reports.reviews.record_standing import Listing, Standing, standing_in_words
from tests.agency import shifted
from tests.reports.reviews.test_nearby_findings import FAR, OURS, review_of
from tests.wording import assert_chinese


def told(review, *rows, standing=None, reach=None):
    places = pd.DataFrame([*rows], columns=list(OURS)).assign(id="", layer="")
    places = places.astype({"name": "str", "address": "str", "lon": float, "lat": float})
    found = search_county(review, find_layer("middle_school"), places, standing, reach)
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
    assert "does not show which name" in told(review, row).findings[0]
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


def unlisted(*nearby, name="云岭中学"):
    review = review_of("retire", nearby, asks=Question.UNLISTED)
    return review.model_copy(update={"record": OURS | {"name": name}})


def test_only_a_map_that_was_searched_is_said_to_have_no_trace():
    shop = FAR | {"name": "丹溪药店"}
    found = told(unlisted(), shop, reach=Reach(True, "中学", 20, 8))
    assert found.is_routine
    assert found.findings[0].startswith("No trace")
    assert "never listed 8" in found.findings[-1]
    assert found.advice.startswith("Only the county")
    assert not told(unlisted(), shop).is_routine
    assert not told(unlisted(), shop).findings


@pytest.mark.parametrize(
    ("row", "finding"),
    [
        (OURS | {"name": "云岭松柏双语小学"}, "At its address, under another class"),
        (OURS | {"name": "丹溪驾校"}, "Other places of any kind at its street number"),
        (FAR | {"name": "丹溪药店", "address": "云岭松柏双语中学对面"}, "names it in the address"),
        (FAR | {"name": "云岭松坡双语中学"}, "very like name"),
    ],
)
def test_a_record_with_any_trace_is_not_answered_in_a_group(row, finding):
    found = told(unlisted(name="云岭松柏双语中学"), row, reach=Reach(True))
    assert any(finding in it for it in found.findings)
    assert not found.is_routine


@pytest.mark.parametrize("name", ["云岭中心小学", "云岭第二中学"])
def test_a_name_of_the_same_village_is_no_trace(name):
    assert told(unlisted(), FAR | {"name": name}, reach=Reach(True)).is_routine


@pytest.mark.parametrize(("name", "advice"), [("云岭中学青禾分校", "Answer"), ("丹溪中学", "Ask the county")])
def test_a_record_at_its_number_is_offered_only_under_a_related_name(name, advice):
    peer = Neighbour(why="address", side="record", values=OURS | {"name": name}, record_id="S2")
    assert told(unlisted(peer), reach=Reach(True)).advice.startswith(advice)


def test_a_register_is_cited_with_its_date():
    listing = Listing("roll", "register", "云岭中学", dt.date.min, None, dt.date(2026, 9, 1))
    found = told(unlisted(), standing=Standing(Record(OURS), True, dt.date.min, (listing,)))
    assert found.findings == ["The register roll still listed it on 2026-09-01."]


def test_a_record_without_a_point_is_placed_by_its_address():
    candidate = Candidate(source_record=FAR | {"name": "丹溪中学"}, new={}, evidence="", probability=0.03)
    record = {name: it for name, it in OURS.items() if name not in ("lon", "lat")}
    review = review_of("match", candidates=[candidate]).model_copy(update={"record": record})
    assert told(review, OURS | {"name": "松柏药店"}).advice.startswith("Reject: our address is far")
    assert told(review, FAR | {"name": "松柏药店", "address": "青禾路5号"}).advice is None
    nearby = candidate.model_copy(update={"source_record": FAR | {"address": "青禾路9号"}})
    review = review_of("match", candidates=[nearby]).model_copy(update={"record": record})
    assert told(review, OURS | {"name": "松柏药店"}).findings == [
        "At our record's street number: 松柏药店 · 青禾路3号."
    ]


def site(asks, *nearby, **values):
    evidence = Message("only a part of {whole}", whole="云岭松柏中学")
    review = review_of("add", nearby, asks=asks, source_record=OURS | values)
    change = review.change.model_copy(update={"record_id": None, "evidence": evidence})
    return review.model_copy(update={"record": None, "change": change})


@pytest.mark.parametrize(
    ("record", "advice"),
    [
        (shifted(OURS, 400) | {"name": "丹溪中学(原云岭松柏中学)"}, "Reject, or answer"),
        (shifted(OURS, 100) | {"name": "丹溪中学"}, "Reject: our record"),
        (shifted(OURS, 400) | {"name": "丹溪中学"}, "Reject if"),
        (FAR | {"name": "云岭松柏中学"}, "It is too far"),
    ],
)
def test_a_part_is_set_against_our_records(record, advice):
    places = pd.DataFrame([record]).assign(id="S2", layer="middle_school")
    review = site(Question.PREMISES, name="云岭松柏中学-东门")
    found = search_county(review, find_layer("middle_school"), places)
    assert found.advice.startswith(advice)
    assert_chinese(found.advice)


def test_a_new_sites_point_is_checked_against_its_address():
    shops = [{"name": name, "address": "青禾路7号"} for name in ("丹溪药店", "松柏超市")]
    for point, advice in ((OURS, "Accept"), (FAR, "Do not accept")):
        rows = [shifted(point, 50 * n) | it for n, it in enumerate(shops, 1)]
        assert told(site(Question.POSITION), *rows).advice.startswith(advice)


def test_a_site_far_from_where_the_map_has_our_record_is_other_premises():
    named = Neighbour(why="named", side="record", values=OURS | {"address": FAR["address"]}, record_id="S1")
    assert told(site(Question.DUPLICATE, named), FAR).advice.startswith("Accept")
    assert (
        told(site(Question.DUPLICATE, named), shifted(OURS, 200) | {"address": FAR["address"]}).advice is None
    )
