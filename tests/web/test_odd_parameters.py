"""No page fails on an address that was cut short or mistyped."""

from urllib.parse import quote

from fastapi.testclient import TestClient

from tests.review_desk import LAYER

USUAL = {"layer": LAYER, "id": "S20", "record_id": "S20", "lon": 112.5, "lat": 37.7, "crs": "cgcs2000"}
USUAL |= {"text": "112.56,37.73"}
ODD = ("", "-1", "9" * 20, "无 %'\x00")


def addresses(path, parameters):
    """With every parameter empty, and with each odd by turns among usual ones."""
    usual = {it["name"]: USUAL.get(it["name"], "x") for it in parameters if it.get("required")}
    odd = [usual | {it["name"]: value} for it in parameters for value in ODD]
    for given in (dict.fromkeys((it["name"] for it in parameters), ""), *odd):
        inside = {name: quote(str(value)) for name, value in given.items() if f"{{{name}}}" in path}
        yield path.format(**inside), {name: value for name, value in given.items() if name not in inside}


def test_no_route_fails_on_an_empty_or_odd_parameter(app):
    client = TestClient(app, cookies={"who": "operator"}, raise_server_exceptions=False)
    routes = {
        path: it["get"].get("parameters", []) for path, it in app.openapi()["paths"].items() if "get" in it
    }
    assert "/record/merge" in routes
    asked = [address for path, parameters in routes.items() for address in addresses(path, parameters)]
    assert [it for it in asked if client.get(it[0], params=it[1]).status_code >= 500] == []
