import datetime as dt

import pandas as pd
import pytest
import shapely

from seisync.geo.boundaries import Boundaries
from seisync.geo.coverage import Coverage
from seisync.layers import find_layer
from seisync.pipeline.queries.review_context import with_present_neighbours
from seisync.records.changes import Candidate, Change, Neighbour, Review
from seisync.records.questions import Question
from seisync.records.state import LayerState, frame_of
from seisync.reports.reviews.advice import advice
from seisync.reports.reviews.field_agreement import agreements
from seisync.reports.reviews.nearby_findings import findings
from seisync.update.delivery import Delivery
from seisync.update.surroundings import with_surroundings
from tests.agency import shifted
from tests.wording import assert_chinese

OURS = {
    "id": "S1",
    "name": "云岭中学",
    "address": "青禾路3号",
    "county_code": "140105",
    "lon": 112.5,
    "lat": 37.7,
}
FAR = shifted(OURS, 9000) | {"id": "P1", "address": "松柏街8号"}


def review_of(kind, nearby=(), **details):
    change = Change(kind=kind, name="云岭中学", evidence="", record_id="S1", authority="poi", **details)
    return Review(id="R1", status="pending", change=change, record=OURS, nearby=nearby, raised_on=dt.date.min)


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ({"address": "云岭县青禾路3"}, {"address": "same street number"}),
        ({"address": "青禾路9号"}, {"address": "same street"}),
        ({"address": "松柏街3号"}, {"address": "another street"}),
        ({"address": "大院内"}, {"address": "not comparable"}),
        ({"tel": "5700001"}, {"tel": "same number"}),
        ({"tel": "5700002", "county_code": "140106"}, {"tel": "differs", "county_code": "differs"}),
        ({"county_code": "140100"}, {}),
    ],
)
def test_agreements_and_differences_are_told(theirs, expected):
    ours = OURS | {"address": "青禾路3号电话：0351-5700001"}
    assert {name: found.text for name, found in agreements(ours, theirs).items()} == expected


def test_the_planners_word_on_the_question_outlives_any_wording():
    assert review_of("retire", asks=Question.UNLISTED).question is Question.UNLISTED
    assert review_of("update", asks=Question.MISPLACED).question is Question.VALUES


@pytest.mark.parametrize(("place", "verdict"), [(OURS, "Reject"), (FAR, "Accept")])
def test_a_move_is_judged_by_where_our_street_and_county_lie(place, verdict):
    street = Neighbour(why="street", side="source", values=shifted(place, 200))
    county = Boundaries({"140105": shapely.Point(place["lon"], place["lat"]).buffer(0.01)})
    for nearby, boundaries in (([street], None), ([], county)):
        review = review_of("move", nearby, source_record=FAR)
        assert advice(review, boundaries).startswith(verdict)
        [finding] = findings(review, boundaries)
        assert_chinese(finding)
    assert advice(review_of("move", source_record=FAR)) is None


def test_a_pair_is_judged_by_its_addresses():
    def told(*rows):
        return advice(
            review_of("match", candidates=[Candidate(source_record=it, new={}, evidence="") for it in rows])
        )

    assert told(FAR, OURS).startswith("Accept candidate 2, 云岭中学")
    assert told(FAR, OURS | {"name": "丹溪中学"}).startswith("The evidence is divided")
    assert told(OURS | {"name": "丹溪中学"}) is None
    assert "speaks against" in told(FAR)
    assert told({"name": "丹溪中学"}) is None


def test_a_missing_record_shows_what_the_delivery_has_in_its_place():
    layer, missing = find_layer("middle_school"), review_of("retire", asks=Question.UNLISTED)
    assert advice(missing).startswith("Only the county")
    rows = [
        FAR | {"id": "P1", "name": "丹溪超市", "address": "青禾路3号"},
        FAR | {"id": "P2", "name": "云岭实验中学"},
        shifted(OURS, 20) | {"id": "P3", "name": "松柏驾校", "address": None},
        shifted(OURS, 200) | {"id": "P4", "name": "松柏饭店", "address": None},
    ]
    records = frame_of(rows, layer).assign(role=["other", "site", "other", "other"])
    [review] = with_surroundings(
        [missing], LayerState(layer), Delivery("map", "poi", records, Coverage()), []
    )
    assert findings(review) == [
        "At our record's street number: 丹溪超市.",
        "The closest names: 云岭实验中学.",
        "On its spot: 松柏驾校.",
    ]
    assert [each.set_aside for each in review.nearby] == [None, "other", "other"]
    assert "Same as" in advice(review)


def test_a_row_at_our_address_is_said_to_be_no_candidate():
    rows = [OURS | {"id": "P2"}, OURS | {"id": "P3", "name": "丹溪中学"}]
    review = review_of(
        "match",
        [Neighbour(why="address", side="source", values=row) for row in rows],
        candidates=[Candidate(source_record=row, new={}, evidence="") for row in (FAR, rows[0])],
    )
    assert findings(review) == ["At our record's street number, but not a candidate: 丹溪中学."]


def test_a_part_is_not_to_take_the_name_of_a_record_beyond_its_grounds():
    school = Neighbour(why="name", side="record", values=OURS, record_id="S1", distance_m=400)
    assert advice(review_of("add", [school], asks=Question.PREMISES)).startswith("We already have 云岭中学")
    assert advice(review_of("add", asks=Question.PREMISES)) is None


def test_records_on_one_placeholder_are_not_on_each_others_spot():
    row = OURS | {"id": "S2", "name": "丹溪中学", "address": "大院内", "county_code": "140106"}
    stranger = Neighbour(why="near", side="record", values=row, record_id="S2", distance_m=0)
    review = review_of("retire", [stranger], asks=Question.UNLISTED)
    [finding] = findings(review)
    assert finding.startswith("Our point is doubtful")
    assert_chinese(finding)
    assert "Same as" not in advice(review)


def test_a_missing_records_point_outside_its_county_is_doubted():
    county = Boundaries({"140105": shapely.Point(FAR["lon"], FAR["lat"]).buffer(0.01)})
    assert "outside the record's own county" in findings(review_of("retire"), county)[0]


def test_a_street_that_is_only_alike_is_not_called_ours():
    addresses = ["青禾路9号", "青禾西路5号", "松柏街3号"]
    nearby = [
        Neighbour(why="street", side="source", values=FAR | {"address": it}, distance_m=9000)
        for it in addresses
    ]
    records = pd.DataFrame([OURS]).assign(layer="middle_school", status="active", position_exactness=None)
    review = with_present_neighbours(review_of("retire", nearby), records, find_layer("middle_school"))
    assert [each.values["address"] for each in review.nearby] == ["青禾路9号"]


def test_a_move_to_another_number_is_not_said_to_be_to_our_own_address():
    review = review_of("move", asks=Question.MISPLACED, source_record=FAR | {"address": "青禾路甲3号"})
    assert "our own address" not in advice(review)


@pytest.mark.parametrize("name", ["云岭青禾大学附属实验中学", "丹溪学校"])
def test_two_records_at_one_number_are_never_advised_apart_on_their_names(name):
    other = Neighbour(why="named", side="record", values=OURS | {"name": name}, record_id="S2")
    assert "Reject" not in (advice(review_of("merge", [other])) or "")


def test_a_like_name_far_off_in_another_county_is_not_the_parts_institution():
    far = Neighbour(
        why="name", side="record", values=FAR | {"county_code": "140106"}, record_id="S2", distance_m=9000
    )
    review = review_of("add", [far], asks=Question.PREMISES, county_code="140105")
    assert advice(review) is None


def test_a_successor_in_another_county_shares_only_a_wrong_point():
    row = OURS | {"name": "丹溪中学", "address": "松柏街8号", "county_code": "140106"}
    for theirs, is_refused in ((row, True), (row | {"county_code": "140105"}, False)):
        candidates = [Candidate(source_record=theirs, new={}, evidence="")]
        found = advice(review_of("rename", source_record=theirs, candidates=candidates))
        assert (found or "").startswith("Reject") is is_refused
