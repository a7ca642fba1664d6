"""Nights that would publish wrong names or figures, and checks that had nothing to go by."""

import json
from pathlib import Path

import pytest

from tests.agency import CORES, schools

CENSUS = {"140105": 1357242, "140106": 594238, "140121": 344472, "140122": 128483, "140123": 91208}


def checks(result):
    (outcome,) = json.loads(Path(result["report_json"]).read_bytes())["outcomes"]
    return {check["name"]: check for check in outcome["checks"]}


def failed(result):
    return {name for name, check in checks(result).items() if check["result"] == "failed"}


def census(agency, figures, year, *more, header="常住人口", status=0, command="update"):
    path = agency.file([{"行政区划代码": code, header: people} for code, people in figures.items()])
    return agency(command, path, "--layer", "population", "--year", year, "--json", *more, status=status).json


def times(factor):
    return {code: round(people * factor) for code, people in CENSUS.items()}


def test_a_code_column_that_slipped_a_row_renames_nothing(agency):
    def register(slip, status=0):
        rows = [
            {
                "学校标识码": f"31140000{10 + (at + slip) % 12}",
                "学校名称": f"{core}中学",
                "行政区划代码": "140121",
            }
            for at, core in enumerate(CORES[:108:7][:12])
        ]
        return agency.update(rows, status=status)

    register(0)
    before = agency.export()
    assert "change.renamed_share" in failed(register(1, status=3))
    assert (agency.export(), agency.reviews()) == (before, [])


@pytest.mark.parametrize("command", ["update", "import"])
def test_an_impossible_figure_blocks_a_first_load(agency, command):
    result = census(agency, CENSUS | {"140123": 912080000}, 2020, command=command, status=3)
    assert failed(result) == {"input.figures"}
    assert [row["population"] for row in checks(result)["input.figures"]["failing_rows"]] == [912080000]


def test_a_census_may_be_revised_but_no_division_may_jump(agency):
    census(agency, CENSUS, 2020)
    before = agency.export(layer="population")
    assert "input.figures" in failed(census(agency, CENSUS, 2020, header="常住人口（万人）", status=3))
    census(agency, times(0), 2020, status=3)
    assert failed(census(agency, CENSUS | {"140123": 9120}, 2020, status=3)) == {"change.jumps"}
    assert agency.export(layer="population") == before
    assert failed(census(agency, times(1.03), 2020)) == set()


def test_a_new_year_is_held_against_the_nearest(agency):
    census(agency, CENSUS, 2020)
    assert failed(census(agency, CENSUS, 2021, status=3)) == {"change.repeated_year"}
    assert failed(census(agency, times(0.6), 2010)) == set()
    leap = times(1.01) | {"140123": 912080}
    result = census(agency, leap, 2021, status=3)
    assert checks(result)["change.jumps"]["failing_rows"][0]["population"] == "91208 → 912080"
    assert (
        census(agency, leap, 2021, "--waive", "change.jumps", "--reason", "区划调整")["status"] == "published"
    )
    assert failed(census(agency, leap, 2021)) == set()


def test_a_first_load_without_boundaries_passes_only_what_it_checked(agency):
    agency.configure("builtin_boundaries = false")
    found = checks(agency.update(schools(8)))
    idle = {name for name, check in found.items() if check["result"] == "not applicable"}
    assert idle >= {"input.county_position", "change.renamed_share", "change.mixed_up_share", "change.jumps"}
    assert found["input.county_position"]["observed"] == "no county boundaries are loaded"


def test_no_check_on_rows_passes_an_empty_delivery(agency):
    found = checks(agency.update(agency.file([], list(schools(1)[0])), status=3))
    assert [name for name, check in found.items() if check["result"] == "passed"] == []
