"""Absence counts only where a source could have listed the record, and retirements hold."""

import pytest

from tests.pipeline.rules.county import (
    CENSUS,
    MAP,
    QINGXI,
    REGISTER,
    asked,
    by_name,
    first_changed,
    listed,
    mapped,
    outcome,
)

YANGQU = ("140122", "阳曲县", 38.06)


@pytest.mark.parametrize(
    "fault",
    [
        {"经度": "村东", "纬度": "37.6"},
        {"学校名称": ""},
        {"学校名称": "青溪中学", "学校标识码": "3.114E+09"},
        {"行政区划代码": "130121"},
    ],
)
def test_a_row_that_cannot_be_used_is_not_missing(agency, fault):
    agency.configure('[approval]\nretire = "auto"')
    agency.update(listed(12))
    found = outcome(agency.update(first_changed(listed(12), **fault)))
    assert (QINGXI in by_name(agency), asked(agency), found.step.counts["missing"]) == (True, [], 0)
    assert [(row["name"], row["reason"]) for row in found.not_found] == [
        (QINGXI, "its row is there, but could not be used")
    ]


def test_a_bad_optional_cell_costs_neither_the_record_nor_its_value(agency):
    agency.configure('[approval]\nretire = "auto"')
    agency.update(listed(12))
    found = outcome(agency.update(first_changed(listed(12), 学生数="几百")))
    assert (by_name(agency)[QINGXI]["pupils"], asked(agency), found.not_found) == ("500", [], [])


def test_a_quarantined_row_that_could_be_anyones_stops_retirement_unasked(agency):
    agency.configure('[approval]\nretire = "auto"')
    agency.update(listed(12))
    agency.update(first_changed(listed(12), 学校名称="", 学校标识码=""))
    assert (QINGXI in by_name(agency), asked(agency)) == (True, [("retire", QINGXI)])


@pytest.mark.parametrize("name", [QINGXI, "青溪中学"])
def test_a_stale_map_does_not_restore_what_the_register_dropped(agency, name):
    agency.load(mapped())
    agency.update(listed()[1:], "--source", "edu")
    agency.accept("--all")
    agency.update(first_changed(mapped(), name=name), "--source", "map")
    assert (len(agency.records()), asked(agency)) == (5, [("restore", name)])


@pytest.mark.parametrize(("source", "returns"), [("one", True), ("other", False)])
def test_a_record_returns_unasked_only_by_the_source_whose_silence_retired_it(agency, source, returns):
    agency.load(mapped())
    agency.update(mapped()[1:], "--source", "one")
    agency.accept("--all")
    agency.update(mapped(), "--source", source)
    assert ("B10" in agency.records(), asked(agency)) == (returns, [] if returns else [("restore", QINGXI)])


def test_a_late_file_loads_its_own_county_and_leaves_the_newer_one_alone(agency):
    agency.update(mapped(), "--date", "2026-03-05")
    late = [*first_changed(mapped(7), tel="110"), *mapped(4, YANGQU)]
    result = agency.update(late, "--date", "2026-03-01")
    assert (result["status"], result["counts"]["added"], result["counts"]["updated"]) == ("published", 4, 0)
    assert [len(agency.records("--as-of", f"2026-03-0{day}")) for day in (4, 5)] == [0, 10]
    assert agency.update(mapped(7), "--date", "2026-03-01")["status"] == "replayed"


@pytest.mark.parametrize("backfilled", [False, True])
def test_late_deliveries_for_two_counties_both_load_behind_a_newer_register(agency, backfilled):
    agency.configure(MAP + REGISTER)
    agency.deliver("2026-03-05", listed(), "edu")
    agency.night("2026-03-05")
    agency.deliver("2026-03-02", mapped(), "map")
    agency.deliver("2026-03-03", mapped(4, YANGQU), "map")
    if backfilled:
        agency("backfill", "--from", "2026-03-02", "--to", "2026-03-03")
    agency.night("2026-03-06")
    assert [bool(record["lon"]) for record in by_name(agency).values()] == [True] * 10
    assert agency.records("--as-of", "2026-03-04") == {}
    assert agency.night("2026-03-07")["status"] == "unchanged"


def test_a_late_table_for_another_year_loads(agency):
    agency.update(CENSUS, "--year", "2020", "--date", "2026-03-05", layer="population")
    earlier = [row | {"常住人口": row["常住人口"] - 900} for row in CENSUS]
    result = agency.update(earlier, "--year", "2010", "--date", "2026-03-01", layer="population")
    assert result["counts"]["added"] == 3
