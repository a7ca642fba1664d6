"""What the deliveries after an operator's own change make of it."""

import datetime as dt

import pytest

from seisync import pipeline
from seisync.api import verify_workspace
from seisync.errors import ConflictError, InputError
from tests.agency import schools, shifted
from tests.pipeline.editing.conftest import ROWS
from tests.review_desk import raise_reviews, rivals

NEW = schools(14)[12]


def is_quiet(office, rows, **how):
    return (office.deliver(rows, **how).status, office.asked()) == ("unchanged", [])


def renumbered(rows):
    return [shifted(row, 9) | {"id": f"P{number}"} for number, row in enumerate(reversed(rows))]


def test_no_source_undoes_an_edit_asks_about_it_or_doubles_the_record(office):
    office.do("edit", "S1", values={"name": "鹤汀实验学校", "tel": ""})
    office.do("edit", "S3", shifted(ROWS[2], 0, 300))
    far = office.do("edit", "S5", shifted(ROWS[1], 900, 900), values={"name": "雁栖书院"})
    assert any("from 小店区 (140105) to 离石区 (141102)" in it for it in far.outcomes[0].warnings)
    edited = office.state().active
    assert (edited["S5"]["county_code"], edited["S5"].exactness) == ("141102", "surveyed")

    assert is_quiet(office, ROWS)
    assert is_quiet(office, renumbered(ROWS), mode="gap-fill")
    # This source has no links, and finds the records under their former names and at their former places.
    assert is_quiet(office, renumbered(ROWS), source="second")
    assert office.deliver(ROWS, date=dt.date(2026, 3, 1)).status == "replayed"
    assert office.state().active == edited

    office.deliver([*ROWS[:2], shifted(ROWS[2], 0, -400), *ROWS[3:]])
    assert office.asked() == [("move", "S3")]
    assert verify_workspace(office.workspace).sound


def test_an_edit_shows_from_its_date_and_outlasts_the_rollback_of_a_night(office):
    night = office.deliver([*ROWS, NEW])
    office.desk.today += dt.timedelta(days=1)
    office.do("edit", "MID-000001", values={"学生数": "１２００人"})
    days = [office.desk.export(office.desk.today - dt.timedelta(days=back)) for back in (1, 0)]
    assert [day["MID-000001"].get("pupils") for day in days] == [None, 1200]
    with pytest.raises(InputError, match="Later runs changed"):
        office.roll_back(night)


def test_a_retired_record_stays_out_until_it_is_restored(office):
    office.do("retire", "S1")
    assert is_quiet(office, ROWS)
    assert is_quiet(office, renumbered(ROWS), source="second")
    office.do("restore", "S1")
    assert office.state().active["S1"]["tel"] == ROWS[0]["tel"]
    assert is_quiet(office, ROWS)


def test_a_restored_record_is_not_asked_about_while_the_map_still_lacks_it(office):
    office.deliver(ROWS[1:])
    office.accept("MID-R1")
    office.do("restore", "S1")
    assert is_quiet(office, ROWS[1:])
    office.deliver(ROWS)
    office.deliver(ROWS[1:])
    assert office.asked() == [("retire", "S1")]


def test_a_record_added_by_hand_is_not_missed_and_later_matched(office):
    added = office.do("add", at=shifted(NEW, 30), values={"name": NEW["name"], "tel": "0351-1"})
    office.do("edit", "MID-000001", values={"tel": ""})
    assert added.counts["added"] == 1
    assert office.state().active["MID-000001"]["county_code"] == NEW["district"]
    assert is_quiet(office, ROWS)
    assert is_quiet(office, [*ROWS, NEW | {"tel": "0351-1"}], mode="gap-fill")
    office.deliver(ROWS)
    assert office.asked() == [("retire", "MID-000001")]


def test_a_survivor_takes_the_links_and_values_and_keeps_its_name_and_place(office):
    office.do("add", at=shifted(ROWS[0], 0, 500), values={"name": "鹤汀实验学校"})
    merger = office.do("merge", "S1", into="MID-000001")
    office.do("merge", "S3", into="S5")
    state = office.state()
    assert state.link("file-middle_school", "MID-000001")["source_id"] == "S1"
    assert state.active["MID-000001"]["tel"] == ROWS[0]["tel"]
    assert is_quiet(office, ROWS)

    office.roll_back(merger)
    office.do("restore", "S3")
    assert "tel" not in office.state().active["MID-000001"]
    assert is_quiet(office, ROWS)
    assert len(office.state().active) == 13


def test_an_edit_withdraws_what_it_answers_and_its_rollback_asks_again(office):
    rows = [shifted(ROWS[0], 0, 400), *ROWS[1:]]
    office.deliver(rows)
    edit = office.do("edit", "S1", shifted(ROWS[0], 300))
    assert "MID-R1" in edit.outcomes[0].warnings[-1]
    with pytest.raises(ConflictError, match="withdrawn"):
        office.accept("MID-R1")
    assert is_quiet(office, rows)

    office.roll_back(edit)
    assert office.state().active["S1"]["lon"] == ROWS[0]["lon"]
    office.deliver(rows)
    assert office.asked() == [("move", "S1")]


def test_no_review_that_would_undo_an_edit_is_left(office):
    question = rivals(ROWS[0])
    first, second = question.candidates
    question = question.model_copy(
        update={"candidates": (first, second.model_copy(update={"new": {"tel": "1"}}))}
    )
    addition = {"kind": "add", "record_id": None, "candidates": (), "name": NEW["name"]}
    addition["new"] = {column: NEW[column] for column in ("name", "lon", "lat")}
    raise_reviews(office.workspace, [question, question.model_copy(update=addition), rivals(ROWS[2])])
    pipeline.decide(
        office.workspace, [pipeline.Decision(review_id="MID-R3", verdict="accept")], publish=False
    )

    office.do("edit", "S1", values={"tel": "0351-2"})
    office.do("add", at=NEW, values={"name": NEW["name"]})
    office.do("edit", "S3", values={"address": "松柏路1号"})
    assert [review.status for review in office.state().reviews.values()] == ["withdrawn"] * 3


def test_a_row_of_a_keyed_table_is_corrected_added_and_retired_for_good(office):
    stock = [
        {"depot": "云岭库", "name": name, "quantity": 5, "county_code": "140105"} for name in ("帐蓬", "棉被")
    ]
    office.load(stock, "supply_stock")
    tents, quilts = sorted(office.state("supply_stock").active.values(), key=lambda it: it.name)
    with pytest.raises(InputError, match="already has this key"):
        office.do("edit", tents.id, values={"name": "棉被"})
    office.do("edit", tents.id, values={"name": "帐篷"})
    office.do("retire", quilts.id)
    with pytest.raises(InputError, match="Restore it"):
        office.do("add", layer="supply_stock", values={"depot": "云岭库", "name": "棉被"})
    office.do(
        "add", layer="supply_stock", values={"depot": "云岭库", "name": "折叠床", "county_code": "小店区"}
    )

    office.deliver(stock, "supply_stock", mode="gap-fill")
    assert sorted(it.name for it in office.state("supply_stock").active.values()) == ["帐篷", "折叠床"]
    assert office.asked("supply_stock") == []


def test_an_event_added_by_hand_keeps_its_values_against_a_catalogue(office):
    typed = {"time": "2026-02-01 14:28:04+08:00", "magnitude": "4.2"}
    office.do("add", at=ROWS[0], layer="earthquake", values=typed)
    with pytest.raises(InputError, match="looks like"):
        office.do("add", at=shifted(ROWS[0], 2000), layer="earthquake", values=typed)
    listed = {"time": "2026-02-01T06:28:05Z", "longitude": 112.57, "latitude": 37.74, "mag": 4.4}
    office.deliver([listed], "earthquake")
    (event,) = office.state("earthquake").active.values()
    assert event["magnitude"] == 4.2
    office.do("retire", event.id)
    office.deliver([listed], "earthquake")
    assert (office.state("earthquake").active, office.asked("earthquake")) == ({}, [])


def test_a_line_keeps_its_edited_values_and_stays_retired(office):
    lines = [
        {"name": name, "age_text": "Q3", "WKT": f"LINESTRING (112.5 {lat}, 112.6 {lat + 0.05})"}
        for name, lat in (("青溪断裂", 37.5), ("云岭断裂", 37.8))
    ]
    office.deliver(lines, "fault")
    kept, gone = office.state("fault").active
    with pytest.raises(InputError, match="Edit that in a GIS"):
        office.do("edit", kept, ROWS[0])
    office.do("edit", kept, values={"age_text": "Q4", "name": ""})
    office.do("retire", gone)
    assert (office.deliver(lines, "fault").status, office.asked("fault")) == ("unchanged", [])
    assert [(it.name, it["last_active"]) for it in office.state("fault").active.values()] == [("", "Q4")]
