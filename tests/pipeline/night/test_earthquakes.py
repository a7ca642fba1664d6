"""Catalogues through the whole pipeline. Events are synthetic unless they come from `shared`."""

import datetime as dt

import pytest

from seisync import clock
from tests.sources.fake_feeds import CencServer, FdsnServer

pytestmark = pytest.mark.both_stores

LAYER = "earthquake"
TWO_SOURCES = """
[sources.province]
settle_s = 0
layers.earthquake = {}
[sources.nation]
settle_s = 0
layers.earthquake = {}
[layers.earthquake.events]
prefer = ["province", "nation"]
"""


def event(time, mag=4.0, lon=112.5, **more):
    return {"time": f"2026-01-01T{time}Z", "lon": lon, "lat": 37.5, "mag": mag, "place": "合成地点"} | more


def load(agency, rows, *more, status=0):
    path = agency.file(rows) if isinstance(rows, list) else rows
    return agency("update", path, "--layer", LAYER, "--json", *more, status=status).json


def state(agency):
    return agency.workspace.store.state(agency.workspace.layer(LAYER))


def held(agency, *names):
    rows = sorted(state(agency).active.values(), key=lambda row: row["time"])
    return [(row["time"][11:-1], *(row.get(name) for name in names)) for row in rows]


def test_a_revision_updates_the_record_and_absence_means_nothing(agency):
    load(agency, [event("01:00:00", 5.0, depth=10), event("01:00:06"), event("09:00:00")])
    report = load(agency, [event("01:00:01", 5.2, 112.6), event("01:00:06"), event("01:00:11")])
    assert (report["counts"]["updated"], report["counts"]["added"]) == (1, 1)
    assert held(agency, "id", "magnitude", "lon", "depth_km") == [
        ("01:00:01", "EQK-000001", 5.2, 112.6, 10),
        ("01:00:06", "EQK-000002", 4.0, 112.5, None),
        ("01:00:11", "EQK-000004", 4.0, 112.5, None),
        ("09:00:00", "EQK-000003", 4.0, 112.5, None),
    ]
    assert agency.reviews() == []


def test_an_aftershock_delivered_alone_never_overwrites_its_main_shock(agency):
    load(agency, [event("01:00:00", id="zz1"), event("05:00:00", id="2")])
    load(agency, [event("01:00:05", id="zz2"), event("05:00:08", id="2")])
    assert [time for (time,) in held(agency)] == ["01:00:00", "01:00:05", "05:00:00", "05:00:08"]
    # Without real ids, only a person can tell the second pair from a large revision.
    assert [review["kind"] for review in agency.reviews()] == ["merge"]


@pytest.mark.parametrize("source", ["a", "b"])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.slow
def test_a_coarser_copy_neither_adds_nor_degrades(agency, source, step):
    fine = [event("01:00:02", 3.1), event("01:00:58", 3.5), event("01:01:03", 3.5)]
    coarse = [row | {"time": row["time"][:16] + "Z"} for row in fine]
    for rows, name in [(fine, source), (coarse, "a")][::step]:
        load(agency, rows, "--source", name)
    assert held(agency, "magnitude") == [("01:00:02", 3.1), ("01:00:58", 3.5), ("01:01:03", 3.5)]
    assert agency.reviews() == []


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.slow
def test_the_preferred_origin_wins_in_either_order_and_stays(agency, step):
    agency.configure(TWO_SOURCES)
    deliveries = [
        ("province", [event("01:00:00", 4.6, magType="ML")]),
        ("nation", [event("01:00:04", 4.2, 112.7, magType="Ms", depth=15), event("01:00:15", 3.9)]),
    ]
    for day, (source, rows) in enumerate(deliveries[::step], start=2):
        agency.deliver(f"2026-01-0{day}", rows, source)
    agency.night("2026-01-03")
    assert held(agency, "catalogue", "magnitude", "magnitude_type", "depth_km") == [
        ("01:00:00", "province", 4.6, "ML", 15),
        ("01:00:15", "nation", 3.9, None, None),
    ]
    origins = sorted((link["source"], link["magnitude"]) for link in state(agency).links.values())
    assert origins == [("nation", 3.9), ("nation", 4.2), ("province", 4.6)]
    agency.configure("# any change of settings makes the night plan afresh")
    assert agency.night("2026-01-04")["status"] == "unchanged"


def test_a_doubtful_event_is_on_the_map_while_a_person_decides(agency):
    load(agency, [event("01:00:00"), event("05:00:00")], "--source", "a")
    doubtful = [event("01:00:30"), event("05:00:30")]
    load(agency, doubtful, "--source", "b")
    load(agency, doubtful, "--source", "b")
    same, other = agency.reviews("merge")
    assert len(held(agency)) == 4
    agency.accept(same["id"])
    agency("review", "reject", other["id"])
    assert load(agency, doubtful, "--source", "b")["status"] == "unchanged"
    assert held(agency) == [("01:00:00",), ("05:00:00",), ("05:00:30",)]
    assert agency.reviews() == []


def test_an_older_snapshot_fills_its_gap_and_overwrites_nothing(agency):
    agency.configure(TWO_SOURCES)
    agency.deliver("2026-01-05", [event("01:00:00", 4.8)], "nation")
    agency.night("2026-01-05")
    agency.deliver("2026-01-02", [event("01:00:00", 4.5, depth=8), event("07:00:00")], "nation")
    assert agency.night("2026-01-02")["status"] == "published"
    assert held(agency, "magnitude", "depth_km") == [("01:00:00", 4.8, 8), ("07:00:00", 4.0, None)]
    assert agency.records("--as-of", "2026-01-04", layer=LAYER) == {}
    assert agency.night("2026-01-02")["status"] == "replayed"
    assert agency.night("2026-01-06")["status"] == "unchanged"


def test_a_catalogue_in_the_wrong_zone_is_blocked(agency):
    rows = [event(f"{hour:02d}:{hour:02d}:07") for hour in range(9, 15)]
    load(agency, rows)
    unzoned = [row | {"time": row["time"][:-1]} for row in rows]
    load(agency, unzoned, "--timezone", "beijing", "--source", "b", status=3)
    assert "change.time_zone" in agency.workspace.store.steps(layer=LAYER)[-1].message
    assert len(held(agency)) == 6


def test_what_was_rolled_back_is_not_done_again(agency):
    load(agency, [event("01:00:00")])
    later = [event("01:00:00", 4.4), event("03:00:00")]
    agency("rollback", load(agency, later)["run"])
    assert load(agency, later)["status"] == "unchanged"
    assert held(agency, "magnitude") == [("01:00:00", 4.0)]


def test_an_imported_catalogue_keeps_its_ids_and_its_precision(agency):
    agency.load([event("01:00:07", id="1"), event("02:00:07", id="2")], layer=LAYER)
    load(agency, [event("01:00", depth=9), event("02:00:09", 4.3)])
    assert held(agency, "id", "magnitude", "depth_km") == [
        ("01:00:07", "1", 4.0, 9),
        ("02:00:09", "2", 4.3, None),
    ]


@pytest.mark.slow
def test_feeds_revise_rename_delete_and_backfill(agency, monkeypatch):
    def night(day):
        monkeypatch.setattr(clock, "now", lambda: dt.datetime(2026, 1, day, 2, tzinfo=clock.SHANGHAI))
        return agency.night(f"2026-01-{day:02d}")["status"]

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(clock, "now", lambda: dt.datetime(2026, 1, 1, 20, tzinfo=clock.SHANGHAI))
    with FdsnServer() as usgs, CencServer() as cenc:
        for name, kind, server in (("usgs", "fdsn", usgs), ("cenc", "cenc", cenc)):
            agency.configure(
                f'[sources.{name}]\nkind = "{kind}"\nurl = "{server.url}"\nlayers.earthquake = {{}}'
            )
        for hour in (1, 2, 3):
            usgs.put(f"zz{hour}", f"2026-01-01T0{hour}:00:00")
        cenc.put(1, "2026-01-01 09:00:02")
        night(2)
        assert held(agency, "catalogue") == [("01:00:02", "cenc"), ("02:00:00", "usgs"), ("03:00:00", "usgs")]

        for replaced in ("zz1", "zz2", "zz3"):
            usgs.put(replaced, status="deleted")
        usgs.put("yy3", "2026-01-01T03:00:45", mag=5.5, ids="yy3,zz3")
        night(3)
        assert held(agency, "id", "magnitude") == [
            ("01:00:02", "EQK-000001", 4.3),
            ("03:00:45", "EQK-000003", 5.5),
        ]

        usgs.put("zz2", status="reviewed")
        assert night(4) == "published"
        assert sorted(state(agency).active) == ["EQK-000001", "EQK-000002", "EQK-000003"]
        assert [night(20), night(21)] == ["unchanged", "unchanged"]
        observed = [c["observed"] for step in agency.workspace.store.steps(layer=LAYER) for c in step.checks]
        assert "the catalogue lists no events" in observed

        usgs.put("zz9", "2026-01-10T04:00:00")
        assert agency.night("2026-01-10")["counts"]["added"] == 1
    assert agency.reviews() == []


def test_public_cenc_its_twin_and_usgs_become_one_catalogue(agency, shared):
    folder = shared("data/catalogues")
    assert load(agency, folder / "ceic-2012-2022.xls")["counts"]["added"] == 10_122
    twin = load(agency, folder / "ceic-2012-2022-gbk.csv")
    assert (twin["status"], twin["counts"]["unchanged"]) == ("unchanged", 10_122)
    counts = load(agency, folder / "usgs_query_2015-2025.csv", "--dry-run")["counts"]
    assert 2130 <= 17_391 - counts["added"] <= 2150
