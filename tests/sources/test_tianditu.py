import json

import pytest

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.geo.region import Region
from seisync.layers import builtin_layers
from seisync.reading import read_records
from seisync.sources import TiandituSource, estimate_calls
from tests.sources.fake_servers import BROWSER_KEY, KEY
from tests.sources.fake_tianditu import THROTTLED, FakeTianditu, answered, place, scattered

BOX = (112.45, 37.65, 112.75, 37.95)
ONE_CELL = (112.51, 37.81, 112.59, 37.89)
LAYERS = {"middle_school": {"types": ["中学"]}}


@pytest.fixture
def tianditu(monkeypatch, waits):
    monkeypatch.setenv("TIANDITU_KEY", KEY)
    with FakeTianditu() as running:
        running.settings = {
            "kind": "tianditu",
            "url": running.url,
            "box": BOX,
            "calls_per_second": 1e4,
            "layers": LAYERS,
        }
        yield running


def names_in(store, snapshot):
    with store.open(snapshot) as path:
        return names_of(json.loads(path.read_bytes()))


def names_of(places):
    return sorted(poi["name"] for poi in places)


@pytest.mark.parametrize(
    "limits",
    [
        {"cap": 437, "lies": True},
        {"cap": 300, "beyond": "refusal"},
        {"cap": 300, "page_cap": 200, "beyond": "repeat"},
        {"cap": 150, "lies": True, "summary_over": 900},
    ],
    ids=str,
)
def test_5000_places_are_all_found_under_a_hidden_cap(night, tianditu, store, limits):
    vars(tianditu).update(limits)
    tianditu.places = scattered(4000, BOX) + scattered(1000, (112.55, 37.85, 112.59, 37.89), first=4000)
    pulled = night(1, tianditu.settings)
    assert names_in(store, pulled.taken[0]) == names_of(tianditu.places)
    assert (len(pulled.taken[0].coverage.cells), pulled.warnings) == (16, [])


def test_a_crawl_of_two_categories_goes_on_after_the_budget_and_the_quota(night, tianditu, store, exposed):
    tianditu.cap, tianditu.lies = 60, True
    tianditu.places = scattered(200, BOX) + scattered(200, BOX, first=200, category="小学")
    settings = tianditu.settings | {"layers": LAYERS | {"primary_school": {"types": ["小学"]}}}
    assert "budget of 7 calls" in night(1, settings | {"max_calls": 7}).warnings[0]

    tianditu.interfere = lambda _: len({asked for asked, *_ in tianditu.served}) > 1 and THROTTLED
    with pytest.raises(
        TransientError, match=r"quota for the day may be spent\. The crawl is saved"
    ) as raised:
        night(2, settings)
    assert KEY not in exposed(raised.value)

    tianditu.interfere = lambda _: len(tianditu.requests) % 7 == 0 and THROTTLED
    assert names_in(store, night(3, settings).taken[0]) == names_of(tianditu.places)
    assert len(tianditu.served) == len(set(tianditu.served))


def test_new_ids_change_nothing_and_a_place_on_an_edge_is_kept_once(night, tianditu, store):
    tianditu.places = [*scattered(40, BOX), place(40, 112.6, 37.8), place(40, 112.6, 37.8)]
    (first,) = night(1, tianditu.settings).taken
    tianditu.seed = 1
    (second,) = night(2, tianditu.settings).taken
    assert (second.digest, len(second.coverage.cells)) == (first.digest, 16)
    with store.open(first) as path:
        assert b"hotPointID" not in path.read_bytes()
        options = TiandituSource(**tianditu.settings).read_options("middle_school")
        records = read_records(path, builtin_layers()["middle_school"], options).records
    assert (len(records), records["id"].nunique()) == (41, 41)
    on_the_edge = records.loc[records["name"] == "合成第40中学", ["lon", "lat", "county_code"]]
    assert on_the_edge.to_numpy().tolist() == [[112.6, 37.8, "140105"]]


@pytest.mark.parametrize("limits", [{"cap": 50}, {"cap": 50, "lies": True}, {"summary_over": 50}], ids=str)
def test_a_square_that_stays_truncated_is_outside_the_coverage(night, tianditu, limits):
    vars(tianditu).update(limits)
    tianditu.places = [place(number, 112.553, 37.853) for number in range(80)]
    pulled = night(1, tianditu.settings)
    assert len(pulled.taken[0].coverage.cells) == 15
    assert (1125, 378) not in pulled.taken[0].coverage.cells
    assert "the smallest" in pulled.warnings[0]


def test_too_many_rows_is_a_reason_to_split(night, tianditu, store):
    tianditu.places = scattered(10, BOX)
    tianditu.interfere = lambda _: len(tianditu.requests) == 1 and answered(2007, 400)
    pulled = night(1, tianditu.settings)
    assert (names_in(store, pulled.taken[0]), pulled.warnings) == (names_of(tianditu.places), [])


def test_a_service_that_sends_only_statistics_does_not_use_up_the_budget(night, tianditu, store):
    tianditu.summary_over = -1
    with pytest.raises(SeisyncError, match="would not list even the smallest square"):
        night(1, tianditu.settings)
    assert (len(tianditu.requests), store.list("poi")) == (12, [])


def test_a_square_that_fails_is_outside_the_coverage(night, tianditu):
    tianditu.places = [*scattered(3, ONE_CELL), place(3, 112.65, 37.75)]
    tianditu.interfere = lambda request: (
        request.search["polygon"].startswith("112.499990,37.799990") and answered(3000)
    )
    pulled = night(1, tianditu.settings | {"start_deg": 0.1})
    assert len(pulled.taken[0].coverage.cells) == 15
    assert (1125, 378) not in pulled.taken[0].coverage.cells
    assert "trouble with a query (3000)" in pulled.warnings[0]


@pytest.mark.parametrize(
    ("answer", "kind", "message"),
    [
        ((403, {}, f'{{"code": "{KEY}"}}'.encode()), InputError, r"refused the key \(HTTP 403"),
        ((200, {}, b'{"code": 301001}'), InputError, r"refused the key \(301001"),
        ((418, {}, b"<html></html>"), InputError, "no key reaches it"),
        ((429, {}, b""), TransientError, "fewer calls"),
        ((403, {}, THROTTLED[2]), TransientError, r"fewer calls \(302010"),
        (answered(2003, 400), SeisyncError, r"refused a query \(2003"),
        (answered(2001), SeisyncError, r"refused a query \(2001"),
        (answered(9999), TransientError, r"trouble with a query \(9999"),
        (answered(1000, resultType=1), TransientError, "no list of places"),
        (answered(1000, resultType=3, count=1, area={}), TransientError, "no list of places"),
        (
            answered(1000, resultType=1, count=1, pois=[place(1, 116, 40)]),
            TransientError,
            "outside the square",
        ),
        ((200, {}, b"<html>Sign in</html>"), TransientError, "not Tianditu's"),
        ((302, {"Location": "/elsewhere"}, b""), SeisyncError, "HTTP 302"),
    ],
)
def test_no_refusal_passes_for_an_empty_page(night, tianditu, store, exposed, answer, kind, message):
    tianditu.interfere = lambda _: answer
    with pytest.raises(kind, match=message) as raised:
        night(1, tianditu.settings)
    transient = kind is TransientError
    assert isinstance(raised.value, TransientError) == transient
    assert (len(tianditu.requests), store.list("poi")) == (5 if transient else 1, [])
    assert KEY not in exposed(raised.value)


@pytest.mark.parametrize(("key", "message"), [(BROWSER_KEY, "a key for browsers"), ("a" * 32, "301001")])
def test_a_wrong_key_says_what_is_wrong_with_it(night, tianditu, exposed, key, message):
    with pytest.raises(InputError, match=message) as raised:
        night(1, tianditu.settings | {"connection": "map"}, secret={"map": key}.get)
    assert key not in exposed(raised.value)


def test_calls_are_at_least_350_ms_apart_by_default(night, tianditu, monkeypatch):
    pauses = []
    monkeypatch.setattr("seisync.sources.crawl.calls.sleep", pauses.append)
    monkeypatch.setattr("seisync.sources.crawl.calls.monotonic", lambda: sum(pauses))
    del tianditu.settings["calls_per_second"]
    night(1, tianditu.settings | {"start_deg": 0.2})
    assert len(pauses) == len(tianditu.requests) == 4
    assert all(0.35 <= pause < 0.4 for pause in pauses[1:])


@pytest.mark.parametrize("types", [None, [], ["170101"], ["中学,小学"], ["中*"]])
def test_a_layer_without_category_names_is_refused_before_any_call(night, tianditu, types):
    with pytest.raises(InputError, match=r"names of its categories .* \[sources.poi.layers.middle_school\]"):
        night(1, tianditu.settings | {"layers": {"middle_school": {"types": types}}})
    assert tianditu.requests == []


def test_a_crawl_without_a_layer_is_refused(night, tianditu):
    with pytest.raises(InputError, match="needs a layer"):
        night(1, tianditu.settings | {"layers": {}})


def test_the_estimate_makes_no_call_and_comes_near_the_crawl(night, tianditu, store):
    tianditu.places = scattered(1500, (112.4, 37.6, 112.8, 38.0))
    source = TiandituSource(**tianditu.settings)
    context = {"snapshots": store, "region": Region("140100"), "layers": builtin_layers()}
    before = estimate_calls("poi", source, places=1500, **context)
    assert tianditu.requests == []
    night(1, tianditu.settings)
    after = estimate_calls("poi", source, **context)
    assert [before.likely_calls, after.likely_calls] == pytest.approx([len(tianditu.requests)] * 2, rel=0.1)
    assert after.places == 1500
