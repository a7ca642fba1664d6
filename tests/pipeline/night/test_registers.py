import json
from pathlib import Path

import pytest

from tests.agency import schools, shifted

pytestmark = pytest.mark.both_stores

PLACES = schools(4)
LISTED = [
    {"学校标识码": f"411409000{number}", "学校名称": name, "所在地": "太原市", "办学层次": "本科"}
    for number, name in enumerate(["青溪学院", "柳岭理工大学", "松川师范学院"])
]
POIS = [
    PLACES[0] | {"name": "青溪学院"},
    shifted(PLACES[0], 6000) | {"id": "C", "name": "青溪学院(东校区)"},
    PLACES[2] | {"name": "柳岭理工大学"},
]


def university(agency, rows, *more, **options):
    return agency.update(rows, *more, layer="university", **options)


def by_name(agency):
    return {row["name"]: row for row in agency.records(layer="university").values()}


def test_a_register_gets_positions_from_pois_and_gives_its_attributes(agency):
    university(agency, LISTED, "--source", "register", mode="full-load")
    university(agency, POIS, "--register", agency.file(LISTED), mode="full-load")
    university(agency, LISTED, "--source", "register", mode="full-load")
    records = by_name(agency)
    assert {name: bool(row["lon"]) for name, row in records.items()} == {
        "青溪学院": True,
        "青溪学院(东校区)": True,
        "柳岭理工大学": True,
        "松川师范学院": False,
    }
    assert {(row["level"], row["confirmed_by"]) for row in records.values()} == {("本科", "register")}
    assert records["青溪学院"]["county_code"] == "140105"


def test_the_report_reconciles_sites_with_the_register(agency):
    stray = PLACES[3] | {"name": "云湾科技大学"}
    result = university(agency, [*POIS, stray], "--register", agency.file(LISTED), mode="full-load")
    found = json.loads(Path(result["report_json"]).read_bytes())["outcomes"][0]["reconciliation"]
    assert [row["name"] for row in found["without_site"]] == ["松川师范学院"]
    assert [row["name"] for row in found["without_institution"]] == ["云湾科技大学"]


def test_a_code_carries_a_rename_and_the_map_cannot_undo_it_but_no_campus_name_is_composed(agency):
    university(agency, LISTED, "--source", "register")
    university(agency, POIS, "--register", agency.file(LISTED), mode="full-load")
    university(agency, LISTED, "--source", "register")
    before = by_name(agency)
    university(agency, [LISTED[0] | {"学校名称": "鹤汀大学"}, *LISTED[1:]], "--source", "register")
    after = by_name(agency)
    assert after["鹤汀大学"]["id"] == before["青溪学院"]["id"]
    assert after["青溪学院(东校区)"] == before["青溪学院(东校区)"]
    assert university(agency, POIS)["status"] == "unchanged"
    assert [(review["kind"], review["name"]) for review in agency.reviews()] == [
        ("rename", "青溪学院(东校区)")
    ]


def test_a_new_code_is_a_new_institution_however_alike_the_name(agency):
    university(agency, LISTED)
    result = university(agency, [LISTED[0] | {"学校标识码": "4114099999"}, *LISTED[1:]])
    assert (result["counts"]["added"], [review["name"] for review in agency.reviews("retire")]) == (
        1,
        ["青溪学院"],
    )
