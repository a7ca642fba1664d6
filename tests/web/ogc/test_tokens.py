import base64
import re

import pytest
from fastapi import Depends, HTTPException, Request
from fastapi.testclient import TestClient

from seisync import pipeline
from seisync.web import Visitor
from tests.ogc_service import Service


async def airflow_user(request: Request):
    """As Airflow's does, it refuses a bearer token that is not its own, whatever the cookie."""
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    if scheme == "Bearer" and bearer != "airflow":
        raise HTTPException(403, "Invalid JWT token")
    if scheme != "Bearer" and "who" not in request.cookies:
        raise HTTPException(401)
    return "operator"


def identify(user=Depends(airflow_user)):  # noqa: B008
    return Visitor(user, may_decide=True)


@pytest.fixture(scope="module")
def guarded(service):
    return Service(service.workspace.root, identify)


def basic(password):
    return {"Authorization": "Basic " + base64.b64encode(f"名字:{password}".encode()).decode()}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def statuses(app, headers):
    client = TestClient(app, headers=headers | {"X-Seisync": "1"}, follow_redirects=False)
    return {
        (method, route.path): client.request(method, re.sub("{.*?}", "fault", route.path)).status_code
        for route in app.routes
        for method in route.methods
    }


def test_a_token_opens_the_service_and_nothing_else_even_beside_a_login(guarded):
    found = statuses(guarded.app, bearer(guarded.token) | {"Cookie": "who=operator"})
    opened = {route for route, status in found.items() if status != 403}
    assert opened == {(method, path) for method, path in found if path.split("/")[1] == "ogc"}
    assert {method for method, _ in opened} == {"GET"}
    assert {found[route] for route in opened} == {200, 400, 404}


@pytest.mark.parametrize("headers", [{}, bearer("seisync_unknown"), basic("seisync_unknown")])
def test_every_route_refuses_a_request_without_a_valid_token(guarded, headers):
    assert set(statuses(guarded.app, headers).values()) == {401}


def test_the_ways_to_log_in(guarded):
    client, token = TestClient(guarded.app), guarded.token
    cookie = {"Cookie": "who=operator"}
    # A proxy may have a password of its own.
    for headers in (basic(token), bearer(token), bearer("airflow"), cookie, basic("the proxy's") | cookie):
        assert client.get("/ogc/", headers=headers).status_code == 200
    for headers in (basic(""), basic(token[:-1]), {"Authorization": "Basic ???="}, {"Authorization": token}):
        assert client.get("/ogc/", headers=headers).status_code == 401
    refused = client.get(f"/ogc/?token={token}&access_token={token}", headers={"Accept": "text/html"})
    assert (refused.status_code, refused.json()["code"]) == (401, "Unauthorized")
    assert refused.headers["WWW-Authenticate"].startswith("Basic ")


def test_a_token_is_shown_once_and_works_until_it_is_revoked(cli, own_service):
    root, client = own_service.workspace.root, TestClient(own_service.app)
    token = cli("token", "add", "指挥中心", "-w", root).out.strip()
    assert client.get("/ogc/", headers=bearer(token)).status_code == 200
    listed = cli("token", "list", "-w", root).out
    assert "指挥中心" in listed and token not in listed
    assert not any(token[8:].encode() in path.read_bytes() for path in root.rglob("*") if path.is_file())
    assert (root / "tokens.json").stat().st_mode & 0o077 == 0
    for arguments in (("add", "指挥中心"), ("add", "two words"), ("revoke", "other")):
        assert cli("token", *arguments, "-w", root).status == 2

    assert cli("token", "revoke", "指挥中心", "-w", root).status == 0
    assert client.get("/ogc/", headers=bearer(token)).status_code == 401
    own_service.get("")
    assert [each["name"] for each in cli("token", "list", "--json", "-w", root).json["tokens"]] == [
        "centre-0"
    ]


def test_a_damaged_file_lets_nobody_in_and_is_not_overwritten(cli, own_service):
    (own_service.workspace.root / "tokens.json").write_text("{")
    assert "tokens.json is damaged" in own_service.get("", 503)["description"]
    assert cli("token", "add", "other", "-w", own_service.workspace.root).status == 1


def test_a_restore_brings_back_no_token(own_service, tmp_path):
    backup = pipeline.back_up(own_service.workspace, tmp_path / "backup")
    assert pipeline.restore(backup.path, tmp_path / "restored").tokens.in_force() == []
