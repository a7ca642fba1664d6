import re
import tomllib

import pydantic
import pytest

from seisync.geo.region import RegionSettings
from seisync.sources import Source, load_region
from seisync.workspace import Workspace
from tests.conftest import ROOT

SOURCES = pydantic.TypeAdapter(dict[str, Source])


def examples(page):
    return re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_the_documented_sources_make_a_valid_workspace(tmp_path):
    text = "\n".join(['format = 1\n[region]\ncode = "140000"', *examples("how-to/sources.md")])
    (tmp_path / "seisync.toml").write_text(text, encoding="utf-8")
    sources = Workspace.open(tmp_path).settings.sources
    assert list(sources) == ["tiles", "zipped", "moe", "saved", "osm", "health", "amap", "tianditu"]
    assert {source.kind for source in sources.values()} == {"inbox", "http", "amap", "tianditu"}


def test_the_documented_region_loads(shared):
    (example,) = (it for it in examples("concepts/divisions.md") if "boundaries" in it)
    region = load_region(RegionSettings(**tomllib.loads(example)["region"]), shared("data"))
    assert (region.name, len(region.boundaries.shapes)) == ("山西省", 117)


def test_a_layers_own_types_replace_the_sources():
    table = {"crs": "bd09", "types": ["1"], "layers": {"a": {}, "b": {"types": ["2"]}}}
    source = SOURCES.validate_python({"x": table})["x"]
    assert [(it.crs, it.types) for it in map(source.read_options, "ab")] == [
        ("bd09", ("1",)),
        ("bd09", ("2",)),
    ]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ({"crss": "gcj02", "settle_s": -1}, {"crss", "settle_s"}),
        ({"coverage": ["太原"]}, {"coverage.0"}),
        ({"kind": "ftp"}, {""}),
        ({"kind": "http"}, {"url"}),
        ({"kind": "http", "url": "file:///a.csv", "filename": "../a.csv"}, {"url", "filename"}),
        ({"kind": "http", "url": "http://eq:password@127.0.0.1/a"}, {"url"}),
        ({"kind": "http", "url": "http://127.0.0.1/a", "username": "eq"}, {""}),
        ({"kind": "amap", "key": "0f1e", "key_env": "0f1e", "crs": "wgs84"}, {"key", "key_env", "crs"}),
        ({"kind": "amap", "start_deg": 0.3, "box": [37, 112, 38, 113]}, {"start_deg", "box"}),
        ({"layers": {"a": {"types": [" "]}}}, {"layers.a.types"}),
        ({"kind": "tianditu", "crs": "gcj02", "signing_key_env": "A"}, {"crs", "signing_key_env"}),
    ],
)
def test_every_mistake_is_reported_under_its_own_key(table, keys):
    with pytest.raises(pydantic.ValidationError) as raised:
        SOURCES.validate_python({"x": {"layers": {"a": {}}} | table})
    assert {".".join(map(str, error["loc"][1:])) for error in raised.value.errors()} == keys
