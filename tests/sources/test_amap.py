import hashlib
import json
import math

import pytest

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.geo.region import Region
from seisync.layers import builtin_layers
from seisync.reading import read_records
from seisync.sources import AmapSource, estimate_calls, localise
from tests.sources.fake_servers import KEY, FakeAmap, place, refusal, scattered

BOX = (112.45, 37.65, 112.75, 37.95)
ONE_CELL = (112.51, 37.81, 112.59, 37.89)


@pytest.fixture
def amap(monkeypatch, waits):
    monkeypatch.setenv("AMAP_KEY", KEY)
    with FakeAmap() as running:
        running.settings = {"kind": "amap", "url": running.url, "box": BOX, "calls_per_second": 1e4}
        yield running


def ids_in(store, snapshot):
    with store.open(snapshot) as path:
        return [poi["id"] for poi in json.loads(path.read_bytes())]


def ids_of(places):
    return sorted(poi["id"] for poi in places)


@pytest.mark.parametrize("api", ["v3", "v5"])
@pytest.mark.slow
def test_5000_places_survive_a_dense_cluster_throttling_and_a_quota_stop(night, amap, store, exposed, api):
    amap.places = scattered(3500, BOX) + scattered(1500, (112.55, 37.85, 112.58, 37.88), first=3500)
    quota = 150

    def interfere(_):
        if len(amap.served) >= quota:
            return refusal("10003", "DAILY_QUERY_OVER_LIMIT")
        return len(amap.requests) % 17 == 0 and refusal("10021", "CUQPS_HAS_EXCEEDED_THE_LIMIT")

    amap.interfere = interfere
    stopped = night(1, amap.settings | {"api": api})
    assert stopped.taken == []
    assert "quota is spent (10003" in stopped.warnings[0]
    assert KEY not in exposed() + str(stopped)

    quota = math.inf
    finished = night(2, amap.settings | {"api": api})
    (snapshot,) = finished.taken
    assert ids_in(store, snapshot) == ids_of(amap.places)
    assert len(amap.served) == len(set(amap.served))
    assert (len(snapshot.coverage.cells), snapshot.coverage.cell_deg, finished.warnings) == (16, 0.1, [])
    assert KEY not in exposed()


@pytest.mark.parametrize("api", ["v3", "v5"])
def test_silent_truncation_is_split_away(night, amap, store, api):
    amap.places = [*scattered(779, ONE_CELL), place(779, 112.6, 37.8)]
    assert ids_in(store, night(1, amap.settings | {"api": api}).taken[0]) == ids_of(amap.places)


@pytest.mark.parametrize("api", ["v3", "v5"])
def test_splitting_stops_at_one_coordinate_and_marks_the_cell(night, amap, store, api):
    amap.places = [place(number, 112.553, 37.853) for number in range(250)]
    pulled = night(1, amap.settings | {"api": api})
    assert len(pulled.taken[0].coverage.cells) == 15
    assert (1125, 378) not in pulled.taken[0].coverage.cells
    assert len(ids_in(store, pulled.taken[0])) >= 198
    assert "still full at the smallest size" in pulled.warnings[0]


def test_the_same_places_in_another_order_give_the_same_bytes(night, amap):
    amap.places = scattered(300, BOX)
    (first,) = night(1, amap.settings).taken
    amap.seed = 1
    assert night(2, amap.settings).taken[0].digest == first.digest


def test_throttling_a_hang_and_the_quota_each_have_their_own_message(night, amap, store, exposed, caplog):
    amap.places = scattered(120, BOX)
    script = {2: [refusal("10021")] * 2, 3: [None] * 3, 4: [refusal("10044", "USER_DAILY_QUERY_OVER_LIMIT")]}
    amap.interfere = lambda request: script[request.page].pop() if script.get(request.page) else False
    settings = amap.settings | {"retries": 2, "timeout_s": 0.5}
    with pytest.raises(TransientError, match=r"did not answer in time\. The crawl is saved") as raised:
        night(1, settings)
    assert caplog.text.count("fewer calls a second (10021") == 2
    stopped = night(1, settings)
    assert "quota is spent (10044" in stopped.warnings[0]
    assert KEY not in exposed(raised.value) + str(stopped)
    assert ids_in(store, night(2, settings).taken[0]) == ids_of(amap.places)
    assert [page for _, page in amap.served] == [1, 2, 3, 4, 5, 6]


def test_a_row_from_the_other_longhua_is_rejected(night, amap, store):
    amap.places = [place(1, 110.33, 20.03, adcode="460106"), place(2, 110.34, 20.02, adcode="440309")]
    (snapshot,) = night(1, amap.settings | {"box": (110.3, 20, 110.4, 20.1)}, region="460106").taken
    source = AmapSource(url=amap.url, layers={"middle_school": {}})
    with store.open(snapshot) as path:
        reading = read_records(path, builtin_layers()["middle_school"], source.read_options("middle_school"))
    local = localise(reading, Region("460106"))
    assert (list(local.records["id"]), local.filtered) == (
        ["B000000001"],
        {"in another region by its code": 1},
    )


@pytest.mark.parametrize("api", ["v3", "v5"])
def test_a_crawl_reads_as_records_with_every_member_of_a_type_group(night, amap, store, api):
    types = ["090101", "090211", "090400|090100", "090300"]
    amap.places = [place(4 + at, 112.55, 37.85, typecode=code) for at, code in enumerate(types)]
    settings = amap.settings | {"api": api, "layers": {"hospital": {}}}
    with store.open(night(1, settings).taken[0]) as path:
        options = AmapSource(**settings).read_options("hospital")
        records = read_records(path, builtin_layers()["hospital"], options).records
    assert list(records["id"]) == ids_of(amap.places[:3])
    assert list(records["tel"].isna()) == [False, True, True]
    assert set(records["county_code"]) == {"140105"}
    assert records["lon"][0] == pytest.approx(112.5437, abs=3e-4)


@pytest.mark.parametrize(
    ("answer", "kind", "message"),
    [
        (refusal("10009", "USERKEY_PLAT_NOMATCH"), InputError, "refused the key .10009 USERKEY_PLAT"),
        (refusal("10001", f"bad key {KEY}"), InputError, "refused the key"),
        (refusal("40000"), SeisyncError, "paid plan has run out"),
        (refusal("10010"), SeisyncError, "blocked"),
        (refusal("20000"), SeisyncError, "refused a query"),
        (refusal("19999"), SeisyncError, "unknown answer"),
        (refusal("10000"), SeisyncError, "unknown answer"),
        ((302, {"Location": "/elsewhere"}, b""), SeisyncError, "HTTP 302"),
        (refusal("10014"), TransientError, "fewer calls"),
        (refusal("30001"), TransientError, "trouble"),
        ((200, {}, b'{"status": "1", "infocode": "10000"}'), TransientError, "no list of places"),
        ((200, {}, b"<html>Sign in</html>"), TransientError, "not Amap's"),
        ((200, {"Content-Length": 99}, b"{"), TransientError, "cut short"),
        ((502, {}, b""), TransientError, "HTTP 502"),
    ],
)
def test_no_refusal_passes_for_an_empty_page(night, amap, store, exposed, answer, kind, message):
    amap.interfere = lambda _: answer
    with pytest.raises(kind, match=message) as raised:
        night(1, amap.settings)
    transient = kind is TransientError
    assert (isinstance(raised.value, TransientError), len(amap.requests)) == (
        transient,
        5 if transient else 1,
    )
    assert store.list("poi") == []
    assert KEY not in exposed(raised.value)


def test_too_frequent_means_a_minutes_rest(night, amap, waits):
    amap.interfere = lambda _: len(amap.requests) == 1 and refusal("10004")
    assert night(1, amap.settings).taken
    assert waits == [60]


@pytest.mark.parametrize(
    "answer", [refusal("10016"), refusal("20012"), (200, {}, b'{"status":"1","infocode":"10000","pois":[]}')]
)
def test_a_square_that_fails_or_loses_pages_is_left_out_of_the_coverage(night, amap, answer):
    amap.places = scattered(100, ONE_CELL)
    amap.interfere = lambda request: request.page == 2 and answer
    pulled = night(1, amap.settings | {"start_deg": 0.1})
    assert len(pulled.taken[0].coverage.cells) == 15
    assert (1125, 378) not in pulled.taken[0].coverage.cells
    assert "incomplete" in pulled.warnings[0]


def test_an_outage_does_not_use_up_the_budget(night, amap):
    amap.interfere = lambda _: refusal("10016")
    with pytest.raises(TransientError):
        night(1, amap.settings | {"start_deg": 0.1, "retries": 0})
    assert len(amap.requests) == 5


def test_the_budget_is_for_the_day_and_a_torn_journal_costs_one_call(night, amap, store):
    amap.places = scattered(150, BOX)
    settings = amap.settings | {"max_calls": 5}
    for _ in range(2):
        assert "budget of 5 calls" in night(1, settings).warnings[0]
    assert len(amap.requests) == 5
    journal = store.state_path("poi", "crawl.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    assert ids_in(store, night(2, settings).taken[0]) == ids_of(amap.places)
    assert len(amap.served) - len(set(amap.served)) == 1
    assert not journal.exists()


def test_pages_that_are_too_old_or_of_other_types_are_not_reused(night, amap):
    amap.places = scattered(150, BOX)
    settings = amap.settings | {"max_calls": 2, "resume_within_days": 3}
    night(1, settings)
    assert "began again" in night(5, settings).warnings[0]
    other = night(6, settings | {"layers": {"middle_school": {}, "university": {}}})
    assert "asked for other types" in other.warnings[0]
    assert [request.page for request in amap.requests] == [1, 2] * 3


def test_a_crawl_is_made_only_for_today_and_only_when_due(night, amap):
    settings = amap.settings | {"every_days": 7}
    assert night(1, settings, today=2).taken == amap.requests == []
    assert [len(night(day, settings).taken) for day in (2, 2, 8, 9)] == [1, 0, 0, 1]
    assert len(amap.requests) == 2
    assert night(10, settings | {"layers": {"university": {}}}).taken


def test_calls_are_paced(night, amap):
    night(1, amap.settings | {"start_deg": 0.1, "calls_per_second": 20})
    assert amap.requests[-1].at - amap.requests[0].at > 0.5


def test_requests_are_signed_and_the_key_may_come_from_a_connection(night, amap, monkeypatch, exposed):
    monkeypatch.delenv("AMAP_KEY")
    monkeypatch.setenv("AMAP_SIGNING_KEY", "private-signing-key")
    amap.signing_key = "private-signing-key"
    settings = amap.settings | {"connection": "amap"}
    with pytest.raises(InputError, match="AMAP_KEY or run under Airflow"):
        night(1, settings)
    with pytest.raises(InputError, match="10007"):
        night(1, settings, secret={"amap": KEY}.get)
    assert night(1, settings | {"signing_key_env": "AMAP_SIGNING_KEY"}, secret={"amap": KEY}.get).taken
    settings |= {"signing_connection": "signing"}
    assert night(2, settings, secret={"amap": KEY, "signing": amap.signing_key}.get).taken
    with pytest.raises(InputError, match="password of the connection signing"):
        night(3, settings, secret={"amap": KEY}.get)
    assert amap.signing_key not in exposed()


def test_a_petrol_crawl_finds_the_brands(night, amap, store):
    codes = ["010100", "010101", "010105", "010107", "010112", "010300"]
    amap.places = [place(at, 112.55, 37.85, typecode=code) for at, code in enumerate(codes)]
    pulled = night(1, amap.settings | {"layers": {"petrol_station": {}}})
    assert (ids_in(store, pulled.taken[0]), pulled.warnings) == (ids_of(amap.places[:5]), [])


def test_no_layer_has_a_group_whose_members_go_unasked(night, amap):
    layers = {name: {} for name, layer in builtin_layers().items() if "amap" in layer.types}
    assert night(1, amap.settings | {"layers": layers}).warnings == []


@pytest.mark.parametrize(
    ("given", "asked", "is_doubted"),
    [
        ("1504", "150400|150401|150402|150403", False),
        ("150400", "150400", False),
        ("090100", "090100|090101|090102", False),
        ("06", "060000|060100|060101|060102", True),
        ("0505", "050500", True),
    ],
)
def test_a_group_is_asked_for_member_by_member_or_with_a_warning(night, amap, given, asked, is_doubted):
    pulled = night(1, amap.settings | {"layers": {"hospital": {"types": [given]}}})
    assert amap.requests[0].query["types"] == asked
    assert any("List their six-digit codes" in warning for warning in pulled.warnings) == is_doubted


def test_a_journal_in_the_released_form_is_resumed_with_its_budget(night, amap, store):
    query = hashlib.sha256(json.dumps([amap.url, "v3", "090100|090101|090102|141202"]).encode()).hexdigest()
    saved = scattered(3, BOX)
    lines = [{"format": 1, "query": query, "started": "2026-01-01"}, [[17984, 6016, 64], 1, saved, 3]]
    journal = store.state_path("poi", "crawl.jsonl")
    journal.parent.mkdir(parents=True, exist_ok=True)
    journal.write_text("\n".join(map(json.dumps, lines)))
    store.state_path("poi", "amap.json").write_text('{"calls": {"2026-01-01": 1000}}')
    settings = amap.settings | {"layers": {"middle_school": {}, "hospital": {"types": ["0901"]}}}
    assert "budget of 1000 calls" in night(1, settings).warnings[0]
    assert ids_in(store, night(2, settings).taken[0]) == ids_of(saved)
    assert [request.page for request in amap.requests] == [2]


@pytest.mark.parametrize("types", [[], ["2090102"], ["中学"]])
def test_types_that_amap_would_misread_are_refused_before_any_call(night, amap, types):
    with pytest.raises(InputError, match="needs Amap type codes"):
        night(1, amap.settings | {"layers": {"middle_school": {"types": types}}})
    assert amap.requests == []


@pytest.mark.parametrize("api", ["v3", "v5"])
def test_the_estimate_makes_no_call_and_comes_near_the_crawl(night, amap, store, api):
    amap.places = scattered(1000, (112.4, 37.6, 112.8, 38.0))
    source = AmapSource(**amap.settings, api=api, layers={"middle_school": {}})
    context = {"snapshots": store, "region": Region("140100"), "layers": builtin_layers()}
    assert estimate_calls("poi", source, **context).likely_calls is None
    before = estimate_calls("poi", source, places=1000, **context)
    assert amap.requests == []
    night(1, amap.settings | {"api": api})
    after = estimate_calls("poi", source, **context)
    assert [before.likely_calls, after.likely_calls] == pytest.approx([len(amap.requests)] * 2, rel=0.1)
    assert (after.places, after.least_calls) == (1000, 1)
