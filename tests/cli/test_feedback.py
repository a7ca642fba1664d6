"""What the commands tell a person who has not read the source."""

import pytest

from tests.agency import schools, write_rows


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
