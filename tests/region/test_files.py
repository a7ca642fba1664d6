import json

import pandas as pd
import pytest
from shapely import Point

from seisync.errors import InputError
from seisync.geo.region import RegionSettings
from seisync.region.division_tables import read_entries
from seisync.region.files import read_boundaries
from seisync.sources import load_region

JINZHONG = (111.3, 36.6, 114.2, 38.2)


@pytest.fixture
def boundary_file(tmp_path):
    """Write synthetic rectangular counties, given as {(code, name): (west, south, east, north)}."""

    def write(counties, name="counties.json"):
        features = [
            {
                "type": "Feature",
                "properties": {"adcode": code, "name": label},
                "geometry": {"type": "Polygon", "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]]},
            }
            for (code, label), (w, s, e, n) in counties.items()
        ]
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    return write


def load(folder, code="140000", **files):
    return load_region(RegionSettings(code=code, **files), folder)


def codes(region, *texts):
    return list(region.divisions.resolve(pd.Series(texts), region=region.code).fillna(""))


def test_a_history_is_followed_to_the_codes_in_use(tmp_path):
    (tmp_path / "history.csv").write_text(
        "代码,名称,变更/弃用时间,新代码\n140702,榆次区,,140703[2020]\n140703,太谷区,,\n142429,太谷县,1999,140726\n"
        "140726,太谷县,2019,140702[2005];140703\n140799,合成县,2018,140702;140703\n",
        encoding="gb18030",
    )
    region = load(tmp_path, divisions="history.csv")
    assert codes(region, "142429", "140726", "太谷县", "140702", "140799", "离石区") == [
        *["140703"] * 3,
        "140702",
        "140799",
        "141102",
    ]
    assert region.divisions.heirs("140799") == ("140702", "140703")
    assert load(tmp_path, "140726", divisions="history.csv").code == "140703"
    with pytest.raises(InputError, match="split into 140702, 140703"):
        load(tmp_path, "140799", divisions="history.csv")


def test_a_plain_list_shows_a_county_become_a_district_and_towns_give_counties(tmp_path):
    (tmp_path / "list.txt").write_text("140702 榆次区\n\n140703\t太谷区\n", encoding="utf-8")
    (tmp_path / "towns.csv").write_text(
        "code,name\n140703101,合成镇\n140702101,城关镇\n141102101,城关镇\n", encoding="utf-8"
    )
    region = load(tmp_path, divisions="list.txt", towns="towns.csv")
    assert codes(region, "140726", "合成镇", "城关镇", "吕梁市城关镇") == ["140703", "140703", "", "141102"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"code,name\n140702,a\n1.4E+05,b\n", "row 3"),
        (b"a,b\n1,2\n", "no code and name columns"),
        (b"code,name,ended\n140702,a,soon\n", "no year"),
        (b"code,name\n", "lists no divisions"),
        (b"\xd0\xcf\x11\xe0\xff\xff", r"list\.csv"),
        (b"140702 a\n140703\n", "row 2"),
    ],
    ids=range(6),
)
def test_a_bad_list_is_refused_with_its_place(tmp_path, content, message):
    (tmp_path / "list.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path, divisions="list.csv")


def test_the_declared_datum_overrides_the_files(tmp_path, boundary_file):
    boundary_file({(510104, "锦江区"): (104.062496, 30.667575, 104.2, 30.8)})
    region = load(tmp_path, "510104", boundaries="*.json", boundaries_crs="gcj02")
    assert region.boundaries.shapes["510104"].exterior.distance(Point(104.06, 30.67)) < 1e-6


@pytest.mark.parametrize(
    ("counties", "crs", "message"),
    [
        ({(140700, "晋中市"): JINZHONG}, "gcj02", "leave out part of 山西省"),
        ({(130100, "石家庄市"): JINZHONG}, "gcj02", "no part of 山西省"),
        ({("晋中", "晋中市"): JINZHONG}, "gcj02", "feature 1"),
        ({(140000, "山西省"): (4e5, 4e6, 5e5, 5e6)}, "cgcs2000", "boundaries_crs"),
        ({(140000, "山西省"): JINZHONG}, "EPSG:4610", "(?i)xi.?an"),
        ({}, "gcj02", "no polygons"),
    ],
)
def test_boundaries_that_would_clip_wrongly_are_refused(tmp_path, boundary_file, counties, crs, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, boundaries=boundary_file(counties), boundaries_crs=crs)


def test_a_missing_or_unreadable_file_is_named(tmp_path):
    with pytest.raises(InputError, match="towns: no file was found"):
        load(tmp_path, towns="absent.csv")
    (tmp_path / "bad.json").write_text("{")
    with pytest.raises(InputError, match=r"bad\.json"):
        load(tmp_path, boundaries="bad.json", boundaries_crs="gcj02")


@pytest.mark.parametrize(
    ("name", "in_use", "rows"),
    [("result.csv", 3213, 6823), ("2017.txt", 3219, 3219), ("2024.txt", 3213, 3213)],
)
def test_the_published_lists_load_whole(shared, name, in_use, rows):
    path = shared(f"data/divisions/{name}")
    entries = read_entries(path)
    assert (len(entries), sum(entry.ended is None for entry in entries)) == (rows, in_use)
    region = load(path.parent, divisions=name)
    assert codes(region, "140726", "太谷县", "太谷区") == ["140726" if name == "2017.txt" else "140703"] * 3


def test_every_published_division_resolves_from_its_full_name(shared):
    path = shared("data/divisions/result.csv")
    region = load(path.parent, divisions=path.name, towns="streets_2023.csv")
    assert len(region.divisions.towns) == 41_352
    table = pd.read_csv(path, dtype="str").query("状态 == '在用' and 级别 == '县级'")
    names = table["一级行政区"] + table["二级行政区"].replace("直辖", "") + table["名称"]
    assert list(region.divisions.resolve(names)) == list(table["代码"])
    assert codes(region, "长治市郊区", "大同市矿区", "坞城街道", "142429") == [
        "140403",
        "140214",
        "140105",
        "140703",
    ]


@pytest.mark.parametrize(
    ("code", "counties"), [("140000", 117), ("150000", 103), ("110000", 16), ("140700", 11)]
)
@pytest.mark.parametrize("divisions", [(), "divisions/result.csv"])
def test_the_published_boundaries_load_whole(shared, code, counties, divisions):
    region = load(shared("data"), code, divisions=divisions, boundaries="boundaries", boundaries_crs="gcj02")
    assert len(region.boundaries.shapes) == counties
    if code == "140000":
        assert codes(region, "140424", "屯留县", "平城区") == ["140405", "140405", "140213"]
        assert list(region.boundaries.locate([112.55], [37.42])) == ["140703"]


def test_every_published_boundary_file_gives_all_its_features(shared):
    for path in shared("data/boundaries").iterdir():
        assert len(read_boundaries(path, "gcj02")) == path.read_text("utf-8").count('"type": "Feature",')


def test_a_towns_name_that_opens_an_address_is_not_believed_lightly(tmp_path):
    (tmp_path / "towns.csv").write_text(
        "code,name\n140105001,合成街道\n140121100,城关镇\n130123100,城关镇\n140171400,合成\n",
        encoding="utf-8",
    )
    address = pd.Series(["合成街道1号", "合成小区", "城关镇东街", "城关镇东街"])
    found = load(tmp_path, towns="towns.csv").divisions.resolve(
        pd.Series([""] * 4),
        address=address,
        lon=[112.4, 112.4, 112.4, 113.5],
        lat=[37.6] * 4,
        region="140000",
    )
    assert list(found.fillna("")) == ["140105", "", "140121", ""]
