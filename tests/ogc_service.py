"""A synthetic workspace with a layer of each kind, and a client of its OGC API - Features service."""

import datetime as dt
import shutil
import socket
import threading
from contextlib import contextmanager

import shapely
import uvicorn
from fastapi import HTTPException
from fastapi.testclient import TestClient

from seisync.pipeline.runs import begin_run
from seisync.records.changes import Change
from seisync.store import Step
from seisync.web import create_app
from seisync.workspace import Workspace
from tests.agency import Agency, schools
from tests.review_desk import HOSTILE, run_cli

SCHOOLS = "middle_school"
FIRST_DAY, SECOND_DAY = "2026-03-01", "2026-03-05"
ODD_ID = "晋/7?#1"
TIMES = ["-0230", "1303-09-17", "2022-05-03T01:33Z", "2022-05-03T16:00:42.5Z"]
_DEPOT = """
[layers.depot]
label = "Depots"
label_zh = "仓库"
id_prefix = "DP"
fields.name = { label_zh = "名称" }
fields.county_code = { label_zh = "行政区划代码" }
fields.opened = { label_zh = "启用日期", type = "date" }
fields.tents = { label_zh = "帐篷", type = "integer" }
fields.value = { label_zh = "价值", type = "integer" }
fields.height = { label_zh = "高度", type = "real" }
"""


def publish(workspace, changes, layer=SCHOOLS, run=None, date=None):
    """One step of a run, a new one unless it is given, with just these changes."""
    run = run or begin_run(workspace, "update", date, "tester", {})
    before = workspace.store.state(workspace.layer(layer))
    after, changes = before.apply(changes)
    step = Step(run_id=run.id, kind="update", layer=layer, status="published", date=date or run.date)
    workspace.store.publish(step, before, after, changes)
    return run


def change(kind, record_id=None, **new):
    return Change(
        kind=kind, record_id=record_id, name="", new=new, evidence="", source="list", authority="register"
    )


def _drawn(shape):
    point = shape.representative_point()
    return {"geometry": shape.wkb_hex, "lon": point.x, "lat": point.y}


def build(folder):
    agency = Agency(run_cli, folder, _DEPOT)
    workspace, first = agency.workspace, dt.date.fromisoformat(FIRST_DAY)
    rows = [
        {"name": row["name"], "county_code": row["district"], "lon": row["lon"], "lat": row["lat"]}
        for row in schools(24)
    ]
    rows[22] |= {"position_exactness": "town"}
    rows[23] |= {"pupils": 1200, "备注": "007", "offset": "3"}
    added = [change("add", f"S{number}", **row) for number, row in enumerate(rows, 1)]
    clockwise = shapely.MultiPolygon([shapely.box(112.5, 37.7, 112.6, 37.8, ccw=False)])
    diagonal = shapely.MultiLineString([[(111, 37), (113, 39)]])
    depot = {"county_code": "140105", "lon": 112.56, "lat": 37.73}
    layers = {
        SCHOOLS: [*added, change("add", ODD_ID, name=HOSTILE, county_code="140105")],
        "earthquake": [
            change("add", name="云岭", time=time, magnitude=5, lon=112, lat=37.5) for time in TIMES
        ],
        "fault": [change("add", name="云岭断裂", **_drawn(diagonal))],
        "geohazard_zone": [change("add", name="青禾区", **_drawn(clockwise))],
        "population": [
            change("add", name="小店区", county_code="140105", division="140105", year=year)
            for year in (2010, 2020)
        ],
        "depot": [
            *(change("add", name=name, **depot) for name in ("云岭仓库", "松柏仓库")),
            change("add", name="青禾仓库", opened="2019-06-01", tents=40, value=2**33 + 1, height=7, **depot),
        ],
    }
    for layer, changes in layers.items():
        publish(workspace, changes, layer, date=first)
    later = [change("rename", "S1", name="鹤汀中学"), change("retire", "S2")]
    publish(workspace, later, date=dt.date.fromisoformat(SECOND_DAY))


def copy_service(built_once, folder):
    return Service(shutil.copytree(built_once("ogc", build) / "workspace", folder / "workspace"))


def nobody():
    raise HTTPException(401)


class Service:
    def __init__(self, root, identify=nobody):
        self.workspace = Workspace.open(root)
        self.token = self.workspace.tokens.add(f"centre-{len(self.workspace.tokens.in_force())}", "tester")
        self.app = create_app(root, identify, "/login")
        headers = {"Authorization": f"Bearer {self.token}", "Accept-Language": "en"}
        self.client = TestClient(self.app, base_url="http://testserver/ogc/", headers=headers)

    def get(self, path, status=200, **query):
        answer = self.client.get(path, params=query or None)
        assert answer.status_code == status, answer.text
        return answer.json()

    def pages(self, path, **query):
        while path:
            page = self.get(path, **query)
            yield page
            path, query = href(page, "next"), {}

    def ids(self, layer=SCHOOLS, **query):
        pages = self.pages(f"collections/{layer}/items", **query)
        return [feature["id"] for page in pages for feature in page["features"]]


def href(document, rel):
    return next((link["href"] for link in document["links"] if link["rel"] == rel), None)


@contextmanager
def on_loopback(app):
    """Yields the address of a real server."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=30))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
