import csv
import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from seisync.evaluation import check_delivery
from seisync.evaluation.dictionary import tables
from seisync.evaluation.projects.faults import alike_names
from seisync.evaluation.projects.loading import load_database, load_delivery
from seisync.language import translate_stored
from seisync.store import Store
from tests.evaluation.projects.small import (
    GEOD,
    NAME,
    catalogue,
    load,
    north,
    records,
    shapes_file,
    shock,
    sync,
)

EVENTS = [
    ("2019-03-01 02:00:00", 26.5, 3.0),
    ("2019-04-01 10:00:00", 27.5, 3.1),
    ("2019-05-01 10:00:00", 151.5, 4.7),
    ("2019-06-01 10:00:00", 152.5, 3.3),
    ("2021-07-01 03:04:05", 10, 5.2),
]


def magnitudes(agency, number):
    rows = records(agency, number, synced=True)
    return sorted(value for row in rows for name, value in row.items() if name.endswith("Magnitude"))


def reviews(agency):
    return agency("review", "list", "--project", NAME, "--json").json["reviews"]


def outcomes_of(run):
    return json.loads(Path(run["report_json"]).read_bytes())["outcomes"]


def exported(path, number):
    """One table of an export. Reading all 85 takes seconds."""
    return pyogrio.read_dataframe(path, layer=tables()[number].name)


def line(*corners):
    return shapely.LineString([north(*corner) for corner in corners])


@pytest.mark.slow
def test_events_go_to_their_tables_by_distance_from_the_boundary(agency, tmp_path, monkeypatch):
    load(agency)
    catalogue(agency, EVENTS)
    (run,) = sync(agency)
    assert [magnitudes(agency, n) for n in (10, 11, 18, 19)] == [[4.7, 5.2], [3.0, 3.1], [5.2], [3.0]]
    assert records(agency, 19)[0]["NearFieldModEarthquakeTime"] == "2019-03-01T02:00:00"
    assert "a circle of the stated area" in run["layers"][0]["message"]
    (alert,) = run["problems"]
    assert "after 2020-10-20: M5.2 at 2021年7月1日03时04分05秒, 8.0 km" in alert
    for outcome in outcomes_of(run):
        said = [
            outcome["step"]["message"],
            *outcome["warnings"],
            *(c["evidence"] for c in outcome["changes"]),
        ]
        assert all(translate_stored(text, "zh") != text for text in said)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_state", lambda *_: pytest.fail("a quiet night read a layer"))
        assert sync(agency) == []

    agency("evaluation", "export", NAME, "--out", tmp_path / "now", "--format", "gpkg", "--current")
    path = tmp_path / "now" / f"{NAME}.gpkg"
    assert exported(path, 10)["Remarks"].str.startswith("seisync 同步 synced EQK-").tolist() == [True] * 2

    # A contractor may build the next delivery on that export.
    assert load_delivery(agency.workspace, path).check.findings == ()
    sync(agency)
    assert [len(records(agency, n)) for n in (10, 11, 18, 19)] == [2, 2, 1, 1]
    assert reviews(agency) == []


@pytest.mark.parametrize(("mode", "expected"), [("change-detection", [[4.8], []]), ("gap-fill", [[], [4.6]])])
@pytest.mark.slow
def test_a_revision_moves_a_synced_row_only_in_change_detection(agency, mode, expected):
    agency.configure(f'earthquake_mode = "{mode}"')
    load(agency)
    catalogue(agency, [("2019-03-01 02:00:00", 60, 4.6)])
    sync(agency)
    catalogue(agency, [("2019-03-01 02:00:01", 60, 4.8)])
    sync(agency)
    assert [magnitudes(agency, n) for n in (10, 11)] == expected


@pytest.mark.slow
def test_a_delivered_row_changes_only_by_review(agency, tmp_path):
    times = ["2001-02-03T04:05:06", "2002-02-03T04:05:06", "2003-02-03T00:00:00", "2004-02-03T04:05:06"]
    load(agency, {11: [shock(at, time, 60, 3.0) for at, time in enumerate(times, 1)]})
    listed = [("2001-02-03 04:05:06", 3.4), ("2002-02-03 04:05:06", 3), ("2003-02-03 01:00:00", 3)]
    catalogue(agency, [(time, 60, size) for time, size in [*listed, ("2004-02-03 12:05:06", 3)]])
    sync(agency)
    assert [row["ModernRgnMagnitude"] for row in records(agency, 11)] == [3.0] * 4
    size, zone = reviews(agency)
    assert size["new"] == {"ModernRgnMagnitude": 3.4}
    assert zone["new"] == {"ModernRgnEarthquakeTime": "2004-02-03T12:05:06"}

    agency("review", "accept", size["id"], "--project", NAME)
    agency("review", "reject", zone["id"], "--project", NAME)
    assert sync(agency) == reviews(agency) == []
    for flag, expected in (("--delivered", 3.0), ("--current", 3.4)):
        agency("evaluation", "export", NAME, "--out", tmp_path / flag[2:] / f"{NAME}.gdb", flag)
        assert exported(tmp_path / flag[2:] / f"{NAME}.gdb", 11)["ModernRgnMagnitude"].iloc[0] == expected


def test_the_nightly_run_syncs_and_a_rollback_holds(agency):
    agency.configure("[sources.cenc]\nsettle_s = 0\nlayers.earthquake = {}")
    load(agency)
    (agency.root / "inbox" / "evaluation").mkdir()
    lon, lat = north(10)
    event = {"发震时刻（北京时间）": "2021-07-01 03:04:05", "经度": lon, "纬度": lat, "震级": 5.2}
    agency.deliver("2021-07-02", [event], source="cenc")
    agency("run", "--dry-run")
    assert records(agency, 18) == []
    (alert,) = [line for line in agency("run", "--json").json["problems"] if NAME in line]
    assert f"Project {NAME}. A destructive earthquake struck the near field" in alert
    assert not any("evaluation" in line for line in agency("run", "--json").json["problems"])

    agency("rollback", agency("runs", "--project", NAME, "--json").json["runs"][-1]["run"], "--project", NAME)
    sync(agency)
    assert records(agency, 18) == records(agency, 10) == []


@pytest.mark.parametrize(
    ("ours", "theirs", "alike"),
    [
        ("大青山山前断裂带", "大青山前断裂", True),
        ("大青山山前断裂（F1）", "大青山山前断裂东段", True),
        ("乌拉山北缘断裂", "乌拉山南缘断裂", False),
        ("乌拉山山前断裂", "大青山山前断裂", False),
    ],
)
def test_fault_names(ours, theirs, alike):
    assert alike_names(ours, theirs) is alike


def test_faults_are_matched_by_name_and_place(agency, tmp_path):
    delivered = {"RegionFaultID": 1, "RgnFaultName": "合成山山前断裂带", "RgnFaultStrike": "E"}
    load(agency, {3: [delivered | {"RgnFaultLatestActiveAge": "Qp3", "geometry": line((60, -30), (60, 30))}]})
    faults = [
        {"name": "合成山前断裂", "age": "全新世", "geometry": line((61, -20), (61, 0))},
        {"name": "另名断裂", "age": None, "geometry": line((60.2, 5), (60.2, 25))},
        {"name": "新断裂", "age": None, "geometry": line((30, -10), (10, 10))},
        {"name": None, "age": None, "geometry": line((90, 0), (100, 0))},
    ]
    agency.update(shapes_file(tmp_path / "faults.gpkg", faults), layer="fault")
    (run,) = sync(agency)
    (added,), (near,) = records(agency, 3, synced=True), records(agency, 13)
    assert (added["RgnFaultName"], added["RgnFaultStrike"]) == ("新断裂", "NW")
    assert near["DistanceToTargetArea"] == pytest.approx(12.14, abs=0.05)
    assert "the fault has no name" in outcomes_of(run)[0]["notes"][0]
    rival, age = reviews(agency)
    assert (rival["kind"], rival["name"]) == ("add", "另名断裂")
    assert age["new"] == {"RgnFaultLatestActiveAge": "Q4"}


def test_only_an_approved_project_fills_the_emergency_database(agency, whole):
    assert load_database(agency.workspace, whole, whole.archive).report.status == "published"
    sync(agency)
    assert agency.workspace.store.tallies() == {}
    agency("evaluation", "approve", NAME)
    assert [run["status"] for run in sync(agency)] == ["published"] * 3
    holes = agency.table("borehole").set_index("name")
    assert holes["depth_m"].to_dict() == whole.tables[30].set_index("DrillHoleID")["DrillHoleDepth"].to_dict()
    assert len(agency.table("site_class")) == len(whole.tables[36])
    assert "合成山前断裂" in set(agency.table("fault")["name"])
    assert sync(agency) == records(agency, 3, synced=True) == []


def test_an_outline_elsewhere_is_refused(agency, tmp_path):
    outline = shapes_file(tmp_path / "far.gpkg", [{"geometry": shapely.box(112.7, 40.7, 112.8, 40.8)}])
    assert "km from the centre" in load(agency, None, "--outline", outline, status=2)["error"]


def test_the_real_catalogue_and_faults_match_a_geodesic_count(agency, shared, tmp_path):
    outline = shapely.box(111.64, 40.76, 111.76, 40.84)
    load(agency, None, "--outline", shapes_file(tmp_path / "site.gpkg", [{"geometry": outline}]))
    events, faults = (
        shared("data/catalogues/ceic-2012-2022.xls"),
        shared("data/faults/CN-faults_2021_utf8.gmt"),
    )
    agency.update(events, layer="earthquake", crs="wgs84")
    agency.update(faults, layer="fault", crs="wgs84")
    (run,) = sync(agency)
    assert "the supplied outline site.gpkg" in run["layers"][0]["message"]

    # The count shares nothing with the sync: its own parsing, and the ellipsoid point by point.
    edge = shapely.get_coordinates(outline.exterior.segmentize(0.002))

    def km(points):
        points = np.array(
            [point for point in points if abs(point[0] - 111.7) < 3 and abs(point[1] - 40.8) < 2]
        )
        if not len(points) or shapely.contains_xy(outline, points).any():
            return 0 if len(points) else np.inf
        ends = np.repeat(points, len(edge), axis=0), np.tile(edge, (len(points), 1))
        return GEOD.inv(*ends[0].T, *ends[1].T)[2].min() / 1000

    with shared("data/catalogues/ceic-2012-2022-gbk.csv").open(encoding="gbk", newline="") as file:
        listed = [
            row for row in list(csv.reader(file))[1:] if not any(w in row[5] for w in ("塌陷", "爆", "矿震"))
        ]
    shocks = [(km([(float(row[3]), float(row[2]))]), float(row[1])) for row in listed]
    traces = []
    for text in faults.read_text(encoding="utf-8").split("\n# @D")[1:]:
        head, *lines = text.splitlines()
        parts = [part.splitlines() for part in "\n".join(lines).split(">")]
        drawn = [[tuple(map(float, xy.split()[:2])) for xy in part if xy[:1].isdigit()] for part in parts]
        dense = shapely.MultiLineString([part for part in drawn if len(part) > 1]).segmentize(0.01)
        traces.append((km(shapely.get_coordinates(dense)), head.split("|")[4].strip('" ')))
    expected = {}
    for (fault, major, minor), reach in (((3, 10, 11), 150), ((13, 18, 19), 25)):
        expected[fault] = sum(apart <= reach and bool(name) for apart, name in traces)
        expected[major] = sum(apart <= reach and size >= 4.7 for apart, size in shocks)
        expected[minor] = sum(apart <= reach and 0 < size < 4.7 for apart, size in shocks)
    assert expected[3] > 5 < expected[11]
    assert {number: len(records(agency, number)) for number in expected} == expected
    agency("evaluation", "export", NAME, "--out", tmp_path / "now", "--current")
    assert check_delivery(tmp_path / "now" / f"{NAME}.gdb").errors == 0
