"""Filters over a layer, and finding a record's history by its name."""

import pytest

from seisync.pipeline import layer_records
from seisync.pipeline.queries.layer_rows import Filters, layer_rows
from tests.agency import schools
from tests.layer_shelf import BEFORE, HOSPITALS, LAYER, shelf

AT_H3 = (HOSPITALS[2]["lon"], HOSPITALS[2]["lat"]) * 2


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    return shelf(tmp_path_factory)


@pytest.fixture(scope="module")
def workspace(stocked):
    return stocked.workspace


@pytest.mark.parametrize(
    ("filters", "ids"),
    [
        (Filters(text="玉河"), ["H1"]),
        (Filters(text="雲嶺"), ["H1"]),
        (Filters(text="松柏a区医院"), ["H3"]),
        (Filters(text="清泉路８号　松柏"), ["H3"]),
        (Filters(text="ｈ60"), ["H60"]),
        (Filters(text="玉河卫生院云岭"), []),
        (Filters(text=".*"), []),
        (Filters(text="青禾"), []),
        (Filters(status="retired"), ["H2"]),
        (Filters(text="青禾", status="any"), ["H2"]),
        (Filters(position="none"), ["H5"]),
        (Filters(position="coarse"), ["H3"]),
        (Filters(position="exact", text="白杨"), ["H6"]),
        (Filters(confirmed=True), ["H1"]),
        (Filters(confirmed=False, text="卫生院"), []),
        (Filters(kind="township_centre"), ["H1"]),
        (Filters(county=HOSPITALS[6]["district"], text="鹤汀"), ["H7"]),
        (Filters(county="none"), []),
        (Filters(box=AT_H3), ["H3"]),
        (Filters(box=(170, 0, -170, 60)), []),
        (Filters(box=(100, 0, -170, 60), text="白杨"), ["H6"]),
    ],
)
def test_filters(workspace, filters, ids):
    assert layer_rows(workspace, LAYER).matching(filters)["id"].tolist() == ids


@pytest.mark.parametrize(
    ("box", "count"),
    [((112.85, 38.55, 112.86, 38.65), 1), ((112.8, 38.5, 112.9, 38.55), 0), ((112.6, 38.6, 112.6, 38.6), 1)],
)
def test_a_box_takes_a_line_that_it_touches(workspace, box, count):
    assert len(layer_rows(workspace, "fault").matching(Filters(box=box))) == count


@pytest.mark.parametrize(
    ("as_of", "first"), [(None, ["玉河卫生院", "松柏"]), (BEFORE, ["云岭卫生院", "青禾"])]
)
def test_unfiltered_rows_are_the_export(workspace, as_of, first):
    found = layer_rows(workspace, LAYER, as_of).matching(Filters()).reset_index(drop=True)
    assert found.equals(layer_records(workspace, LAYER, as_of))
    assert all(map(str.startswith, found["name"], first))


@pytest.mark.both_stores
def test_rows_are_kept_until_the_layer_changes(agency):
    workspace = agency.workspace
    empty = layer_rows(workspace, "middle_school")
    assert empty.matching(Filters(text="中学", county="140105", position="coarse", box=AT_H3)).empty
    assert layer_rows(workspace, "middle_school") is empty
    agency.load(schools(3))
    assert len(layer_rows(workspace, "middle_school").records) == 3


@pytest.mark.parametrize(
    ("given", "shown", "listed"),
    [
        ("H1", ["H1"], None),
        ("云岭卫生院", ["H1"], ["H1"]),
        ("青禾", ["H2"], ["H2"]),
        ("白楊醫院", ["H5"], ["H5", "H6"]),
        ("鹤汀医院", ["H7", "H8"], ["H7", "H8"]),
    ],
)
def test_history_takes_a_name(stocked, given, shown, listed):
    answer = stocked("history", given, "--json").json
    assert [found["record_id"] for found in answer["records"]] == shown
    assert answer.get("matches") == listed or [match["record_id"] for match in answer["matches"]] == listed


def test_history_lists_several_hits_and_shows_one(stocked):
    several = stocked("history", "云岭").out
    assert all(text in several for text in ("2 records", "H1", "hospital", "F1", "fault", "小店区"))
    assert "Run " not in several
    assert "Run " in stocked("history", "云岭", "--layer", "fault").out


def test_history_never_takes_a_part_of_an_id_for_a_record(stocked):
    assert "No record has the id or name H" in stocked("history", "H", status=2).err
