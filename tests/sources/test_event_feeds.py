import datetime as dt

import pytest

from seisync import clock
from seisync.errors import SeisyncError, TransientError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from tests.sources.fake_feeds import CencServer, FdsnServer


@pytest.fixture
def on(monkeypatch):
    """Set the clock to a day of January 2026."""
    return lambda day: monkeypatch.setattr(
        clock, "now", lambda: dt.datetime(2026, 1, day, 2, tzinfo=clock.SHANGHAI)
    )


@pytest.fixture
def fdsn(on):
    on(1)
    with FdsnServer() as server:
        server.settings = {"kind": "fdsn", "url": f"{server.url}/fdsnws/event/1", "start": "2020-01-01"}
        yield server


@pytest.fixture
def ids(store):
    def read(pulled):
        with store.open(pulled.taken[0]) as path:
            reading = read_records(path, find_layer("earthquake"), ReadOptions())
        assert reading.quarantine.empty
        return sorted(reading.records["id"]) + [f"-{each}" for each in reading.deletions["id"]]

    return read


@pytest.mark.parametrize("format", ["geojson", "text"])
def test_pages_stay_under_the_cap_and_lose_no_event_on_their_edges(fdsn, night, ids, format):
    fdsn.cap = 7
    for number in range(20):
        fdsn.put(f"zz{number:02d}", f"2025-06-01T00:00:{number // 3:02d}.250")
    assert ids(night(1, fdsn.settings | {"format": format, "max_events": 20})) == sorted(fdsn.events)
    assert [request.query["limit"] for request in fdsn.requests[:3]] == ["20", "10", "5"]


def test_more_events_in_one_instant_than_a_page_holds_is_an_error(fdsn, night, store):
    for number in range(4):
        fdsn.put(f"zz{number}", "2025-06-01T00:00:00")
    with pytest.raises(SeisyncError, match="Raise max_events"):
        night(1, fdsn.settings | {"max_events": 3})
    assert store.list("poi") == []


def test_later_nights_ask_for_revisions_and_deletions_of_old_events(fdsn, night, ids, on):
    for name in ("kept", "revised", "deleted"):
        fdsn.put(name, "2021-06-01T00:00:00")
    night(10, fdsn.settings)
    on(19)
    fdsn.put("revised", mag=4.4)
    fdsn.put("deleted", status="deleted")
    assert ids(night(20, fdsn.settings)) == ["revised", "-deleted"]
    # The day's second snapshot replaces its first, so it must hold as much.
    fdsn.put("new", "2026-01-18T00:00:00")
    assert ids(night(20, fdsn.settings)) == ["new", "revised", "-deleted"]
    wider = fdsn.settings | {"min_magnitude": 2, "box": [110, 34, 115, 41]}
    assert "kept" in ids(night(21, wider))
    assert fdsn.requests[-1].query.items() >= {"minmagnitude": "2.0", "maxlatitude": "41.0"}.items()


def test_a_backfill_fetches_its_own_day_in_beijing_once(fdsn, night, ids):
    times = ("04T15:59:59.999", "04T16:00:00", "05T15:59:59.999", "05T16:00:00")
    for number, time in enumerate(times):
        fdsn.put(f"zz{number}", f"2026-01-{time}")
    assert ids(night(5, fdsn.settings, today=20)) == ["zz1", "zz2"]
    assert night(5, fdsn.settings, today=20).taken == night(25, fdsn.settings, today=20).taken == []
    assert len(fdsn.requests) == 1
    assert len(ids(night(20, fdsn.settings))) == 4


@pytest.mark.parametrize("format", ["geojson", "text"])
def test_a_day_without_events_is_a_snapshot_too(fdsn, night, ids, format):
    assert ids(night(1, fdsn.settings | {"format": format})) == []


def test_passing_faults_are_retried_and_the_secret_is_never_shown(
    fdsn, night, ids, waits, exposed, monkeypatch
):
    monkeypatch.setenv("FEED_TOKEN", "token-4711")
    settings = fdsn.settings | {"secret_env": "FEED_TOKEN", "retries": 2}
    fdsn.put("zz1", "2025-06-01T00:00:00")
    fdsn.script = [(503, {}, b""), (200, {}, b'{"features": [')]
    assert ids(night(1, settings)) == ["zz1"]
    assert waits == [1, 2]
    assert fdsn.requests[-1].headers["Authorization"] == "Bearer token-4711"
    fdsn.script = [(200, {}, b"<html>token-4711</html>")] * 3
    with pytest.raises(TransientError, match="no list of events") as raised:
        night(2, settings)
    assert "token-4711" not in exposed(raised.value)


@pytest.mark.parametrize(
    ("service", "format"),
    [
        (FdsnServer.like_isc, "geojson"),
        (FdsnServer.like_seiscomp, "geojson"),
        (FdsnServer.like_seiscomp, "text"),
    ],
)
def test_isc_and_seiscomp_give_revisions_on_later_nights(fdsn, night, ids, on, store, service, format):
    service(fdsn)
    settings = fdsn.settings | {"format": format, "max_events": 3}
    for number in range(3):
        fdsn.put(f"zz{number}", f"2021-06-0{number + 1}T00:00:00")
    assert ids(night(10, settings)) == sorted(fdsn.events)
    on(19)
    fdsn.put("zz1", mag=5.5)
    later = night(20, settings)
    with store.open(later.taken[0]) as path:
        records = read_records(path, find_layer("earthquake"), ReadOptions()).records
    assert records.set_index("id").loc["zz1", "magnitude"] == 5.5
    assert ["tells of no deletions" in it for it in later.warnings] == [True] * (format == "geojson")


@pytest.mark.parametrize(
    "quirk",
    [
        {"most_matches": 60},
        {"silent_cap": 100},
        {"parameters": {"format", "orderby", "starttime", "endtime"}, "most_matches": 60},
        {"header": "\ufeff# A note\nEventID | Time | Latitude | Longitude | Depth/km | Author | Catalog | "
         "Contributor | ContributorID | MagType | Magnitude | MagAuthor | EventLocationName"},
    ],
)  # fmt: skip
def test_other_services_lose_no_event(fdsn, night, ids, quirk):
    vars(fdsn).update(quirk)
    for number in range(110):
        fdsn.put(f"zz{number:03d}", str(dt.date(2020, 2, 1) + dt.timedelta(19 * number)))
    assert ids(night(1, fdsn.settings | {"format": "text", "max_events": 120})) == sorted(fdsn.events)


def test_404_means_no_events_only_from_a_true_service(fdsn, night, ids):
    fdsn.no_data_status = 404
    assert ids(night(1, fdsn.settings | {"format": "text"})) == []
    with pytest.raises(SeisyncError, match=r"HTTP 404\. Check url"):
        night(2, fdsn.settings | {"url": f"{fdsn.url}/mistyped"})


@pytest.mark.parametrize(("status", "cause"), [(400, "refused the query"), (413, "even a few events")])
def test_a_service_that_refuses_everything_is_given_up(fdsn, night, status, cause):
    fdsn.script = [(status, {}, b"")] * 50
    with pytest.raises(SeisyncError, match=cause):
        night(1, fdsn.settings | {"max_events": 3})


@pytest.mark.parametrize("kept", ["zz2|2025-06", "zz2|2025-06-02T00:00:00|37.5|11", "zz2|2025-06-02|1|2|3\n"])
def test_a_cut_text_answer_is_refused(fdsn, night, store, kept):
    whole = "zz1|2025-06-01T00:00:00|37.5|112.5|10|zz|zz|zz|1|mb|4.0|zz|Synthetic"
    fdsn.script = [(200, {}, f"{fdsn.header}\n{whole}\n{kept}".encode())] * 2
    with pytest.raises(TransientError, match="cut short"):
        night(1, fdsn.settings | {"format": "text", "retries": 0})
    assert store.list("poi") == []


def test_a_last_line_without_its_end_must_come_twice(fdsn, night, ids, waits):
    table = (
        b"#EventID|Time|Latitude|Longitude|Depth/km|ContributorID|Magnitude\nzz1|2025-06-01|37|112|9|1|4.5"
    )
    fdsn.script = [(200, {}, body) for body in (table[:-2], table, table, table)]
    assert (ids(night(1, fdsn.settings | {"format": "text"})), waits) == (["zz1"], [1])


def test_cenc_gives_its_list_today_and_one_days_entries_for_a_backfill(night, ids):
    with CencServer() as cenc:
        for serial, time in enumerate(("04 23:59:59", "05 00:00:01", "06 00:00:00")):
            cenc.put(serial, f"2026-01-{time}")
        settings = {"kind": "cenc", "url": f"{cenc.url}/data/data.json"}
        assert len(ids(night(20, settings))) == 3
        assert ids(night(5, settings, today=20)) == ["CC.20260101000000.1"]
        assert ids(night(7, settings, today=20)) == []
        too_early = night(3, settings, today=20)
    assert too_early.taken == []
    assert "no longer reaches back to 2026-01-03" in too_early.warnings[0]
