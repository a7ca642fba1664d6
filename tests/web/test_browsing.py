"""The layers page, its downloads, and the map that all pages share."""

import io
import math
import shutil
import socket
import threading
import zipfile

import geopandas as gpd
import lxml.html
import openpyxl
import pandas as pd
import pytest
import uvicorn
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.pipeline.runs import begin_run
from seisync.records.changes import Change
from seisync.store import Step
from seisync.web import create_app
from seisync.workspace import Workspace
from tests.browser import chromium, open_tab  # noqa: F401
from tests.layer_shelf import BEFORE, FAULT, HOSPITALS, LAYER, shelf
from tests.review_desk import HOSTILE, Desk
from tests.web.conftest import identify


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return shelf(tmp_path_factory).root


@pytest.fixture(scope="module")
def get(root):
    client = TestClient(create_app(root, identify, "/login"))

    def ask(path, status=200, who="operator", language="en", headers=None, **query):
        sent = {"Accept-Language": language, "Cookie": f"who={who}"} | (headers or {})
        response = client.get(path, params={"layer": LAYER} | query, headers=sent)
        assert response.status_code == status, response.text
        return response

    return ask


def ids_in(response):
    return lxml.html.fromstring(response.text).xpath("//tr/@data-id")


@pytest.mark.parametrize(
    ("query", "first", "count"),
    [
        ({}, ["H1", "H3"], 50),
        ({"page": 2}, ["H52"], 9),
        ({"page": 99, "county": "", "as_of": ""}, ["H52"], 9),
        ({"id": "H55"}, ["H52"], 9),
        ({"id": "H2"}, ["H1", "H2"], 50),
        ({"sort": "-id"}, ["H60", "H59"], 50),
        ({"sort": "-beds", "q": "医院"}, ["H8", "H7", "H6", "H3", "H5"], 5),
        ({"sort": "name", "q": "院"}, ["H5", "H6", "H7", "H8", "H3", "H1"], 6),
        ({"sort": "position"}, ["H5", "H3"], 50),
        ({"as_of": BEFORE, "q": "青禾"}, ["H2"], 1),
        ({"confirmed": "yes"}, ["H1"], 1),
    ],
)
def test_the_address_gives_the_table(get, query, first, count):
    ids = ids_in(get("/browse", **query))
    assert (ids[: len(first)], len(ids)) == (first, count)


def test_a_layer_of_each_kind_opens_while_empty(get, root):
    kinds = {(layer.geometry, layer.kind): name for name, layer in Workspace.open(root).layers.items()}
    for (geometry, _), name in kinds.items():
        assert ('id="layer-map"' in get("/browse", layer=name, sort="name", language="zh").text) == (
            geometry != "none"
        )
        get("/browse/dots", layer=name)
        get("/browse/shapes", layer=name, view="100,30,120,40", zoom=5)


@pytest.mark.parametrize(
    ("path", "query", "status"),
    [
        ("/browse", {"layer": "nothing"}, 400),
        ("/browse", {"box": "1,2,3"}, 422),
        ("/browse", {"box": "1,2,nan,4"}, 422),
        ("/browse", {"as_of": "2020-13-01"}, 422),
        ("/browse/popup", {"id": "H0"}, 404),
        ("/browse/download", {"format": "../x.csv"}, 400),
        ("/leaflet/leaflet.js.map", {}, 404),
    ],
)
def test_a_bad_address_is_explained(get, path, query, status):
    assert get(path, status, **query).json()["message"]


def test_every_record_is_on_the_map_or_counted_beside_it(get):
    dots = get("/browse/dots", q="医院").json()
    assert (dots["ids"], dots["marks"]) == (["H3", "H6", "H7", "H8"], [1, 0, 0, 0])
    assert (dots["lon"][0] / 1e6, dots["lat"][0] / 1e6) == (HOSPITALS[2]["lon"], HOSPITALS[2]["lat"])
    for box in ("", "0,0,1,1"):
        assert "not on the map: 1" in get("/browse/rows", q="医院", box=box).text


def test_a_shape_is_drawn_where_it_is_large_enough(get):
    near, far = (
        get("/browse/shapes", layer="fault", view="112,38,113,39", zoom=zoom).json() for zoom in (10, 2)
    )
    assert [feature["geometry"]["coordinates"] for feature in near["features"]] in ([FAULT], [[FAULT]])
    assert (far["features"], get("/browse/dots", layer="fault").json()["ids"]) == ([], ["F1"])


def test_only_an_operator_is_offered_changes_and_only_to_the_present(get):
    assert "record/add" in get("/browse").text
    assert "record/add" not in get("/browse", who="viewer").text
    assert "record/edit" in get("/browse/popup", id="H1").text
    for query in ({"id": "H1", "who": "viewer"}, {"id": "H1", "as_of": BEFORE}, {"id": "H2"}):
        assert "record/edit" not in get("/browse/popup", **query).text


def test_a_users_text_stays_text(get):
    everywhere = dict.fromkeys(("q", "county", "kind", "sort", "id"), HOSTILE)
    for response in (get("/browse"), get("/browse", **everywhere), get("/browse/popup", id="H4")):
        page = lxml.html.fromstring(response.text)
        assert HOSTILE in page.text_content()
        assert not page.xpath("//img | //script[not(@src)]")
    cell = openpyxl.load_workbook(io.BytesIO(get("/browse/download", format="xlsx").content)).active["B4"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")
    assert pd.read_csv(io.BytesIO(get("/browse/download", format="csv").content))["name"][2] == f"'{HOSTILE}"


@pytest.mark.parametrize("ending", ["gpkg", "gdb", "shp", "geojson"])
def test_a_download_holds_what_is_filtered(get, tmp_path, ending):
    response = get("/browse/download", format=ending, q="鹤汀", page=7)
    name = f"hospital-filtered.{ending}"
    if ending in ("gdb", "shp"):
        zipfile.ZipFile(io.BytesIO(response.content)).extractall(tmp_path)
    else:
        (tmp_path / name).write_bytes(response.content)
    written = gpd.read_file(tmp_path / name)
    assert written["id"].tolist() == ["H7", "H8"]
    assert written.geometry.x.tolist() == pytest.approx([row["lon"] for row in HOSPITALS[6:8]])


def test_a_download_keeps_the_exports_warnings(get):
    response = get("/browse/download", format="shp", language="zh")
    warnings = zipfile.ZipFile(io.BytesIO(response.content)).read("warnings.txt").decode("utf-8-sig")
    assert int(response.headers["x-seisync-warnings"]) == len(warnings.splitlines())
    assert warnings.startswith("hospital.shp")
    assert "position_exactness" in warnings
    assert "renamed" not in warnings


def test_a_download_says_which_records_are_retired(root):
    client = TestClient(create_app(root, identify, "/login"), cookies={"who": "viewer"})
    response = client.get("/browse/download", params={"layer": LAYER, "format": "csv", "status": "any"})
    written = pd.read_csv(io.BytesIO(response.content))
    assert (len(written), written["编号"][written["status"] == "retired"].tolist()) == (60, ["H2"])


def test_the_counties_are_sent_once(get):
    response = get("/basemap")
    names = {county["code"]: county["name"] for county in response.json()["counties"]}
    assert (len(names), names["140981"], response.json()["tiles"]) == (117, "原平市", None)
    get("/basemap", 304, headers={"If-None-Match": response.headers["etag"]})


@pytest.fixture
def url(root, tmp_path):
    """A server whose tiles are in GCJ-02. Each is Leaflet's picture of a marker."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url, copy = f"http://127.0.0.1:{listener.getsockname()[1]}", shutil.copytree(root, tmp_path / "copy")
        tiles = f"{url}/leaflet/images/marker-icon.png?{{z}}/{{x}}/{{y}}"
        Desk(copy).configure(f'[pages]\ntile_url = "{tiles}"\ntile_crs = "gcj02"')
        app = create_app(copy, identify, "/login")
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=30))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield url
        server.should_exit = True
        thread.join()


def test_table_and_map_follow_each_other_on_shifted_tiles(chromium, url):  # noqa: F811
    tab, hospital, zoom, patience = open_tab(chromium, base_url=url, locale="en"), HOSPITALS[3], 17, 90_000
    page, place = tab.page, (hospital["lon"], hospital["lat"])
    page.context.add_cookies([{"name": "who", "value": "operator", "url": url}])
    page.set_default_timeout(patience)
    page.goto(f"/browse?layer={LAYER}&page=2&map={place[0]},{place[1]},{zoom}")
    page.wait_for_selector("#layer-map.has-tiles[data-drawn='58']")

    # Where the tiles show the hospital is worked out here, and the browser's map has no say in it.
    east, north = map(float, cgcs2000_to_gcj02(*place))
    x = (east / 360 + 0.5) * 2**zoom
    y = (0.5 - math.asinh(math.tan(math.radians(north))) / math.tau) * 2**zoom
    tile = page.locator(f"img[src$='?{zoom}/{int(x)}/{int(y)}']").bounding_box()
    page.mouse.click(tile["x"] + x % 1 * 256, tile["y"] + y % 1 * 256)
    expect(page.locator(".leaflet-popup h3")).to_have_text(HOSTILE, timeout=patience)
    expect(page.locator("tr[aria-current]")).to_have_attribute("data-id", "H4", timeout=patience)
    undone = page.evaluate("at => import('/static/gcj02.js').then(it => it.fromGcj02(...at))", [east, north])
    assert undone == pytest.approx(place, abs=1e-8)

    page.check("[name=box]")
    expect(page.locator("#total")).to_have_text("Records: 1", timeout=patience)
    page.click("#unplaced")
    page.wait_for_selector("tr[data-id=H5]")
    page.select_option("[name=position]", "")
    page.fill("[name=q]", "松柏")
    page.wait_for_selector("#layer-map[data-drawn='1']")
    expect(page.locator("#total")).to_have_text("Records: 1", timeout=patience)
    page.click("tr[data-id=H3] td")
    expect(page.locator(".leaflet-popup")).to_contain_text("Coarse position", timeout=patience)
    page.reload()
    expect(page.locator(".leaflet-popup")).to_contain_text("清泉路8号", timeout=patience)
    page.click("#download")
    with page.expect_download() as download:
        page.click("[data-format=csv]")
    assert pd.read_csv(download.value.path())["id"].tolist() == ["H3"]
    page.context.close()
    assert (tab.outside_requests, tab.dialogs) == ([], [])
    assert [error for error in tab.errors if "Failed to load resource" not in error] == []


def test_a_record_without_a_county_says_so_and_why(get, desk, visit):
    assert "no-county" not in get("/browse").text
    state = desk.workspace.store.state(desk.workspace.layer("middle_school"))
    emptied = Change(kind="edit", record_id="S1", name="", new={"county_code": None}, evidence="a letter")
    run = begin_run(desk.workspace, "edit", None, "tester", {})
    step = Step(run_id=run.id, kind="edit", layer="middle_school", status="published", date=run.date)
    desk.workspace.store.publish(step, state, *state.apply([emptied]))
    page = lxml.html.fromstring(visit("viewer").get("/browse").text)
    assert "100 m of a border" in page.get_element_by_id("no-county").text
    assert page.xpath("//tr[td='County unknown']/@data-id") == ["S1"]
