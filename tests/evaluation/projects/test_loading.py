import datetime as dt

import pandas as pd
import pytest
import shapely

from seisync import clock
from seisync.errors import SeisyncError
from seisync.evaluation import open_delivery
from seisync.evaluation.projects import load_delivery, open_project
from seisync.evaluation.projects.inbox import load_inbox
from seisync.evaluation.projects.loading import load_database
from seisync.evaluation.projects.records import layer_of, to_frame, to_rows
from seisync.evaluation.projects.resubmission import plan_table
from seisync.pipeline.maintenance.housekeeping import expired_snapshots
from seisync.records.state import LayerState
from seisync.store import Store
from tests.evaluation.projects.small import NAME, database, deliver, load, load_whole, records, shock

SHOCKS = [shock(1, "2001-02-03T04:05:06", 60, 3.1), shock(2, "2002-02-03T04:05:06", 80, 3.2)]


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_exported(found, expected):
    assert found.name == expected.name
    for number, frame in expected.tables.items():
        ours, theirs = frame.reset_index(drop=True), found.tables[number].reset_index(drop=True)
        if "geometry" in ours:
            drawn = [shapely.get_parts(each.pop("geometry").to_numpy()) for each in (ours, theirs)]
            assert shapely.equals_exact(*drawn, tolerance=1e-8, normalize=True).all(), number
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, check_exact=True, obj=str(number))
    assert files_of(found.archive) == files_of(expected.archive)


@pytest.fixture
def extended(whole):
    """With columns that the standard lacks, under names that the store uses itself."""
    copy = whole.copy()
    copy.tables[30] = copy.tables[30].assign(
        origin="承包商", name=copy.tables[30]["DrillHoleID"], 扫描件=b"\0\xff"
    )
    return copy


@pytest.mark.both_stores
@pytest.mark.slow
def test_a_delivery_is_exported_as_it_was_loaded(agency, tmp_path):
    rows = {11: [SHOCKS[1] | {"台站": "甲"}, SHOCKS[0] | {"ModernRegionEarthquakeID": 2}]}
    assert load(agency, rows)["counts"]["imported"] == 3
    agency("evaluation", "export", NAME, "--out", tmp_path / "out" / f"{NAME}.gpkg")
    expected = database(rows)
    expected.archive = next(tmp_path.glob("delivery-*/*YSDA"))
    with open_delivery(tmp_path / "out" / f"{NAME}.gpkg") as found:
        assert_exported(found, expected)
    assert agency("verify", "--json").json["checked"]["projects"] == 1


def test_all_85_tables_round_trip_through_both_formats(agency, extended, tmp_path):
    assert load_whole(agency, extended)["counts"]["imported"] == sum(map(len, extended.tables.values()))
    for suffix in ("gpkg", "gdb"):
        agency("evaluation", "export", NAME, "--out", tmp_path / suffix, "--format", suffix)
        with open_delivery(path := tmp_path / suffix / f"{NAME}.{suffix}") as found:
            assert_exported(found, extended)
            assert load_database(agency.workspace, found, path).report.status == "unchanged"


def test_a_resubmission_shows_what_changed_and_can_be_rolled_back(agency):
    load(agency, {11: SHOCKS})
    agency("evaluation", "approve", NAME)
    again = load(
        agency,
        {
            11: [
                SHOCKS[0] | {"ModernRgnMagnitude": 3.5},
                shock(3, "2003-01-01T01:01:01", 70, 3) | {"ID": NAME[:14] + "NEW#####"},
            ]
        },
    )
    assert [again["counts"][name] for name in ("updated", "imported", "retired")] == [1, 1, 1]
    assert "ModernRgnMagnitude: 3.5 (was" in agency("history", "T11-000001", "--project", NAME).out
    assert agency("evaluation", "list", "--json").json["projects"][0]["approved_on"] is None

    agency("rollback", again["run"], "--project", NAME)
    assert sorted(row["ModernRgnMagnitude"] for row in records(agency, 11)) == [3.1, 3.2]
    assert agency("evaluation", "list", "--json").json["projects"][0]["approved_on"] == "2020-10-20"
    assert agency("runs", "--project", NAME, "--json").json["runs"][2]["rolled_back"]
    assert agency("runs", "--json").json["runs"] == []


def test_rows_with_empty_or_repeated_keys_keep_their_records():
    def row(key, magnitude):
        return {"name": "", "ModernRgnMagnitude": magnitude} | (
            {"ModernRegionEarthquakeID": key} if key else {}
        )

    rows = [row(None, 1), row(None, 1), row(7, 2), row(7, 3)]
    empty = LayerState(layer_of(11))
    changes, ids = plan_table(empty, rows)
    state = empty.apply(changes)[0]
    assert len(state.active) == 4
    assert plan_table(state, rows[::-1]) == ([], [ids[3], ids[2], ids[0], ids[1]])
    changes, _ = plan_table(state, [rows[0], row(7, 2.5), rows[3]])
    assert [(c.kind, c.record_id) for c in changes] == [("update", ids[2]), ("retire", ids[1])]
    assert plan_table(state.apply(changes)[0], rows)[1] == ids


def test_heights_are_kept():
    trace = shapely.LineString([(111, 40, 1050), (112, 41, 1100)])
    rows = to_rows(3, database({3: [{"geometry": trace}]}).tables[3], [], {})
    assert to_frame(3, rows, [], {})["geometry"].iloc[0].wkt == trace.wkt


def test_a_failing_delivery_loads_nothing(agency):
    refused = load(agency, {11: [SHOCKS[0] | {"ModernRgnMagnitude": None}]}, status=3)
    assert refused["status"] == "blocked"
    assert agency.workspace.databases.projects() == agency.workspace.snapshots.sources() == []
    assert "no project" in agency("evaluation", "export", NAME, "--out", agency.folder, status=2).err


def test_a_fault_half_way_publishes_no_table(agency, monkeypatch):
    publish = Store.publish

    def failing(store, step, *more):
        if step.layer == layer_of(11).name:
            raise SeisyncError("The disk is full.")
        return publish(store, step, *more)

    monkeypatch.setattr(Store, "publish", failing)
    with pytest.raises(SeisyncError, match="disk is full"):
        load_delivery(agency.workspace, deliver(agency.folder / "delivery", {11: SHOCKS}))
    assert open_project(agency.workspace, NAME).store.tallies() == {}


@pytest.mark.slow
def test_retention_keeps_deliveries_and_verify_watches_them(agency, monkeypatch):
    agency.configure("[housekeeping]\nkeep_days = 1")
    load(agency)
    load(agency, {11: SHOCKS})
    later = clock.business_date() + dt.timedelta(days=400)
    with monkeypatch.context() as patch:
        patch.setattr(clock, "business_date", lambda moment=None: moment.date() if moment else later)
        assert expired_snapshots(agency.workspace) == []

    with open_project(agency.workspace, NAME).store.writing() as connection:
        connection.exec_driver_sql('UPDATE region_modern_earthquake SET "ModernRgnMagnitude" = 9')
    assert f"seisync adopt --project {NAME}" in agency("verify", status=1).out
    agency("adopt", "--project", NAME, "--discard")
    agency("verify")
    (agency.root / "evaluation" / f"{NAME}.gpkg").unlink()
    assert "is missing" in agency("verify", status=1).out


def test_the_inbox_is_taken_once_and_again_when_it_changes(agency):
    inbox = agency.root / "inbox" / "evaluation"
    deliver(inbox, {11: [SHOCKS[0] | {"ModernRgnMagnitude": None}]})
    assert "Not accepted" in agency("evaluation", "load", status=3).out
    assert "Nothing is new" in agency("evaluation", "load").out
    deliver(inbox, {11: SHOCKS})
    (copying := inbox / f"{NAME}YSDA" / "big.pdf.part").write_text("half")
    assert "waits" in agency("evaluation", "load").out
    copying.unlink()
    assert "3 imported" in agency("evaluation", "load").out


def test_a_broken_link_in_the_inbox_stops_no_other_delivery(agency):
    (inbox := agency.root / "inbox" / "evaluation").mkdir(parents=True, exist_ok=True)
    (inbox / "gone.gpkg").symlink_to(inbox / "nowhere")
    (inbox / "other.zip").write_text("no archive")
    assert {arrival.name for arrival in load_inbox(agency.workspace) if arrival.refused} == {
        "gone.gpkg",
        "other.zip",
    }
