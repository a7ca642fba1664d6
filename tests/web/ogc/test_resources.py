import datetime as dt
import re

import jsonschema
import pytest
import shapely
from fastapi import FastAPI
from fastapi.testclient import TestClient

from seisync.pipeline.queries import pinned_layer
from seisync.web import create_app, ogc
from seisync.web.ogc import routes
from tests.ogc_service import FIRST_DAY, ODD_ID, SCHOOLS, TIMES, change, href, nobody, publish
from tests.review_desk import HOSTILE
from tests.wording import english_in

ITEMS = f"collections/{SCHOOLS}/items"


def test_every_link_leads_to_its_media_type(service):
    seen, waiting = set(), [{"href": "http://testserver/ogc", "type": "application/json"}]
    while waiting:
        if (link := waiting.pop())["href"] not in seen:
            seen.add(link["href"])
            answer = service.client.get(link["href"], follow_redirects=False)
            assert (answer.status_code, answer.headers["content-type"]) == (200, link["type"]), link
            for part in (answer.json(), *answer.json().get("collections", ())):
                waiting += part.get("links", ())
    assert len(seen) == 5 + 6 * 5


def test_the_definition_has_every_route(service):
    api = service.get("api")
    routed = {re.sub("{.*?}", "{}", route.path.removeprefix("/ogc")) or "/" for route in ogc.router.routes}
    assert {re.sub("{.*?}", "{}", path) for path in api["paths"]} == routed
    assert (api["openapi"], api["servers"]) == ("3.0.3", [{"url": "http://testserver/ogc"}])
    for kind, name in re.findall(r"'#/components/(\w+)/(\w+)'", str(api)):
        assert name in api["components"][kind]
    assert [url.rpartition("/")[2] for url in service.get("conformance")["conformsTo"]] == [
        "core",
        "oas30",
        "geojson",
    ]


def test_collections_have_both_titles_and_their_extent(service):
    found = {each["id"]: each for each in service.get("collections")["collections"]}
    assert found["fault"] == service.get("collections/fault")
    assert found["fault"]["title"] == "活动断层 Active faults" and "CGCS2000" in found["fault"]["description"]
    assert found["fault"]["extent"]["spatial"]["bbox"] == [[111, 37, 113, 39]]
    assert found[SCHOOLS]["extent"]["spatial"]["bbox"] == [[111.14, 37.52, 112.635, 37.75]]
    assert found["earthquake"]["extent"]["temporal"]["interval"] == [[None, "2022-05-03T16:00:42.500Z"]]
    assert "extent" not in found["population"]
    assert "hospital" not in found and service.ids("hospital") == []


def test_the_schemas_describe_the_features(service):
    schema = service.get("collections/depot/schema")
    assert schema["properties"]["opened"] == {"title": "启用日期", "type": "string", "format": "date"}
    assert schema["properties"]["value"]["type"] == "integer"
    values = service.get("collections/depot/items/DP-000003")["properties"]
    assert {*values, "geometry"} == set(schema["properties"]) and values["value"] == 2**33 + 1
    jsonschema.validate({name: value for name, value in values.items() if value is not None}, schema)
    offered = service.get(f"collections/{SCHOOLS}/queryables")["properties"]
    values = service.get(f"{ITEMS}/S1")["properties"]
    assert "county_code" in offered and all("S1" in service.ids(**{name: values[name]}) for name in offered)


def test_a_record_without_a_position_is_served_and_its_text_stays_text(service):
    answer = service.client.get(f"{ITEMS}/晋%2F7%3F%231")
    feature = answer.json()
    assert (feature["id"], feature["geometry"], feature["properties"]["name"]) == (ODD_ID, None, HOSTILE)
    assert feature["properties"]["position_exactness"] is None
    assert answer.headers["content-type"] == "application/geo+json"
    assert service.get(href(feature, "self")) == feature


def test_outer_rings_run_anticlockwise(service):
    (zone,) = service.get("collections/geohazard_zone/items")["features"]
    assert shapely.geometry.shape(zone["geometry"]).geoms[0].exterior.is_ccw


@pytest.mark.parametrize(
    ("layer", "query", "ids"),
    [
        (SCHOOLS, {"bbox": "112.56,37.73,112.56,37.73"}, ["S1", ODD_ID]),
        (SCHOOLS, {"bbox": "112.55,37.72,0,112.57,37.74,9", "has_position": "true"}, ["S1"]),
        (SCHOOLS, {"bbox": "170,37.52,111.17,37.52", "has_position": "true"}, ["S4"]),
        (SCHOOLS, {"has_position": "false", "datetime": "2020-01-01"}, [ODD_ID]),
        (SCHOOLS, {"position_exactness": "town"}, ["S23"]),
        (SCHOOLS, {"county_code": "140105", "q": "鹤汀", "f": "json"}, ["S1"]),
        (SCHOOLS, {"county_code": "141102", "q": "鹤汀"}, []),
        (SCHOOLS, {"as_of": "2026-02-28"}, []),
        (SCHOOLS, {"offset": 99}, []),
        ("fault", {"bbox": "112.4,38.4,112.6,38.6"}, ["FLT-000001"]),
        ("fault", {"bbox": "112.8,37,113,37.2"}, []),
        ("population", {"year": 2020, "bbox": "0,0,1,1"}, ["POP-000002"]),
    ],
)
def test_filters(service, layer, query, ids):
    assert service.ids(layer, **query) == ids


@pytest.mark.parametrize(
    ("asked", "found"),
    [
        ("../1303-09-16", TIMES[:1]),
        ("1303-09-17T23:59:59Z", TIMES[1:2]),
        ("1303-09-18T00:00:00Z/2022-05-03T01:32:59Z", []),
        ("2022-05-03", TIMES[2:]),
        ("2022-05-03T01:33:59Z/", TIMES[2:]),
        ("2022-05-04T00:00:00+08:00/..", TIMES[3:]),
        ("2022-05-04T00:00:43 08:00/..", []),
        ("2022-05-03T16:00:42.5Z", TIMES[3:]),
    ],
)
def test_an_event_matches_throughout_the_period_that_its_time_names(service, asked, found):
    features = service.get("collections/earthquake/items", datetime=asked)["features"]
    assert [feature["properties"]["time"] for feature in features] == found


@pytest.mark.parametrize(
    ("path", "status"),
    [
        *(
            (f"{ITEMS}?{query}", 400)
            for query in (
                *(
                    "county=140105",
                    "limit=0",
                    "limit=many",
                    "offset=-1",
                    "limit=1&limit=2",
                    "f=html",
                    "pinned=7",
                ),
                *("bbox=1,2,3", "bbox=1,4,3,2", "bbox=nan,2,3,4", "bbox=1,2,181,4", "as_of=2026-02-30"),
                *("datetime=2020-01-01T00:00:00", "datetime=2021-01-01/2020-01-01", "datetime=../.."),
                *(
                    "county_code=14",
                    "year=2020",
                    "kind=boarding",
                    "position_exactness=good",
                    "has_position=1",
                ),
            )
        ),
        *((f"{path}?limit=1", 400) for path in ("", "api", "conformance", "collections", f"{ITEMS}/S1")),
        *(
            (f"collections/{SCHOOLS}/changes{query}", 400)
            for query in ("", "?since=7", "?since_run=7", f"?since_run=20260301-01&as_of={FIRST_DAY}")
        ),
        ("collections/school/items", 404),
        (f"{ITEMS}/S2", 404),
        ("tiles", 404),
    ],
)
def test_a_refusal_has_the_standards_form_in_any_language(service, path, status):
    answer = service.client.get(path, headers={"Accept": "text/html", "Accept-Language": "zh"})
    assert (answer.status_code, list(answer.json())) == (status, ["code", "description"])
    assert re.search("[一-鿿]", answer.json()["description"]) and not english_in(answer.json()["description"])


def test_a_limit_beyond_the_maximum_is_lowered(service, monkeypatch):
    monkeypatch.setattr(routes, "MAXIMUM_LIMIT", 10)
    pages = list(service.pages(ITEMS, limit=10**9))
    assert [(page["numberMatched"], page["numberReturned"]) for page in pages] == [
        (24, 10),
        (24, 10),
        (24, 4),
    ]
    assert ["cursor" in page for page in pages] == [False, False, True]


def test_a_past_date_holds_through_the_links_and_gives_no_cursor(service):
    collections = service.get(href(service.get("", as_of=FIRST_DAY), "data"))["collections"]
    page = service.get(href(next(each for each in collections if each["id"] == SCHOOLS), "items"))
    assert page["numberMatched"] == 25 and "cursor" not in page
    assert service.get(f"{ITEMS}/S2", as_of=FIRST_DAY)["id"] == "S2"


@pytest.mark.parametrize("query", [{}, {"as_of": FIRST_DAY}, {"county_code": "140105"}])
def test_a_step_between_two_pages_neither_drops_nor_repeats_a_feature(own_service, query):
    before = own_service.get(ITEMS, **query)["features"]
    pages = own_service.pages(ITEMS, limit=5, **query)
    features = next(pages)["features"]
    changes = [change("retire", "S1"), change("retire", "S3"), change("rename", "S21", name="松柏中学")]
    publish(own_service.workspace, changes, date=dt.date.fromisoformat(FIRST_DAY))
    # As when another of the server's processes answers.
    pinned_layer._rows.cache_clear()
    assert [*features, *(feature for page in pages for feature in page["features"])] == before
    assert own_service.get(ITEMS, **query)["features"] != before


@pytest.mark.parametrize(
    ("origin", "headers", "expected"),
    [
        (None, {"Host": "gis.example:8080"}, "http://gis.example:8080"),
        (
            None,
            {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "gis.example, inner"},
            "https://gis.example",
        ),
        ("https://public.example", {"Host": "127.0.0.1:8080"}, "https://public.example"),
    ],
)
def test_links_are_right_behind_a_prefix_and_a_proxy(service, origin, headers, expected):
    airflow = FastAPI(root_path="/airflow")
    airflow.mount("/seisync", create_app(service.workspace.root, nobody, "/login", origin))
    client = TestClient(airflow, headers=headers | {"Authorization": f"Bearer {service.token}"})
    page = client.get(f"/airflow/seisync/ogc/{ITEMS}?limit=1").json()
    assert href(page, "next").startswith(f"{expected}/airflow/seisync/ogc/{ITEMS}?limit=1&pinned=")
    assert client.get("/airflow/seisync/ogc/tiles").json()["code"] == "NotFound"
