import json
from pathlib import Path

import pytest

from seisync.geo.datum import cgcs2000_to_bd09, cgcs2000_to_gcj02
from tests.agency import TILE_SOURCE, schools, shifted

pytestmark = pytest.mark.both_stores

SCHOOLS = schools(48)
NEW = schools(1, start=60)[0]


def converted(rows, conversion):
    lon, lat = conversion([row["lon"] for row in rows], [row["lat"] for row in rows])
    return [row | {"lon": x, "lat": y} for row, x, y in zip(rows, lon, lat, strict=True)]


def blocked(agency, delivery, *more, **options):
    """Deliver, see that it is blocked and changes nothing, and return the stated causes."""
    before = agency.export(), agency.reviews()
    result = agency.update(delivery, *more, status=3, **options)
    assert result["status"] == "blocked"
    assert (agency.export(), agency.reviews()) == before
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert "Blocked by a quality gate" in page
    assert json.loads(Path(result["report_json"]).read_bytes())["status"] == "blocked"
    return " ".join(line for line in result["problems"] if line.startswith("Blocked"))


@pytest.mark.parametrize("mode", ["full-load", "change-detection", "gap-fill"])
def test_a_header_only_file_is_blocked(agency, mode):
    agency.load(SCHOOLS)
    assert "the delivery is empty" in blocked(agency, agency.file([], list(SCHOOLS[0])), mode=mode)


@pytest.mark.parametrize("mode", ["full-load", "change-detection", "gap-fill"])
@pytest.mark.slow
def test_a_delivery_cut_to_a_third_is_blocked(agency, mode):
    agency.update(SCHOOLS, mode=mode)
    assert "17 rows where the last delivery had 48" in blocked(agency, [*SCHOOLS[:16], NEW], mode=mode)
    # The blocked delivery does not become the yardstick.
    assert "had 48" in blocked(agency, SCHOOLS[:16], mode=mode)


def test_a_first_delivery_cut_to_a_third_is_blocked_by_the_baseline(agency):
    agency.load(SCHOOLS)
    assert "32 of 48 covered records are newly missing" in blocked(agency, [*SCHOOLS[:16], NEW])


def test_one_county_collapsing_is_blocked_though_the_total_holds(agency):
    agency.update(SCHOOLS, mode="gap-fill")
    more = [row for row in schools(32, start=48) if row["district"] == "140105"]
    assert "离石区 (141102) is lowest" in blocked(
        agency, [*SCHOOLS[::2], *SCHOOLS[1:8:2], *more], mode="gap-fill"
    )


def test_one_countys_file_is_no_truncated_province(agency):
    agency.update(SCHOOLS)
    result = agency.update(SCHOOLS[::2])
    assert (result["status"], result["counts"]["missing"], agency.reviews()) == ("unchanged", 0, [])
    assert "not covered this time: 离石区" in " ".join(result["problems"])
    assert "had 48" in blocked(agency, SCHOOLS[:16])


def test_a_missing_tile_retires_nothing(agency):
    agency.load(SCHOOLS)
    agency.update(agency.tiles(SCHOOLS))
    before = agency.export()
    tiles = agency.tiles(SCHOOLS[1:])
    (tiles / "N37E111.gpkg").unlink()
    result = agency.update(tiles)
    assert (result["counts"]["not_covered"], agency.export()) == (24, before)
    assert [review["record_id"] for review in agency.reviews()] == ["S1"]


@pytest.mark.parametrize("mode", ["change-detection", "gap-fill"])
@pytest.mark.parametrize(
    ("delivery", "crs", "cause"),
    [
        (converted(SCHOOLS, cgcs2000_to_gcj02), "cgcs2000", "GCJ-02 that was not converted"),
        (SCHOOLS, "gcj02", "GCJ-02 that was converted twice"),
        (converted(SCHOOLS, cgcs2000_to_bd09), "gcj02", "BD-09 that was read as GCJ-02"),
        ([shifted(row, 0, 130) for row in SCHOOLS], "cgcs2000", "Xi'an 1980"),
    ],
)
@pytest.mark.slow
def test_a_wrong_datum_is_blocked_and_named(agency, mode, delivery, crs, cause):
    agency.load(SCHOOLS)
    assert cause in blocked(agency, [*delivery, NEW], crs=crs, mode=mode)


def test_the_right_datum_moves_nothing(agency):
    agency.load(SCHOOLS)
    result = agency.update(converted(SCHOOLS, cgcs2000_to_gcj02), crs="gcj02")
    assert (result["counts"]["unchanged"], result["problems"]) == (48, [])


def test_too_few_pairs_leave_the_datum_unverified(agency):
    result = agency.update(SCHOOLS, mode="full-load")
    assert "datum unverified" in Path(result["report"]).read_text(encoding="utf-8")
    again = Path(agency.update([*SCHOOLS, NEW])["report"]).read_text(encoding="utf-8")
    assert "datum unverified: 48 of 48 matched records have their position from this source" in again


def test_scattered_moves_are_blocked_but_not_called_a_datum(agency):
    agency.update(SCHOOLS)
    ways = [(400, 0), (-400, 0), (0, 400), (0, -400)]
    cause = blocked(agency, [shifted(row, *ways[number % 4]) for number, row in enumerate(SCHOOLS)])
    assert "48 of 48 places seen before have moved" in cause
    assert "datum" not in cause


def test_bad_rows_are_quarantined_and_many_of_them_block(agency):
    result = agency.update([SCHOOLS[0] | {"lon": 0, "lat": 0}, *SCHOOLS[1:]], mode="full-load")
    (outcome,) = json.loads(Path(result["report_json"]).read_bytes())["outcomes"]
    assert (outcome["balance"]["rows_in"], outcome["balance"]["used"], outcome["balance"]["quarantined"]) == (
        48,
        47,
        1,
    )
    assert outcome["quarantine"][0]["source_row"] == 2
    nameless = [row | {"name": ""} for row in SCHOOLS[:8]]
    assert "8 of 48 rows are quarantined" in blocked(agency, [*nameless, *SCHOOLS[8:]])


def test_a_waiver_needs_a_reason_holds_for_one_check_and_is_recorded(agency):
    agency.update(SCHOOLS, mode="gap-fill")
    short = [*SCHOOLS[:28], NEW]
    assert "Add --reason" in agency.update(short, "--waive", "input.volume", status=2)["error"]
    assert "no check called" in agency.update(short, "--waive", "volume", "--reason", "x", status=2)["error"]
    blocked(agency, short, "--waive", "change.datum", "--reason", "another check", mode="gap-fill")
    result = agency.update(short, "--waive", "input.volume", "--reason", "供应商已确认", mode="gap-fill")
    assert result["status"] == "published"
    assert "供应商已确认" in Path(result["report"]).read_text(encoding="utf-8")
    assert "供应商已确认" in [check["waiver"] for check in agency.workspace.store.steps()[-1].checks]


def test_a_blocked_layer_and_a_broken_source_stop_no_other(agency):
    agency.configure(TILE_SOURCE + '[sources.squares]\ncrs = "cgcs2000"\nsettle_s = 0\nlayers.square = {}')
    squares = [row | {"name": row["name"].replace("中学", "广场")} for row in SCHOOLS]
    agency.deliver("2026-03-01", SCHOOLS)
    agency.deliver("2026-03-01", squares[:10], "squares")
    agency.night("2026-03-01")
    agency.deliver("2026-03-02", SCHOOLS[:10])
    agency.deliver("2026-03-02", squares[:11], "squares")
    statuses = {layer["layer"]: layer["status"] for layer in agency.night("2026-03-02", status=3)["layers"]}
    assert statuses == {"middle_school": "blocked", "square": "published"}

    (agency.root / "inbox/tiles/2026-03-03").mkdir()
    (agency.root / "inbox/tiles/2026-03-03/N37E112.gpkg").write_bytes(b"SQLite format 3\0" + bytes(500))
    agency.deliver("2026-03-03", squares[:12], "squares")
    result = agency.night("2026-03-03", status=2)
    assert {layer["layer"]: layer["status"] for layer in result["layers"]} == {
        "middle_school": "failed",
        "square": "published",
    }
    assert "N37E112.gpkg" in Path(result["report"]).read_text(encoding="utf-8")


def test_a_workspaces_own_suite_replaces_the_built_in_one(agency):
    check = {
        "type": "expect_column_values_to_not_be_null",
        "kwargs": {"column": "tel"},
        "meta": {"check": "input.tel"},
    }
    (agency.root / "expectations").mkdir()
    (agency.root / "expectations/input_rows.json").write_text(json.dumps({"expectations": [check]}))
    assert "input.tel: 48 of 48 rows fail" in blocked(agency, SCHOOLS)


@pytest.mark.one_store
def test_a_source_does_not_verify_its_own_datum_nor_outvote_those_that_can(agency):
    def datum_checks():
        checks = agency.workspace.store.steps()[-1].checks
        return [check["result"] for check in checks if "datum" in check["name"] or "offset" in check["name"]]

    rows = schools(30)
    agency.update(rows[:20], mode="full-load")
    agency.update(rows[:21], mode="full-load")
    assert datum_checks() == ["passed", "failed"]
    agency.load([shifted(row, 500) for row in rows[22:]])
    blocked = agency.update(rows, mode="full-load", status=3)
    assert "wrong datum: the median offset of 8 matched pairs" in blocked["problems"][0]


@pytest.mark.one_store
def test_a_delivery_without_positions_has_no_datum_to_verify(agency):
    agency.load(schools(8))
    unplaced = [{key: row[key] for key in ("id", "name", "district")} for row in schools(8)]
    assert agency.update(unplaced, mode="gap-fill")["problems"] == []
