"""Positions from addresses in the planner: how exact they are, and that they are evidence for nothing."""

import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest

from seisync.geo.coverage import Coverage
from seisync.geo.exactness import Exactness
from seisync.layers.definition import Approval
from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.acceptance import publish_accepted
from seisync.update.addresses import AddressPlan, Found
from seisync.update.decisions import Decision, record_decisions
from seisync.update.delivery import Delivery, sort_into_sites
from seisync.update.publishing import apply_changes
from seisync.update.reversal import Reversal, reverse_step
from tests.update.model import BAIYANG, QINGXI, SCHOOLS, TODAY, after_night, baseline, delivered, planned

NOW = dt.datetime(2026, 3, 1, 9, tzinfo=dt.UTC)
ADDRESS = "青禾镇松柏路8号"
UNPLACED = {"id": "A", "name": QINGXI["name"], "county_code": "140121", "address": ADDRESS}
ASKING = SCHOOLS.model_copy(update={"approval": Approval(fill="review")})


def answer(exactness="town", lon=112.33, lat=37.62, record_id="A"):
    return Found(record_id, lon, lat, Exactness(exactness), "offline", "青禾超市", "near 青禾超市")


def geocoded(state, *answers, astray=()):
    plan = AddressPlan(state, state.active, astray)
    wanted = {record.id for record in plan.wanting()}
    plan.offer(found for found in answers if found.record_id in wanted)
    routing = plan.route(TODAY)
    return apply_changes(state.with_reviews(routing.reviews), routing.approved)


def placed(exactness="town", *others, **place):
    return geocoded(baseline(UNPLACED, *others), answer(exactness, **place))[0]


def standing(state, record_id="A"):
    record = state.record(record_id)
    return record.get("lon"), record.exactness


def edited(state, record_id="A", kind="edit", **new):
    return apply_changes(state, [Change(kind=kind, record_id=record_id, name="", new=new, evidence="")])[0]


def decided(state, *review_ids, verdict="accept", **more):
    pending = review_ids or [review.id for review in state.reviews.values() if review.status == "pending"]
    decisions = [Decision(review_id=id_, verdict=verdict, **more) for id_ in pending]
    return publish_accepted(record_decisions(state, decisions, "clerk", NOW)).state


def rolled_back(before, after, changes):
    return reverse_step(after, before, after, changes, Reversal("run", "clerk", NOW))[0]


def exported(*rows, authority="poi"):
    """A delivery that says how exact its positions are."""
    stated = pd.Series([row["position_exactness"] for row in rows], dtype="str")
    frame = delivered(*rows).records.assign(position_exactness=stated)
    return Delivery("file", authority, sort_into_sites(frame, SCHOOLS, authority), Coverage())


def test_a_position_is_as_exact_as_its_giver_and_no_record_stores_that():
    state = after_night(
        baseline(QINGXI, UNPLACED | {"id": "C", "name": "云岭中学"}), delivered(QINGXI, BAIYANG)
    )
    assert [record.exactness for record in state.active.values()] == ["surveyed", None, "poi"]
    assert not any("position_exactness" in record or record.is_coarse for record in state.active.values())


@pytest.mark.parametrize(
    ("given", "kept", "is_coarse"),
    [
        ("poi", "street_number", False),
        ("street_number", "street_number", False),
        ("street", "street", True),
        ("village", "village", True),
        ("town", "town", True),
    ],
)
def test_whatever_is_found_by_address_counts_as_from_an_address(given, kept, is_coarse):
    record = placed(given).active["A"]
    assert (record.exactness, record.is_coarse, record.is_from_address) == (kept, is_coarse, True)
    assert record.as_evidence() == baseline(UNPLACED).active["A"]


@pytest.mark.parametrize(("position", "exactness"), [(None, "poi"), ((112.321, 37.6), "surveyed")])
def test_accepting_a_maps_point_keeps_it_a_poi_and_correcting_it_does_not(position, exactness):
    state = after_night(baseline(QINGXI), delivered(QINGXI | {"lon": 112.305}))
    assert standing(decided(state, position=position)) == ((position or [112.305])[0], exactness)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([QINGXI], id="itself, far from the guess"),
        pytest.param([BAIYANG | {"lon": 112.33, "lat": 37.62}], id="a stranger on the guess"),
        pytest.param([QINGXI, QINGXI | {"id": "C", "lon": 112.33, "lat": 37.62}], id="rivals"),
    ],
)
def test_a_record_placed_from_its_address_is_planned_as_one_with_no_position(rows):
    ours, theirs = (planned(it, delivered(*rows)) for it in (placed("street_number"), baseline(UNPLACED)))
    assert (ours.changes, ours.links, ours.missing_ids) == (theirs.changes, theirs.links, theirs.missing_ids)
    assert ours.positions["lon"].isna().all()


def test_a_position_from_an_address_does_not_put_a_record_inside_a_tile():
    tile = replace(delivered(BAIYANG), coverage=Coverage(cells=((112, 37),)))
    assert planned(baseline(QINGXI), tile).missing_ids == {"A"}
    assert planned(placed(), tile).missing_ids == planned(baseline(UNPLACED), tile).missing_ids == set()


@pytest.mark.parametrize(
    ("mode", "guess"),
    [("full-load", (112.33, 37.62)), ("gap-fill", (112.30, 37.6)), ("change-detection", (112.33, 37.62))],
)
def test_it_gives_way_to_a_poi_unasked_even_on_the_same_spot(mode, guess):
    state = placed("street_number", lon=guess[0], lat=guess[1])
    after = after_night(state, delivered(QINGXI), mode)
    assert (standing(after), after.reviews, after.active["A"].placed_from) == ((112.30, "poi"), {}, None)
    (change,) = apply_changes(state, planned(state, delivered(QINGXI), mode).changes)[1]
    assert (change.kind, change.old["lon"], change.old["position_exactness"]) == (
        "locate",
        guess[0],
        "street_number",
    )


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [("town", "village", 112.34), ("village", "village", 112.33), ("street", "town", 112.33)],
)
def test_only_a_more_exact_answer_replaces_another(first, second, kept):
    assert standing(geocoded(placed(first), answer(second, 112.34))[0])[0] == kept


def test_a_surveyed_position_is_never_replaced():
    state = baseline(QINGXI | {"address": ADDRESS})
    plan = AddressPlan(state, state.active)
    plan.offer([answer("street_number")])
    assert (plan.wanting(), plan.route(TODAY).approved) == ([], [])


@pytest.mark.parametrize(
    ("address", "answers", "expected"),
    [
        ("云岭镇", [answer("town", 112.4)], (112.4, "town")),
        ("云岭镇", [], (None, None)),
        (None, [], (None, None)),
    ],
)
def test_a_changed_address_takes_the_position_along(address, answers, expected):
    after, (change,) = geocoded(edited(placed("street_number"), address=address), *answers)
    assert (standing(after), change.old["lon"]) == (expected, 112.33)
    assert geocoded(after, *answers)[1] == []


def test_a_position_outside_the_records_new_county_is_withdrawn_unless_that_was_rolled_back():
    after, changes = geocoded(state := placed(), astray={"A"})
    assert standing(after) == (None, None)
    restored = rolled_back(state, after, changes)
    assert standing(geocoded(restored, astray={"A"})[0]) == (112.33, "town")
    assert standing(after_night(restored, delivered(QINGXI))) == (112.30, "poi")


@pytest.mark.parametrize("how", ["rejected", "rolled back"])
def test_a_refused_guess_is_followed_by_no_other_that_is_no_better_but_bars_no_poi(how):
    guess = answer("village", QINGXI["lon"], QINGXI["lat"])
    if how == "rejected":
        asked = geocoded(baseline(UNPLACED, layer=ASKING), guess)[0]
        state = replace(decided(asked, verdict="reject"), layer=SCHOOLS)
    else:
        state = rolled_back(before := baseline(UNPLACED), *geocoded(before, guess))
    for again in (guess, answer("village"), answer("town"), guess._replace(exactness=Exactness.STREET)):
        assert geocoded(state, again) == (state, [])
    assert standing(geocoded(state, answer("street_number"))[0]) == (112.33, "street_number")
    assert standing(geocoded(edited(state, address="云岭镇"), answer("town"))[0]) == (112.33, "town")
    assert standing(after_night(state, delivered(QINGXI))) == (112.30, "poi")


def test_a_pois_point_that_was_rolled_back_does_not_return_by_its_address():
    before = baseline(UNPLACED)
    state = rolled_back(before, *apply_changes(before, planned(before, delivered(QINGXI)).changes))
    assert geocoded(state, answer("street_number", QINGXI["lon"], QINGXI["lat"]))[1] == []


def test_a_person_may_move_or_empty_it_for_good():
    assert standing(edited(placed(), lon=112.35, lat=37.6)) == (112.35, "surveyed")
    emptied = edited(placed(), lon=None, lat=None)
    assert emptied.active["A"].position == {}
    assert geocoded(emptied, answer("street_number"))[1] == []


@pytest.mark.parametrize(
    ("position", "expected"), [(None, (112.33, "town")), ((112.35, 37.6), (112.35, "surveyed"))]
)
def test_approval_follows_the_setting_for_fills(position, expected):
    state, changes = geocoded(baseline(UNPLACED, layer=ASKING), answer())
    assert (changes, geocoded(state, answer())[0].reviews) == ([], state.reviews)
    state = decided(state, position=position)
    assert standing(state) == expected
    assert (
        standing(after_night(replace(state, layer=SCHOOLS), delivered(QINGXI)))[0]
        == (position or [112.30])[0]
    )


def test_an_open_question_about_the_counterpart_is_not_disturbed():
    rivals = delivered(QINGXI, QINGXI | {"id": "C", "lon": 112.36})
    asked = after_night(baseline(UNPLACED), rivals)
    assert [review.change.kind for review in asked.reviews.values()] == ["match"]
    state = after_night(geocoded(asked, answer())[0], rivals)
    assert (standing(state), state.reviews) == ((112.33, "town"), asked.reviews)
    assert standing(decided(state, candidate=1))[1] == "poi"


def test_of_two_accepted_positions_the_pois_wins():
    state = geocoded(baseline(UNPLACED, layer=ASKING), answer("street_number", 112.3001, 37.6))[0]
    state = after_night(state, delivered(QINGXI))
    assert [review.status for review in state.reviews.values()] == ["pending", "pending"]
    assert standing(decided(state)) == (112.30, "poi")


@pytest.mark.parametrize(
    ("other", "gone", "expected"),
    [
        (BAIYANG, "B", (112.36, "surveyed")),
        (BAIYANG, "A", (112.36, "surveyed")),
        (UNPLACED | {"id": "B"}, "A", (112.33, "town")),
        (UNPLACED | {"id": "B", "address": "云岭镇"}, "A", (None, None)),
    ],
)
def test_a_merger_keeps_the_better_position_with_its_exactness(other, gone, expected):
    (stays,) = {"A", "B"} - {gone}
    assert standing(edited(placed("town", other), gone, "merge", merged_into=stays), stays) == expected


@pytest.mark.parametrize(("row", "expected"), [(QINGXI, (112.30, "poi")), (UNPLACED, (112.33, "town"))])
def test_a_returning_record_keeps_position_and_exactness_in_step(row, expected):
    state = decided(after_night(edited(placed(), kind="retire"), delivered(row)))
    assert ("A" in state.active, standing(state)) == (True, expected)


@pytest.mark.parametrize(
    ("authority", "exactness"),
    [("poi", "surveyed"), ("register", "poi"), ("poi", "town"), ("register", "town")],
)
def test_a_delivery_that_states_an_exactness_keeps_it(authority, exactness):
    delivery = exported(QINGXI | {"address": ADDRESS, "position_exactness": exactness}, authority=authority)
    for state in (LayerState(SCHOOLS), baseline(UNPLACED)):
        (record,) = (after := after_night(state, delivery)).active.values()
        assert (record["lon"], record.exactness) == (112.30, exactness)
        assert planned(after, delivery).changes == []


def test_a_delivered_position_of_another_address_is_not_taken():
    delivery = exported(QINGXI | {"address": "云岭镇", "position_exactness": "town"})
    assert standing(after_night(baseline(UNPLACED), delivery, "gap-fill")) == (None, None)


def test_a_delivered_position_from_an_address_moves_nothing_and_shows_no_datum():
    plan = planned(
        baseline(QINGXI), exported(QINGXI | {"lon": 112.305, "position_exactness": "street_number"})
    )
    assert (plan.changes, plan.has_positions) == ([], False)
    assert plan.positions["lon_source"].isna().tolist() == [True]


@pytest.mark.parametrize(
    ("address", "name", "lon"),
    [("中心街", "柳林镇中学", None), ("中心街", "青禾镇初级中学", 112.33), (ADDRESS, "柳林镇中学", 112.33)],
)
def test_a_position_goes_when_a_new_name_gives_another_town(address, name, lon):
    state = geocoded(baseline(UNPLACED | {"name": "青禾镇中学", "address": address}), answer())[0]
    assert standing(geocoded(edited(state, name=name))[0])[0] == lon


@pytest.mark.parametrize("new", [{"address": "柳林镇"}, {"name": "柳林镇中学"}, {"county_code": "140122"}])
def test_a_position_cannot_be_accepted_once_what_it_was_found_by_has_changed(new):
    state = geocoded(replace(baseline(UNPLACED), layer=ASKING), answer())[0]
    assert standing(decided(state)) == (112.33, "town")
    after = decided(edited(state, **new))
    assert (standing(after), [it.status for it in after.reviews.values()]) == ((None, None), ["withdrawn"])


def test_a_point_that_a_map_has_put_to_review_is_not_asked_about_twice():
    state = after_night(replace(baseline(UNPLACED), layer=ASKING), delivered(QINGXI))
    same = answer("street_number", QINGXI["lon"], QINGXI["lat"])
    assert [len(geocoded(state, found)[0].reviews) for found in (same, answer())] == [1, 2]


@pytest.mark.parametrize(("lon", "listed"), [(112.33, []), (112.37, ["112.370000, 37.620000"])])
def test_coordinates_corrected_under_a_coarse_exactness_are_listed(lon, listed):
    row = QINGXI | {"address": ADDRESS, "lon": lon, "lat": 37.62, "position_exactness": "town"}
    found = planned(placed(), exported(row, authority="register")).disagreements
    assert [it.theirs for it in found if "to surveyed" in it.reason] == listed
