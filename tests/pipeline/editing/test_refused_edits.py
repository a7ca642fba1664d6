"""Edits that are not made, and leave no run."""

import pytest

from seisync.errors import ConflictError, InputError
from seisync.workspace import Workspace
from tests.agency import shifted
from tests.pipeline.editing.conftest import ROWS
from tests.wording import assert_chinese

BEIJING = {"lon": 116.4, "lat": 39.9}
REFUSED = [
    ("edit", "S1", {}, "Say what to change"),
    ("edit", "S1", {"values": {"tel": "1"}, "reason": " "}, "Give a reason"),
    ("edit", "S99", {"values": {"tel": "1"}}, "No record has the id"),
    ("edit", "S1", {"position": "112.56,37.73"}, "which system"),
    ("edit", "S1", {"position": "nan,nan", "crs": "gcj02"}, "Check the digits|no position"),
    ("edit", "S1", {"at": {"lon": 37.73, "lat": 112.56}}, "swapped"),
    ("edit", "S1", {"at": BEIJING}, "outside 山西省"),
    ("edit", "S1", {"at": ROWS[1], "values": {"county_code": "140105"}}, "claims 小店区"),
    ("edit", "S1", {"values": {"county_code": "离石区"}}, "claims 离石区"),
    ("edit", "S1", {"values": {"district": "离石区"}}, "claims 离石区"),
    ("edit", "S1", {"values": {"county_code": "110105"}}, "no division of 山西省"),
    ("edit", "S2", {"values": {"tel": "1"}}, "is retired"),
    ("edit", "S3", {"values": {"pupils": "9"}}, "edit from a GIS"),
    ("retire", "S1", {"values": {"tel": "1"}}, "does not apply"),
    ("merge", "S1", {"into": "S1"}, "into itself"),
    ("merge", "S1", {"into": "S2"}, "is retired"),
    ("merge", "S1", {"into": "S3"}, "edit from a GIS"),
    ("merge", "S1", {"into": "H1"}, "one layer"),
    ("retire", "S4", {}, "Several layers"),
    ("add", None, {"values": {"name": "鹤汀中学"}}, "a position, or at least its county"),
    ("add", None, {"at": ROWS[0]}, "name is required"),
    ("add", None, {"at": shifted(ROWS[0], 40), "values": {"name": ROWS[0]["name"]}}, r"\(S1\).*--anyway"),
    ("add", None, {"at": ROWS[1], "values": {"name": ROWS[1]["name"]}}, r"\(S2\), which is retired"),
    ("add", None, {"layer": "road", "values": {"name": "云岭路"}}, "Draw it in a GIS"),
    ("add", None, {"layer": "population", "at": ROWS[0]}, "plain table"),
]


def test_what_cannot_be_done_is_refused_in_both_languages_without_a_run(office):
    office.load([ROWS[0] | {"id": "H1", "name": "云岭医院"}, ROWS[3] | {"name": "松柏医院"}], "hospital")
    office.do("retire", "S2")
    office.desk.edit("S3", "tel", "0351-9")
    runs = office.workspace.store.runs()
    for action, record_id, more, cause in REFUSED:
        with pytest.raises(InputError, match=cause) as refusal:
            office.do(action, record_id, **more)
        assert_chinese(refusal.value.args[0])
    assert office.do("edit", "S1", ROWS[0], values={"tel": ROWS[0]["tel"], "address": ""}) is None
    assert office.do("restore", "S1") is None
    assert office.do("retire", "S1", dry_run=True).status == "planned"
    assert office.workspace.store.runs() == runs

    office.do("retire", "S4", layer="hospital")
    assert "S4" in office.state().active
    office.do("edit", "S1", values={"pupils": "9"})
    office.desk.adopt()
    assert office.state().active["S3"]["tel"] == "0351-9"


def test_an_edit_of_a_version_that_is_no_longer_the_last_is_refused(office):
    office.do("edit", "S1", values={"tel": "0351-1"}, seen={"S1": 1})
    with pytest.raises(ConflictError, match="changed by 王芳"):
        office.do("edit", "S1", values={"tel": "0351-2"}, seen={"S1": 1})
    assert office.state().active["S1"]["tel"] == "0351-1"


def test_a_row_of_statistics_takes_its_level_and_county_from_its_division(office):
    row = {"name": "小店区", "division": "140105", "year": "2020", "population": "135.7万"}
    office.do("add", layer="population", values=row)
    (added,) = office.state("population").active.values()
    assert (added["level"], added["county_code"], added["population"]) == ("county", "140105", 1_357_000)
    with pytest.raises(InputError, match="already has this key"):
        office.do("add", layer="population", values=row)
    with pytest.raises(InputError, match="cannot be merged"):
        office.do("merge", added.id, into="S1")


def test_a_gate_blocks_an_edit_while_another_record_breaks_it_unless_it_is_waived(office):
    office.do("edit", "S3", values={"pupils": "900"})
    with (office.workspace.root / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write("\n[layers.middle_school.fields.pupils]\nmaximum = 500\n")
    office.workspace = Workspace.open(office.workspace.root)
    blocked = office.do("edit", "S1", values={"pupils": "400"})
    assert (blocked.exit_status, office.state().active["S1"].get("pupils")) == (3, None)
    failed = [check.name for check in blocked.outcomes[0].checks if check.blocks]
    assert office.do("edit", "S1", values={"pupils": "400"}, waive=failed).status == "published"
