import pytest
from fastapi import HTTPException, Request
from fastapi.testclient import TestClient

from seisync.web import Visitor, create_app, publishing
from tests.review_desk import copy_desk
from tests.serving import wait_until


def identify(request: Request):
    """Airflow's part, which test_in_airflow.py tests with Airflow itself."""
    if not (name := request.cookies.get("who")):
        raise HTTPException(401)
    return Visitor(name, may_decide=name != "viewer")


@pytest.fixture
def desk(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(publishing, "QUIET_S", 0.05)
    monkeypatch.setattr(publishing, "FIRST_RETRY_S", 0.05)
    desk = copy_desk(tmp_path_factory)
    yield desk
    wait_until(lambda: not list(desk.root.glob(".publishing/*.owed")), 60, "the publisher to finish")


@pytest.fixture
def app(desk):
    return create_app(desk.root, identify, "/login")


@pytest.fixture
def visit(app):
    """`visit("operator")` is a client that is logged in."""

    def client(name, language="en"):
        return TestClient(app, cookies={"who": name}, headers={"X-Seisync": "1", "Accept-Language": language})

    return client
