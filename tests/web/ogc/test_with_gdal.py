"""GDAL's OAPIF driver as the client, over a real server and under a path prefix."""

import datetime as dt
import multiprocessing

import pyogrio
import pytest
from fastapi import FastAPI
from geopandas.testing import assert_geodataframe_equal

from seisync import pipeline
from tests.ogc_service import FIRST_DAY, SCHOOLS, on_loopback

LAYERS = [SCHOOLS, "earthquake", "fault", "geohazard_zone", "population", "depot"]
# Otherwise GDAL rewrites text that looks like a date, as 2019/06/01.
OPTIONS = {"OGR_GEOJSON_DATE_AS_STRING": "YES", "GDAL_HTTP_PROXY": ""}


@pytest.fixture(scope="module")
def gdal():
    """Calls pyogrio in another process, since it keeps the interpreter's lock while it waits."""
    with multiprocessing.get_context("spawn").Pool(1, pyogrio.set_gdal_config_options, [OPTIONS]) as pool:
        yield lambda function, *given, **named: pool.apply_async(function, given, named).get(300)


@pytest.fixture(scope="module")
def asked():
    """The query of each request for items."""
    return []


@pytest.fixture(scope="module")
def url(service, asked):
    async def noting(scope, receive, send):
        if scope["path"].endswith("/items"):
            asked.append(scope["query_string"].decode())
        await service.app(scope, receive, send)

    outer = FastAPI()
    outer.mount("/seisync", noting)
    with on_loopback(outer) as address:
        yield f"OAPIF:{address}/seisync/ogc"


@pytest.fixture
def read(gdal, url, service, asked):
    def read(layer=SCHOOLS, query="", page_size=2, **options):
        asked.clear()
        options |= {"PAGE_SIZE": page_size, "INITIAL_REQUEST_PAGE_SIZE": 2, "USERPWD": f"any:{service.token}"}
        return gdal(pyogrio.read_dataframe, url + query, layer=layer, **options)

    return read


@pytest.fixture
def exported(service, tmp_path):
    def exported(layer=SCHOOLS, as_of=None, **options):
        pipeline.export_layer(service.workspace, layer, tmp_path / "export.gpkg", as_of)
        return pyogrio.read_dataframe(tmp_path / "export.gpkg", **options)

    return exported


def assert_same(served, export):
    """Values, order and kinds of type. The export is EPSG:4490 with 64-bit integers."""
    if "geometry" not in export:
        assert served.geometry.isna().all()
        export = served[["geometry"]].join(export)[[*export, "geometry"]]
    assert [dtype.kind for dtype in served.dtypes] == [dtype.kind for dtype in export.dtypes]
    assert_geodataframe_equal(served, export, check_crs=False, check_dtype=False, normalize=True)


def test_the_layers_in_use_are_listed(gdal, url, service):
    credentials = url.replace("//", f"//any:{service.token}@")
    assert sorted(name for name, _ in gdal(pyogrio.list_layers, credentials)) == sorted(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_every_feature_equals_the_export(read, exported, layer):
    assert_same(read(layer), exported(layer))


def test_a_layer_comes_in_pages_of_one_state(read, asked):
    assert len(read(page_size=10)) == 24
    assert ["pinned=" in query for query in asked[-3:]] == [False, True, True]


def test_types_do_not_depend_on_the_first_page(gdal, url, service):
    options = {"INITIAL_REQUEST_PAGE_SIZE": 2, "PAGE_SIZE": 2, "USERPWD": f"any:{service.token}"}
    info = gdal(pyogrio.read_info, url, layer="depot", **options)
    types = dict(zip(info["fields"], info["ogr_types"], strict=True))
    wanted = {"county_code": "OFTString", "tents": "OFTInteger", "height": "OFTReal", "value": "OFTReal"}
    assert types.items() >= wanted.items()
    assert (info["features"], info["geometry_type"], info["crs"]) == (3, "Point", "EPSG:4326")


def test_a_box_is_sent_to_the_server(read, exported, asked):
    box = (112.55, 37.72, 112.6, 37.76)
    inside = read(bbox=box)
    assert len(inside) == 4 and "bbox=" in asked[-1]
    assert_same(
        inside,
        exported(bbox=box).sort_values("id", key=lambda ids: ids.str[1:].astype(int), ignore_index=True),
    )


def test_a_past_date_is_given_in_the_address(read, exported):
    past = read(query=f"?as_of={FIRST_DAY}", page_size=10)
    assert_same(past, exported(as_of=dt.date.fromisoformat(FIRST_DAY)))
    assert "S2" in set(past["id"]) and "鹤汀中学" not in set(past["name"])


@pytest.mark.parametrize(
    ("layer", "where", "count"),
    [
        (SCHOOLS, "county_code = '141102'", 11),
        (SCHOOLS, "\"offset\" = '3'", 1),
        ("depot", "opened > '2019-01-01 00:00:00'", 1),
        ("population", "year = 2020", 1),
    ],
)
def test_a_condition_selects_what_it_says(read, layer, where, count):
    assert len(read(layer, page_size=100, where=where)) == count


def test_a_bearer_token_works_and_no_token_is_refused(gdal, url, service):
    for options in ({}, {"USERPWD": "any:seisync_wrong"}):
        with pytest.raises(pyogrio.errors.DataSourceError, match="401"):
            gdal(pyogrio.read_dataframe, url, layer=SCHOOLS, **options)
    gdal(pyogrio.set_gdal_config_options, {"GDAL_HTTP_AUTH": "BEARER", "GDAL_HTTP_BEARER": service.token})
    try:
        assert len(gdal(pyogrio.read_dataframe, url, layer=SCHOOLS)) == 24
    finally:
        gdal(pyogrio.set_gdal_config_options, {"GDAL_HTTP_AUTH": None, "GDAL_HTTP_BEARER": None})
