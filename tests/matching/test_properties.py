import time

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisync.layers import find_layer
from seisync.matching import consolidate_sites, match_records
from tests.matching.frames import frame
from tests.matching.synthetic import province

pytestmark = pytest.mark.slow

SCHOOL = find_layer("middle_school")
seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)

names = st.tuples(
    st.sampled_from(["", "云岭县", "太原市"]),
    st.sampled_from(["", "青禾", "东青禾", "松柏"]),
    st.sampled_from(["中学", "第一中学", "二中", "实验学校"]),
    st.sampled_from(["", "", "(南门)", "东校区", "分校", "(旧址)", "(云岭三中)"]),
).map("".join)
rows = st.tuples(
    names, st.sampled_from([None, 0, 20, 40, 250, 900, 4000]), st.sampled_from([None, "松柏路1号"])
)
frames = st.lists(rows, min_size=1, max_size=12, unique=True).map(
    lambda found: frame(*((name, east, {"address": address}) for name, east, address in found))
)


def renumbered(records, seed):
    """The rows in another order under other ids, and the way back to the old ids."""
    shuffled = records.sample(frac=1, random_state=seed)
    ids = [f"n{number}" for number in range(len(records))]
    return shuffled.assign(id=ids), dict(zip(ids, shuffled["id"], strict=True))


def restored(result, key, **columns):
    result = result.assign(
        **{column: result[column].map(ids).astype("str") for column, ids in columns.items()}
    )
    return result.sort_values(key, kind="stable", ignore_index=True)


@seeded
@given(frames, frames, st.integers(0, 99))
def test_links_depend_on_neither_order_nor_ids(left, right, seed):
    (ours, left_ids), (theirs, right_ids) = renumbered(left, seed), renumbered(right, seed + 1)
    again = restored(match_records(ours, theirs, SCHOOL), "left_id", left_id=left_ids, right_id=right_ids)
    pd.testing.assert_frame_equal(again, restored(match_records(left, right, SCHOOL), "left_id"))


@seeded
@given(frames, frames)
def test_each_record_has_one_answer_and_numbered_schools_never_share(left, right):
    links = match_records(left, right, SCHOOL)
    assert links["left_id"].unique().tolist() == left["id"].tolist()
    for _, answers in links.groupby("left_id"):
        assert len(answers) == 1 or (set(answers["decision"]) == {"review"} and len(answers) <= 5)
    matched = links[links["decision"] == "match"].merge(left, left_on="left_id", right_on="id")
    for _, holders in matched[~matched["name"].str.contains("三中")].groupby("right_id")["name"]:
        assert not (holders.str.contains("第一").any() and holders.str.contains("二中").any())


@seeded
@given(frames, st.integers(0, 99))
def test_sites_depend_on_neither_order_nor_ids_and_parts_point_at_sites(pois, seed):
    found = consolidate_sites(pois, SCHOOL)
    shuffled, ids = renumbered(pois, seed)
    again = restored(consolidate_sites(shuffled, SCHOOL), "id", id=ids, site_id=ids)
    pd.testing.assert_frame_equal(again, restored(found, "id"))
    under_review = set(found.loc[found["role"] == "review", "id"])
    assert set(found["site_id"].dropna()) - under_review == set(found.loc[found["role"] == "site", "id"])


@seeded
@given(frames)
def test_a_set_matches_itself(records):
    records = records.assign(lon=112.5 + records.index / 5000, lat=37.8)
    links = match_records(records, records, SCHOOL)
    assert links["right_id"].tolist() == records["id"].tolist()
    assert set(links["decision"]) == {"match"}


@settings(seeded, max_examples=60)
@given(
    st.lists(
        st.text("云岭县第一十百〇O0中学院校区分(（)门原附-+\\ \0\n😀學", max_size=14), min_size=1, max_size=8
    )
)
def test_any_text_gets_an_answer(texts):
    records = frame(*((text, 0, {"address": text, "tel": text, "category": text}) for text in texts))
    assert match_records(records, records, SCHOOL)["left_id"].nunique() == len(texts)
    assert len(consolidate_sites(records, SCHOOL, register=records)) == len(texts)


def test_a_synthetic_province_is_matched():
    left, right = province(3000)
    links = match_records(left, right, SCHOOL).query("decision == 'match'")
    assert (links["left_id"] == links["right_id"]).all()
    assert len(links) >= 0.99 * len(left)


@pytest.mark.parametrize(
    "crowding",
    [{"name": "青禾中学"}, {"lon": 112.5, "lat": 37.8}, {"name": "青禾中学", "lon": None, "lat": None}],
)
def test_a_crowd_costs_no_more_than_its_size(crowding):
    def seconds(count):
        crowd = province(count)[0].assign(county_code="140121", **crowding)
        started = time.process_time()
        match_records(crowd, crowd, SCHOOL)
        consolidate_sites(crowd, SCHOOL)
        return time.process_time() - started

    # Eight times the rows would cost 64 times as much if every pair were compared.
    assert seconds(4000) < 24 * seconds(500)
