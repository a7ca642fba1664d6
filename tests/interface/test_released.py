"""A program written against a released seisync keeps working. `releases/` records each release's surface."""

import json

import pytest

from tests.interface import surface
from tests.interface.surface import shortfalls


@pytest.fixture(params=sorted(surface.RELEASES.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_bytes())


def test_names_parameters_dags_and_forms(released):
    now = surface.surface_under_airflow({module: list(names) for module, names in released["python"].items()})
    assert shortfalls({part: released[part] for part in ("python", "dags")}, now) == []


def test_commands_and_flags(released):
    assert shortfalls(released["commands"], surface.command_surface()) == []


def test_settings(released):
    assert shortfalls(released["settings"], surface.settings_surface()) == []


def test_routes(released):
    assert shortfalls(released["routes"], surface.route_surface()) == []


def test_json_keys(released, demo_copy, tmp_path):
    assert shortfalls(released["json"], surface.json_surface(demo_copy, tmp_path)) == []


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ({"parameters": {"a": {"place": 0}, "b": {"optional": True}}, "keys": ["x", "y"]}, []),
        ({"parameters": {}, "keys": ["x"]}, ["/parameters/a is gone"]),
        ({"parameters": {"a": {"place": 1}}, "keys": ["x"]}, ["/parameters/a/place was 0, and is 1"]),
        ({"parameters": {"a": {"place": 0}, "b": {}}, "keys": ["x"]}, ["/parameters/b is new, and required"]),
        ({"parameters": {"a": {"place": 0}}, "keys": []}, ["/keys: x is gone"]),
    ],
)
def test_what_counts_as_a_break(now, found):
    assert shortfalls({"parameters": {"a": {"place": 0}}, "keys": ["x"]}, now) == found
