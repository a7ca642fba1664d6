"""Positions from addresses through whole runs. The places are made up, and the geocoders are fakes."""

import datetime as dt
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely
from fastapi.testclient import TestClient

import seisync
from seisync import pipeline
from seisync.errors import InputError
from seisync.geo.divisions import builtin_divisions
from seisync.geo.exactness import Exactness
from seisync.geocoding.questions import address_to_ask
from seisync.geocoding.replies import Replies
from seisync.geocoding.settings import AmapGeocoder
from seisync.pipeline.addresses import answers, witnesses
from seisync.pipeline.night import intake
from seisync.reading import ReadOptions
from seisync.sources import SnapshotStore
from seisync.store import Store
from seisync.update.addresses import AddressPlan, Found
from seisync.web import Visitor, create_app
from seisync.workspace import Workspace
from tests.agency import TILE_SOURCE, Agency
from tests.sources.fake_geocoders import KEY, FakeAmapGeocoder, FakeTiandituGeocoder
from tests.store.kept import unpacked
from tests.update.model import TODAY, baseline
from tests.wording import assert_chinese

COUNTY = "山西省太原市小店区"
REGISTER = [
    {"id": "A", "name": "云岭中学", "district": "140105", "address": "青禾路8号"},
    {"id": "B", "name": "白杨中学", "district": "140105", "address": "松柏镇"},
    {"id": "C", "name": "丹泉中学", "district": "140105", "address": "翠湾路1号"},
    {"id": "D", "name": "玉坪中学", "district": "140105", "address": ""},
]
POIS = [
    {
        "id": f"P{number}",
        "name": name,
        "type": kind,
        "district": "140105",
        "address": address,
        "lon": lon,
        "lat": 37.73,
    }
    for number, (name, kind, address, lon) in enumerate(
        [
            ("金川中学", "141202", "石岗路2号", 112.62),
            ("青禾超市", "060400", "青禾路8号", 112.56),
            ("松柏镇人民政府", "130105", "松柏镇", 112.59),
            ("柳溪饭店", "050100", "松柏镇", 112.591),
            ("柳溪商店", "060200", "松柏镇", 112.592),
        ]
    )
]
GAP_FILL = TILE_SOURCE.replace("change-detection", "gap-fill")
OFFLINE = {"A": ("112.56", "street_number"), "B": ("112.59", "town"), "C": ("", ""), "D": ("", "")}


def positions(agency, *more):
    rows = agency.records(*more)
    return {id_: (rows[id_]["lon"], rows[id_]["position_exactness"]) for id_ in "ABCD"}


def in_table(agency):
    return agency.table().set_index("id")["position_exactness"].fillna("").to_dict()


def geocoders(*fakes, online=True):
    tables = (
        "[[geocoding.geocoders]]\nretries = 0\n"
        + "".join(f"{k} = {json.dumps(v)}\n" for k, v in fake.settings.items())
        for fake in fakes
    )
    return f"[geocoding]\n{'online = true' * online}\n{''.join(tables)}"


@pytest.fixture
def county(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("AMAP_KEY", KEY)
    monkeypatch.setenv("TIANDITU_KEY", KEY)
    agency = Agency(cli, tmp_path, GAP_FILL, region="140100")
    agency.load(REGISTER)
    agency.deliver("2026-03-01", POIS)
    return agency


@pytest.mark.both_stores
def test_a_night_places_records_says_so_and_is_then_quiet(county, monkeypatch):
    rehearsed = county.night("2026-03-01", "--dry-run")
    assert not list(county.root.glob("snapshots/state/geocoding/*"))
    night = county.night("2026-03-01")
    assert night["geocoding"] == rehearsed["geocoding"]
    (figures,) = night["geocoding"]
    assert figures["placed"] == {"street_number": 1, "town": 1}
    assert figures["unplaced"] == {"not_found": 1, "no_address": 1}
    assert [night["counts"][name] for name in ("added", "located", "moved", "geocoded")] == [1, 0, 0, 2]
    assert positions(county) == OFFLINE
    assert in_table(county) == {id_: it for id_, (_, it) in OFFLINE.items()} | {"MID-000001": "poi"}
    assert set(positions(county, "--as-of", "2026-02-28").values()) == {("", "")}
    page = Path(night["report"]).read_text(encoding="utf-8")
    for words in (
        "First positions 1",
        "only the street, village or town 1",
        "address not found",
        "未查到该地址",
    ):
        assert words in page
    assert "Moves and new shapes" not in page
    step = county.workspace.store.steps()[-1]
    (snapshot,) = county.workspace.snapshots.list(step.snapshot["source"])
    with county.workspace.snapshots.open(snapshot) as path:
        assert [it["lon"] for it in json.loads(path.read_bytes())["answers"]] == [112.56, 112.59]

    with monkeypatch.context() as quiet:
        for owner, name in (
            (witnesses.Witnesses, "_read_map"),
            (intake, "read_records"),
            (Store, "state_with_edits"),
        ):
            quiet.setattr(owner, name, None)
        again = county.night("2026-03-02")
    assert (again["status"], again["geocoding"], len(again["layers"])) == ("unchanged", [], 1)

    county.edit("UPDATE middle_school SET geom = :geom WHERE id = 'B'", shapely.Point(112.6, 37.74))
    county.edit("UPDATE middle_school SET address = '翠湾路3号' WHERE id = 'A'")
    county("adopt")
    assert county("geocode", "--json").json["counts"]["unplaced"] == 1
    assert positions(county) == OFFLINE | {"A": ("", ""), "B": ("112.6", "surveyed")}
    assert (in_table(county)["A"], in_table(county)["B"]) == ("", "surveyed")
    assert positions(county, "--as-of", "2026-03-02") == OFFLINE
    county("verify")


def test_every_export_keeps_the_exactness_when_it_is_read_back(county, tmp_path):
    county.update(POIS, mode="gap-fill")
    ours, expected = county.workspace, ["street_number", "town", "", "", "poi"]
    for name, headers in (("a.csv", "en"), ("b.xlsx", "zh"), ("c.shp", "en"), ("d.gpkg", "en")):
        pipeline.export_layer(ours, "middle_school", out := tmp_path / name, headers=headers)
        other, options = Workspace.create(tmp_path / name[0], "140100"), ReadOptions(crs="cgcs2000")
        if name == "a.csv":
            pipeline.update_from_file(other, out, "middle_school", pipeline.Request(), options)
        else:
            pipeline.import_file(other, out, "middle_school", options)
        back = pipeline.layer_records(other, "middle_school").set_index("name")["position_exactness"]
        assert back[[*(row["name"] for row in REGISTER), "金川中学"]].fillna("").tolist() == expected, name
    text = (tmp_path / "a.csv").read_text(encoding="utf-8")
    assert text.splitlines()[0].endswith(",position_exactness,lon,lat")
    assert county.update(tmp_path / "a.csv", "--source", "ours")["status"] == "unchanged"
    (tmp_path / "a.csv").write_text(text.replace(",town,", ",twon,"), encoding="utf-8")
    assert "is 'twon'. Write one of" in county.update(tmp_path / "a.csv", status=2)["problems"][0]


def test_a_map_that_was_rolled_back_is_no_witness_and_a_layer_needs_no_source(county):
    county.load(REGISTER[:1], layer="primary_school")
    county("rollback", county.update(POIS, mode="gap-fill")["run"])
    assert county("geocode", "--layer", "primary_school", "--json").json["status"] == "unchanged"
    night = county("run", "--json").json
    assert {it["layer"]: it["placed"] for it in night["geocoding"]} == {
        "middle_school": {},
        "primary_school": {"street_number": 1},
    }
    assert night["geocoding"][0]["unplaced"]["refused"] == 2


def test_geocoders_are_asked_once_and_only_when_turned_on(county, tmp_path):
    settings = (toml := county.root / "seisync.toml").read_text(encoding="utf-8")
    with FakeAmapGeocoder() as amap, FakeTiandituGeocoder() as tianditu:
        amap.replies[f"{COUNTY}松柏镇"] = amap.found(111.14, 37.52, county_code="141102")
        tianditu.replies[f"{COUNTY}翠湾路1号"] = (500, {}, b"")
        county.configure(geocoders(amap, tianditu, online=False))
        county.night("2026-03-01")
        toml.write_text(settings + geocoders(amap, tianditu), encoding="utf-8")
        assert county("geocode", "--dry-run", "--json").json["geocoding"][0]["unplaced"]["not_asked"] == 1
        assert amap.calls == tianditu.calls == []

        assert county.night("2026-03-02")["geocoding"][0]["asked"] == 0
        troubled = county("run", "--json").json
        assert sorted(amap.calls) == [f"{COUNTY}松柏镇", f"{COUNTY}翠湾路1号"]
        assert (troubled["status"], troubled["geocoding"][0]["outside_county"]) == ("unchanged", 1)
        assert troubled["problems"][0].startswith("Warning: ")
        assert "outside it" in Path(troubled["report"]).read_text(encoding="utf-8")

        tianditu.replies[f"{COUNTY}翠湾路1号"] = tianditu.found(112.57, 37.75, "兴趣点")
        county("run")
        assert positions(county) == OFFLINE | {"C": ("112.57", "street_number")}
        calls = [*amap.calls, *tianditu.calls]
        assert (len(amap.calls), tianditu.calls.count(f"{COUNTY}松柏镇")) == (2, 1)

        backup = pipeline.back_up(county.workspace)
        pipeline.restore(backup.path, tmp_path / "restored")
        restored = pipeline.geocode(Workspace.open(tmp_path / "restored"))
        assert (restored.status, len(restored.placings[0].outside_county)) == ("unchanged", 1)
        assert [*amap.calls, *tianditu.calls] == calls
    for line in (*restored.placings[0].lines(), restored.placings[0].outside_county[0]["reason"]):
        assert_chinese(line)


def test_offline_can_be_turned_off(county):
    county.configure("[geocoding]\noffline = false")
    assert county.night("2026-03-01")["geocoding"] == []
    assert set(positions(county).values()) == {("", "")}


def test_replies_outlive_a_crash_and_a_days_calls_count_over_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("AMAP_KEY", KEY)
    store, today = SnapshotStore(tmp_path), TODAY
    addresses = [(f"青禾路{number}号", "140105") for number in range(3)]
    with FakeAmapGeocoder() as fake:
        settings = AmapGeocoder(**fake.settings, max_calls=2)
        assert Replies(store, settings).ask(addresses[:1], today, None) == []
        with store.state_path("geocoding", "amap-replies.jsonl").open("ab") as journal:
            journal.write(b'\n["torn')
        (warning,) = Replies(store, settings).ask(addresses, today, None)
        assert (len(set(fake.calls)), len(fake.calls), "later night" in warning) == (2, 2, True)
        assert len(Replies(store, settings).kept) == 2


@pytest.mark.parametrize(
    ("address", "code", "asked"),
    [
        ("青禾路8号", "140105", f"{COUNTY}青禾路8号"),
        ("小店区青禾路8号；松柏路2号", "140105", f"{COUNTY}青禾路8号"),
        (f"{COUNTY}青禾路8号", "140105", f"{COUNTY}青禾路8号"),
        ("青禾路8号", "110105", "北京市朝阳区青禾路8号"),
        ("青禾路8号", None, "山西省青禾路8号"),
        ("太原市青禾路8号", None, "山西省太原市青禾路8号"),
        ("小店区青禾路8号", "140100", "山西省太原市小店区青禾路8号"),
        ("阳曲县青禾路8号", "140105", ""),
        ("大同市青禾路8号", "140100", ""),
        ("阳曲县松柏路2号；青禾路8号", "140105", f"{COUNTY}青禾路8号"),
        ("青禾路8号 联系人张三 13800138000", "140105", f"{COUNTY}青禾路8号"),
        ("青禾路8号张三138-0013-8000", "140105", f"{COUNTY}青禾路8号"),
        ("青禾路8号（电话：0351-1234567）", "140105", f"{COUNTY}青禾路8号"),
        ("青禾路8号，王老师", "140105", f"{COUNTY}青禾路8号"),
        ("联系人：张三 地址：青禾路8号", "140105", f"{COUNTY}青禾路8号"),
        ("青禾镇 松柏村 13800138000", "140105", f"{COUNTY}青禾镇 松柏村"),
        ("电话局巷8号", "140105", f"{COUNTY}电话局巷8号"),
        *(
            (cell, "140105", "")
            for cell in ("无", "暂无", "地址不详", "同上", "/", "N/A", "张三 13800138000")
        ),
    ],
)
def test_an_address_is_sent_with_its_divisions(address, code, asked):
    assert address_to_ask(address, code, "140000", builtin_divisions()) == asked


@pytest.mark.parametrize(
    ("ours", "theirs", "place", "is_taken"),
    [
        ("140105", "140105", (112.56, 37.73), True),
        ("140105", "140106", (112.56, 37.73), False),
        ("140105", None, (111.14, 37.52), False),
        ("140726", "140703", (112.55, 37.42), True),
        ("140703", "140726", (112.55, 37.42), True),
        ("140100", "140105", (112.56, 37.73), True),
        (None, None, (116.4, 39.9), False),
    ],
)
def test_an_answer_is_held_to_the_county_under_old_codes_or_new(shanxi, ours, theirs, place, is_taken):
    state = baseline({"id": "A", "name": "云岭中学", "address": "青禾路8号", "county_code": ours})
    search = answers.Search(shanxi, state, AddressPlan(state, ["A"]))
    search.offer([Found("A", *place, Exactness.STREET, "amap", "", "", theirs)])
    assert (len(search.plan.route(TODAY).approved), len(search.outside)) == (is_taken, not is_taken)


@pytest.mark.parametrize(
    ("first", "second", "lon", "taken"),
    [
        ("street", "street", 112.6, []),
        ("street_number", "poi", 112.6, []),
        ("street_number", "street", 112.63, []),
        ("street_number", "town", 112.63, [112.56]),
        ("street_number", "poi", 112.561, [112.56]),
    ],
)
def test_two_answers_far_apart_are_none(shanxi, first, second, lon, taken):
    state = baseline({"id": "A", "name": "云岭中学", "address": "青禾路8号", "county_code": "140105"})
    search = answers.Search(shanxi, state, AddressPlan(state, ["A"]))
    rivals = ((112.56, first), (lon, second))
    search.offer([Found("A", x, 37.73, Exactness(level), "amap", "", "") for x, level in rivals])
    assert (search.outside, [it.new["lon"] for it in search.plan.route(TODAY).approved]) == ([], taken)


@pytest.fixture(scope="module")
def shanxi(tmp_path_factory):
    return Workspace.create(tmp_path_factory.mktemp("shanxi"), "140000")


def test_going_online_needs_a_geocoder(tmp_path):
    (tmp_path / "seisync.toml").write_text('[region]\ncode = "140000"\n[geocoding]\nonline = true')
    with pytest.raises(InputError, match="geocoding: online needs a geocoder"):
        Workspace.open(tmp_path)


def test_the_tables_of_format_1_gain_the_column(tmp_path):
    unpacked("format-1", tmp_path)
    workspace = Workspace.open(tmp_path)
    with workspace.store.reading() as connection:
        stored = dict(connection.exec_driver_sql("SELECT id, position_exactness FROM middle_school").all())
    state, edits = workspace.store.state_with_edits(workspace.layer("middle_school"))
    assert (stored, edits) == ({id_: record.exactness for id_, record in state.active.items()}, [])
    assert set(stored.values()) == {"surveyed", "poi"}


def test_a_position_in_review_is_shown_and_marked_as_coarse(county):
    county.configure('[approval]\nfill = "review"')
    assert county.night("2026-03-01")["geocoding"][0]["unplaced"]["in_review"] == 2
    exact, coarse = (review["id"] for review in county.reviews("locate"))
    assert "from the address (town)" in county("review", "list").out
    client = TestClient(create_app(county.root, lambda: Visitor("clerk", may_decide=True), "/login"))
    marked = [
        '<span class="coarse">' in client.get("/review/item", params={"id": it}).text
        for it in (exact, coarse)
    ]
    assert marked == [False, True]
    county("review", "export", "--out", county.folder / "sheets.xlsx")
    county.accept(coarse)
    assert positions(county)["B"] == OFFLINE["B"]


def test_catching_up_uses_the_maps_of_the_missed_nights(county):
    county.deliver("2026-03-02", [it for it in POIS if it["id"] != "P1"])
    county.night("2026-03-02")
    assert positions(county) == OFFLINE


def test_a_map_is_read_once_for_its_witnesses_and_its_cache_may_be_lost(county, monkeypatch):
    county.night("2026-03-01")
    (kept,) = county.root.glob("snapshots/cache/witnesses-*")
    county.load(REGISTER[:1], layer="primary_school")
    with monkeypatch.context() as unread:
        unread.setattr(witnesses.Witnesses, "_read_map", None)
        cached = pipeline.geocode(county.workspace, ["primary_school"], dry_run=True)
    assert not list(pipeline.back_up(county.workspace).path.rglob("*.arrow"))
    kept.write_bytes(kept.read_bytes()[:100])
    reread = pipeline.geocode(county.workspace, ["primary_school"])
    assert cached.placings[0].placed == reread.placings[0].placed == {"street_number": 1}


def test_the_next_night_restores_the_witnesses_that_the_cache_has_lost(county):
    def kept():
        workspace = county.workspace
        (given,) = witnesses.newest_maps(
            workspace, workspace.store.runs()[-1], workspace.store.steps(), dt.date.max
        )
        return witnesses.Witnesses(workspace).kept(given, ["140000"])

    county.night("2026-03-01")
    before = kept()
    shutil.rmtree(county.root / "snapshots" / "cache")
    assert kept() is None
    assert county.night("2026-03-02")["status"] == "unchanged"
    assert len(before) and kept().equals(before)


@pytest.mark.parametrize(("header", "word"), [("position_exactness", "town"), ("位置精度", "乡镇")])
def test_an_exports_coarse_position_is_no_evidence_for_the_matcher(cli, tmp_path, header, word):
    left, right, out = (tmp_path / f"{name}.csv" for name in ("left", "right", "out"))
    left.write_text(f"id,name,county_code,{header},lon,lat\na,云岭中学,140105,{word},112.56,37.73\n", "utf-8")
    right.write_text("id,name,county_code,lon,lat\nx,云岭中学,140105,112.56,37.73\n", "utf-8")
    ours, theirs = (
        seisync.read_file(it, "middle_school", ReadOptions(crs="cgcs2000")) for it in (left, right)
    )
    links = seisync.match_records(ours.records, theirs.records, "middle_school")
    assert (links["right_id"].tolist(), links["distance_m"].isna().all()) == (["x"], True)
    cli("match", left, right, "--layer", "middle_school", "--crs", "cgcs2000", "--out", out)
    assert pd.read_csv(out)["distance_m"].isna().tolist() == [True]


def test_importing_again_tells_of_coordinates_corrected_under_a_coarse_exactness(tmp_path):
    workspace, path = Workspace.create(tmp_path / "w", "140100"), tmp_path / "a.csv"
    header = "id,name,address,position_exactness,lon,lat"
    for lon in (112.56, 112.5777):
        path.write_text(f"{header}\nA,云岭中学,松柏镇,town,{lon},37.73\n", "utf-8")
        report = pipeline.import_file(workspace, path, "middle_school", ReadOptions(crs="cgcs2000"))
    assert "112.577700" in report.model_dump_json()
