"""The ways in which a brief starts: the command, the page, a night and a poll. Its files are stand-ins."""

import datetime as dt
import json
from types import SimpleNamespace

import pytest
import shapely
from fastapi.testclient import TestClient

from seisync import clock
from seisync.errors import TransientError
from seisync.orchestration.announcing import newly_changed_project
from seisync.orchestration.briefing import watch_feeds
from seisync.risk.brief import files, orders
from seisync.risk.brief.archive import filed_briefs
from seisync.risk.brief.filing import file_brief
from seisync.web import create_app
from tests.agency import Agency
from tests.review_desk import HOSTILE
from tests.serving import wait_until
from tests.sources.fake_servers import FileServer
from tests.web.conftest import identify

QUAKE = ("brief", "--lon", "112.5", "--lat", "39.3", "--magnitude")


@pytest.fixture(autouse=True)
def _no_drawing(monkeypatch):
    def write(brief, folder):
        (folder / "brief.docx").write_text(str(brief.earthquake.magnitude))
        return [folder / "brief.docx"]

    monkeypatch.setattr(files, "write_brief", write)


@pytest.fixture
def county(cli, tmp_path):
    return Agency(cli, tmp_path, region="140602")


@pytest.fixture
def feeds(county, robot):
    with FileServer() as cenc, FileServer() as usgs:
        county.configure(
            f'[brief]\nfrom_magnitude = 5\n[[webhooks]]\nurl = "{robot.url}"\n'
            f'[sources.world]\nkind = "fdsn"\nurl = "{usgs.url}"\nretries = 0\nlayers.earthquake = {{}}\n'
            f'[sources.home]\nkind = "cenc"\nurl = "{cenc.url}/data.json"\nretries = 0\n'
            "layers.earthquake = {}\n"
        )
        cenc.headers = usgs.headers = {}
        began = clock.now().replace(second=30, tzinfo=None)

        def report(home=(), world=()):
            """Each event is a magnitude, the minutes since it happened, and a longitude."""
            rows = [
                {
                    "id": f"CC.{ago:014d}.1",
                    "time": str(began - dt.timedelta(minutes=ago)),
                    "location": "合成地点",
                }
                | {"latitude": 39.3, "longitude": lon, "depth": 10, "magnitude": size}
                for size, ago, lon in home
            ]
            features = [
                {
                    "type": "Feature",
                    "id": f"us{ago}",
                    "geometry": {"type": "Point", "coordinates": [lon, 39.4, 12]},
                    "properties": {
                        "mag": size,
                        "magType": "mww",
                        "place": "Synthetic",
                        "net": "us",
                        "ids": f",us{ago},",
                    }
                    | {"time": 1000 * (int(began.replace(tzinfo=clock.SHANGHAI).timestamp()) - 60 * ago + 2)},
                }
                for size, ago, lon in world
            ]
            cenc.body = json.dumps(rows).encode()
            usgs.body = json.dumps({"type": "FeatureCollection", "features": features}).encode()

        yield SimpleNamespace(report=report, cenc=cenc)


def magnitudes(county):
    return sorted([it.origin.magnitude for it in own] for own in filed_briefs(county.root).values())


def test_a_correction_is_a_new_version_and_an_aftershock_or_a_drill_is_not(county):
    first = county(*QUAKE, "6.1", "--time", "2020-01-01 12:00", "--strike", "30", "--json").json
    assert [zone["intensity"] for zone in first["zones"]] == [6, 7, 8, 9]
    assert all(zone["population"] is None for zone in first["zones"])
    county(*QUAKE, "6.3", "--time", "2020-01-01 12:00:41", "--strike", "40")
    third = county("brief", "--event", first["event"], "--magnitude", "6.2", "--json").json
    assert (third["version"], third["method"]["strike_deg"]) == (3, 40)
    assert third["reason"] == "The magnitude was corrected from 6.3 to 6.2."
    county(*QUAKE, "6.0", "--time", "2020-01-01 12:09")
    county(*QUAKE, "6.1", "--time", "2020-01-01 12:00", "--drill")
    assert magnitudes(county) == [[6.0], [6.1], [6.1, 6.3, 6.2]]
    assert (county.root / first["files"][0]).read_text() == "6.1"
    assert county("brief", "--list").out.count(first["event"] + " ") == 3
    county("brief", "--event", first["event"], "--drill", status=2)


@pytest.mark.parametrize(
    "more", [("nan",), ("6", "--attenuation", "华北"), ("6", "--event", "../x"), ("6", "--list")]
)
def test_bad_arguments_leave_nothing(county, more):
    county(*QUAKE, *more, status=2)
    assert not (county.root / "risk").exists()


def test_polling_briefs_an_event_once_follows_the_better_feed_and_makes_no_run(county, feeds, robot):
    workspace = county.workspace
    small, old, far = (4.0, 50, 112.5), (7.0, 5000, 112.5), (7.0, 70, 120.0)
    feeds.report(world=[(5.6, 9, 112.6)])
    assert len(watch_feeds(workspace, base_url="http://agency")) == 1
    for size in (5.9, 5.9, 4.9, 4.9):
        feeds.report(home=[(size, 9, 112.5), small, old, far], world=[(5.7, 9, 112.6)])
        watch_feeds(workspace)
    assert magnitudes(county) == [[5.6, 5.9, 4.9]]
    assert [call.body["status"] for call in robot.calls] == ["brief"] * 3
    assert (
        f"http://agency/seisync/briefs?event={next(iter(filed_briefs(county.root)))}"
        in robot.calls[0].body["text"]
    )
    assert (workspace.store.runs(), workspace.snapshots.list("home")) == ([], [])


def test_a_feed_that_moves_an_event_away_from_its_survey_stops_no_other_brief(county, feeds, caplog):
    feeds.report(home=[(6.0, 9, 112.5)])
    watch_feeds(county.workspace)
    ((event, [first]),) = filed_briefs(county.root).items()
    surveyed = first.origin.earthquake(surveyed={6: shapely.box(112.4, 39.2, 112.6, 39.4)})
    file_brief(county.workspace, surveyed, event)
    feeds.report(home=[(6.1, 9, 113.4), (5.5, 200, 112.5)])
    watch_feeds(county.workspace)
    assert magnitudes(county) == [[5.5], [6.0, 6.0]]
    assert f"now puts the earthquake {event} far from its survey" in caplog.text


def test_a_correction_in_the_page_keeps_the_scale_of_a_magnitude_that_it_leaves(county, feeds, monkeypatch):
    monkeypatch.setattr(orders, "run_worker", orders.fill_order)
    feeds.report(world=[(5.6, 9, 112.6)])
    watch_feeds(county.workspace)
    (event,) = filed_briefs(county.root)
    app = create_app(county.root, identify, "/login")
    client = TestClient(app, cookies={"who": "operator"}, headers={"X-Seisync": "1"})
    for count, magnitude in ((2, 5.6), (3, 5.9)):
        form = {"event": event, "lon": 112.6, "lat": 39.4, "magnitude": magnitude, "strike_deg": 30}
        assert client.post("/briefs", json=form).status_code == 202
        wait_until(lambda count=count: len(filed_briefs(county.root)[event]) == count)
    assert [it.origin.magnitude_type.lower() for it in filed_briefs(county.root)[event]] == ["mww", "mww", ""]


def test_a_dead_feed_silences_no_other_and_is_told_once(county, feeds, robot, monkeypatch):
    feeds.report(world=[(5.6, 9, 112.6)])
    feeds.cenc.body, began = b"<html>", clock.now()
    for minutes in (0, 5, 31, 36):
        monkeypatch.setattr(clock, "now", lambda minutes=minutes: began + dt.timedelta(minutes=minutes))
        with pytest.raises(TransientError, match="home"):
            watch_feeds(county.workspace)
    assert [call.body["status"] for call in robot.calls] == ["brief", "no-brief"]


def test_a_night_briefs_only_recent_events_and_agrees_with_the_poll(county, feeds):
    for size, more, expected in ((5.9, ["--dry-run"], []), (5.9, [], [[5.9]]), (6.0, [], [[5.9, 6.0]])):
        feeds.report(home=[(size, 9, 112.5), (7.0, 5000, 112.5)], world=[(5.7, 9, 112.6)])
        county("run", *more)
        assert magnitudes(county) == expected
    assert watch_feeds(county.workspace) == []


def test_the_page_orders_a_brief_and_offers_its_files(county, monkeypatch):
    monkeypatch.setattr(orders, "run_worker", orders.fill_order)
    app = create_app(county.root, identify, "/login")
    client = TestClient(app, cookies={"who": "operator"}, headers={"X-Seisync": "1", "Accept-Language": "en"})
    form = {"lon": "112.5", "lat": "39.3", "magnitude": "6", "place": HOSTILE[:60], "is_drill": "true"}

    def order(**changes):
        assert client.post("/briefs", json=form | changes).status_code == 202
        wait_until(lambda: not client.get("/briefs/standing").json()["busy"], 60, "the brief")
        return client.get("/briefs").text

    assert "swapped" in client.post("/briefs", json=form | {"lon": 39.3}).json()["message"]
    assert HOSTILE[:60] not in order()
    (event,) = filed_briefs(county.root)
    assert "corrected from 6 to 6.4" in order(event=event, magnitude=6.4)
    corrected = client.get("/briefs", params={"event": event}).text
    assert 'value="6.4"' in corrected
    assert ">The brief (Word)</a>" in corrected
    assert filed_briefs(county.root)[event][-1].origin.is_drill
    asked = {"event": event, "version": 1, "name": "brief.docx"}
    assert client.get("/briefs/file", params=asked).text == "6.0"
    assert (
        client.get("/briefs/file", params=asked | {"name": "../../../../emergency.gpkg"}).status_code == 404
    )

    monkeypatch.setattr(orders, "run_worker", lambda path: None)
    assert "The work was interrupted" in order(magnitude=7)


def test_the_risks_own_project_is_announced_once_for_each_change(county, monkeypatch):
    from seisync.orchestration import announcing

    county.configure('[risk]\nproject = "P"\n')
    assert newly_changed_project(county.workspace) is None
    steps = [SimpleNamespace(hash="a", status="published")]
    monkeypatch.setattr(type(county.workspace), "project_names", lambda _: ["P"])
    monkeypatch.setattr(
        announcing, "open_project", lambda *_: SimpleNamespace(store=SimpleNamespace(steps=lambda: steps))
    )
    assert [newly_changed_project(county.workspace) for _ in range(2)] == ["P", None]
    steps.append(SimpleNamespace(hash="b", status="published"))
    assert newly_changed_project(county.workspace) == "P"
