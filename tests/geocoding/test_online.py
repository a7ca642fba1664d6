import json

import pydantic
import pytest

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.geo.exactness import Exactness
from seisync.geocoding.online import QueryFailed, QuotaSpent, open_geocoder, read_answer
from seisync.geocoding.settings import Geocoder
from tests.sources.fake_geocoders import KEY, FakeAmapGeocoder, FakeTiandituGeocoder
from tests.sources.fake_servers import refusal
from tests.wording import assert_chinese

FAKES = {"amap": FakeAmapGeocoder, "tianditu": FakeTiandituGeocoder}
ADDRESS = "太原市小店区青禾路8号"


@pytest.fixture(autouse=True)
def _direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def opened(fake, calls_today=0, **settings):
    geocoder = pydantic.TypeAdapter(Geocoder).validate_python(
        fake.settings | {"connection": "key"} | settings
    )
    return open_geocoder(geocoder, {"key": KEY, "signing": "private"}.get, calls_today=calls_today)


def read(kind, reply):
    return read_answer(kind, json.dumps(reply).encode())


@pytest.mark.parametrize(("kind", "county"), [("amap", "140105"), ("tianditu", None)])
def test_an_answer_comes_in_cgcs2000_and_no_match_is_not_retried(kind, county):
    with FAKES[kind]() as fake, opened(fake) as geocoder:
        fake.replies[ADDRESS] = fake.found(112.55, 37.85, address=f"{ADDRESS} {KEY}")
        found, missing = geocoder.ask(ADDRESS, "140105"), geocoder.ask("云岭", "140105")
    (answer,) = read_answer(kind, found)
    assert (answer.lon, answer.lat) == pytest.approx((112.55, 37.85), abs=2e-6)
    assert (answer.exactness, answer.county_code) == (Exactness.STREET_NUMBER, county)
    assert KEY.encode() not in found
    assert (read_answer(kind, missing), fake.calls, geocoder.calls) == ([], [ADDRESS, "云岭"], 2)


@pytest.mark.parametrize(
    ("county", "city"),
    [("140181", "140100"), ("500229", "500000"), ("429004", None), ("140000", None), (None, None)],
)
def test_amap_is_given_the_city_and_never_the_county(county, city):
    with FakeAmapGeocoder() as fake, opened(fake, signing_connection="signing") as geocoder:
        fake.signing_key = "private"
        geocoder.ask("青禾路|8号", county)
    assert (fake.requests[0].query.get("city"), fake.calls) == (city, ["青禾路 8号"])


@pytest.mark.parametrize(
    ("kind", "reply", "error", "calls"),
    [
        ("amap", refusal("10003"), QuotaSpent, 1),
        ("amap", refusal("10001", KEY), InputError, 1),
        ("amap", refusal("30002"), QueryFailed, 2),
        ("amap", refusal("10021"), TransientError, 2),
        ("amap", refusal("19999"), SeisyncError, 1),
        ("amap", {"status": "1", "infocode": "10000", "count": "1"}, QueryFailed, 2),
        ("amap", (200, {}, b"<html>"), TransientError, 2),
        ("tianditu", {"status": "404", "msg": KEY}, QueryFailed, 2),
        ("tianditu", {"status": 0}, QueryFailed, 2),
        ("tianditu", (403, {}, b'{"code": 301001}'), InputError, 1),
        ("tianditu", (418, {}, b"<html>"), InputError, 1),
        ("tianditu", (429, {}, b""), TransientError, 2),
        ("tianditu", (200, {}, b"<html>"), TransientError, 2),
    ],
)
def test_trouble_is_never_an_answer(kind, reply, error, calls):
    with FAKES[kind]() as fake, opened(fake, retries=1) as geocoder:
        fake.replies[ADDRESS] = reply
        with pytest.raises(error) as raised:
            geocoder.ask(ADDRESS, None)
    assert len(fake.calls) == calls
    assert KEY not in str(raised.value)
    assert_chinese(str(raised.value))


def test_earlier_runs_count_against_the_days_budget():
    with FakeTiandituGeocoder() as fake, opened(fake, calls_today=2, max_calls=3) as geocoder:
        geocoder.ask(ADDRESS, None)
        with pytest.raises(QuotaSpent, match="budget of 3 calls"):
            geocoder.ask("云岭", None)
    assert fake.calls == [ADDRESS]


@pytest.mark.parametrize("kind", FAKES)
def test_a_probe_is_one_call(kind):
    with FAKES[kind]() as fake, opened(fake) as geocoder:
        geocoder.probe()
        fake.answer = lambda _: (503, {}, b"")
        with pytest.raises(TransientError, match="check url"):
            geocoder.probe()
    assert len(fake.requests) == 2


@pytest.mark.parametrize("kind", FAKES)
@pytest.mark.parametrize(
    ("level", "exactness"),
    [
        ("兴趣点", ["poi"]),
        ("门址", ["street_number"]),
        ("道路", ["street"]),
        ("村庄", ["village"]),
        ("乡镇", ["town"]),
        *((level, []) for level in ("区县", "开发区", "市", "未知", "新级别", [], None)),
    ],
)
def test_only_listed_levels_of_a_town_or_finer_are_accepted(kind, level, exactness):
    assert [it.exactness for it in read(kind, FAKES[kind].found(112.55, 37.85, level))] == exactness


@pytest.mark.parametrize(
    ("lon", "lat", "count"),
    [("112.55", "37.85", 1), (0, 0, 0), (37.85, 112.55, 0), ("nan", 37, 0), ([], "", 0)],
)
def test_a_position_may_be_text_but_must_be_in_china(lon, lat, count):
    assert len(read("tianditu", FakeTiandituGeocoder.found(lon, lat))) == count


def test_amaps_candidates_keep_their_order_and_may_lack_any_text():
    first, second = (FakeAmapGeocoder.found(112.55, 37.85, county_code=it) for it in (None, "140106"))
    first["geocodes"] += [{"location": [], "level": "门牌号"}, *second["geocodes"]]
    assert [(it.county_code, it.address) for it in read("amap", first)] == [(None, ""), ("140106", "")]


@pytest.mark.parametrize(
    ("kind", "file", "count"),
    [("amap", "amap-geocode", 1), ("amap", "amap-geocode-no-match", 0), ("tianditu", "tianditu-geocoder", 1)],
)
def test_recorded_replies(shared, kind, file, count):
    answers = read_answer(kind, (shared("data") / "services" / f"{file}.json").read_bytes())
    assert [it.exactness for it in answers] == [Exactness.POI] * count


@pytest.mark.parametrize(
    ("table", "key"), [({}, ()), ({"kind": "tianditu", "key_env": "0f1e"}, ("key_env",))]
)
def test_a_mistake_in_the_settings_is_reported_under_its_key(table, key):
    with pytest.raises(pydantic.ValidationError) as raised:
        pydantic.TypeAdapter(Geocoder).validate_python(table)
    assert [error["loc"] for error in raised.value.errors()] == [key]


@pytest.mark.parametrize(("score", "answers"), [(20, 0), ("49", 0), (50, 1), (None, 1), ("", 1)])
def test_an_answer_that_tianditu_scores_low_is_none(score, answers):
    reply = FakeTiandituGeocoder.found(112.55, 37.85)
    reply["location"]["score"] = score
    assert len(read("tianditu", reply)) == answers
