"""What the commands tell a person who has not read the source."""

import logging

import geopandas as gpd
import pytest
import shapely

from seisync.pipeline import Request, run_night
from tests.agency import TILE_SOURCE, schools, write_rows


def test_a_table_is_never_written_over_a_geopackage(cli, tmp_path):
    (database := tmp_path / "emergency.gpkg").write_bytes(b"kept")
    finished = cli("read", write_rows(tmp_path / "a.csv", schools(2)), "--crs", "wgs84", "--out", database)
    assert (finished.status, database.read_bytes()) == (2, b"kept")
    assert "End the name with .csv" in finished.err


def test_an_export_says_what_a_map_will_lack(agency, tmp_path):
    export = ("export", "--layer", "middle_school", "--out", tmp_path / "out.csv")
    assert "no records to export" in agency(*export).err
    agency.load([*schools(3), *(row | {"lon": "", "lat": ""} for row in schools(2, start=3))])
    assert "2 records of middle_school have no position" in agency(*export).err


def test_the_summary_names_a_broken_rule_and_counts_the_rows_that_it_leaves_out(agency):
    elsewhere = {"district": "140105", "lon": 111.14, "lat": 37.52}
    county = shapely.box(112.4, 37.6, 112.8, 37.9)
    gpd.GeoDataFrame({"adcode": ["140105"]}, geometry=[county], crs=4490).to_file(agency.root / "b.gpkg")
    region = '[region]\ncode = "140105"\nboundaries = "b.gpkg"\nboundaries_crs = "cgcs2000"'
    (agency.root / "seisync.toml").write_text(region, encoding="utf-8")
    rows = [schools(1)[0] | elsewhere, *(row | {"lon": "east"} for row in schools(14, start=2)[::2])]
    problems = agency.load(rows, status=3)["problems"]
    assert '1 of 1 rows fail "Rows lie in the county that they claim"' in "".join(problems)
    assert "Quarantined: 2 more of middle_school. The report's lists.xlsx has them all." in problems


def test_a_layer_that_one_source_failed_is_not_called_quiet(agency):
    agency.configure(TILE_SOURCE + TILE_SOURCE.replace("tiles", "survey"))
    agency.deliver("2026-03-01", schools(2))
    agency.night("2026-03-01")
    agency.deliver("2026-03-02", [{"heading": "no table of schools"}], source="survey")
    assert "Nothing new: middle_school (tiles)\n" in agency("run", "--date", "2026-03-02", status=2).out


@pytest.mark.parametrize("group", [(), ("review",), ("evaluation",), ("risk",)])
def test_help_cuts_no_description_short(cli, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "80")
    commands = cli(*group, "--help").out.partition("Commands:")[2].strip().splitlines()
    assert commands
    assert [line for line in commands if line.endswith("...")] == []


def test_the_demo_shows_progress_and_commands_that_can_be_typed(cli, agency, monkeypatch):
    def one_night(folder, seed, replace):
        agency.configure(TILE_SOURCE)
        yield "Night 1", run_night(agency.workspace, Request())
        logging.getLogger("seisync.pipeline").info("square: reading.")

    monkeypatch.setattr("seisync.demo.run_demo", one_night)
    monkeypatch.setattr("seisync.demo.evaluation.run_project", lambda *_: ())
    # Its maps need `fc-list`, which the empty PATH hides.
    monkeypatch.setattr("seisync.risk.brief.files.write_brief", lambda _, folder: [folder / "brief.docx"])
    monkeypatch.setattr("sys.argv", [".venv/bin/seisync"])
    monkeypatch.setenv("PATH", "")
    finished = cli("demo", agency.root)
    assert finished.err.splitlines()[-1] == "."
    assert "  .venv/bin/seisync status -w " in finished.out
