"""The searches for a review's surroundings, and the cache of names behind them."""

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seisync.cache import Cache, caching_in
from seisync.language import Message
from seisync.layers import find_layer
from seisync.update import name_cores, places_around
from seisync.update.likeness import share_a_street_number
from seisync.update.name_cores import cores_of, remembered_cores
from seisync.update.pairing.doubles import is_doubted_as
from seisync.update.places_around import Places

LAYER = find_layer("middle_school")
PARTS = ["太原市", "原平", "云岭", "青禾", "第", "二", "中学", "书院", "（东门）", " "]
NAMES = st.lists(st.none() | st.lists(st.sampled_from(PARTS), max_size=4).map("".join), max_size=6)
WORDS = st.lists(st.sampled_from(["书院", "青禾"]), unique=True)


def with_words(words):
    matching = LAYER.matching.model_copy(update={"possible_words": tuple(words)})
    return LAYER.model_copy(update={"matching": matching})


@settings(max_examples=25, deadline=None)
@given(nights=st.lists(st.tuples(NAMES, WORDS), min_size=2, max_size=3))
@example(nights=[(["云岭书院"], []), (["青禾中学", "云岭书院"], ["书院"]), (["云岭书院", None], ["书院"])])
def test_the_cache_never_changes_a_core(nights, tmp_path_factory):
    cache = Cache(tmp_path_factory.mktemp("cache"), 10**6)
    for names, words in nights:
        expected = cores_of([name or "" for name in names], with_words(words))
        with pytest.MonkeyPatch.context() as patch, caching_in(cache):
            patch.setattr(name_cores, "MANY", 0)
            assert (
                remembered_cores(pd.Series(names, dtype="str"), with_words(words), "map").tolist() == expected
            )


def test_only_new_names_are_worked_out(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(name_cores, "MANY", 0)
    monkeypatch.setattr(name_cores, "cores_of", lambda names, layer: asked.append(names) or names)
    with caching_in(Cache(tmp_path, 10**6)):
        for names in (["云岭", "云岭"], ["青禾", "云岭"], ["云岭"]):
            remembered_cores(pd.Series(names), LAYER, "map")
    assert asked == [["云岭"], ["青禾"]]


def places():
    codes = ["140105", "140100", "140000", None, "140106", "140981", "140105"]
    rows = pd.DataFrame({"id": list("abcdefg"), "county_code": codes, "set_aside": [None] * 6 + ["part"]})
    lon = [112 + step / 1000 for step in range(7)]
    return Places(rows.assign(name="云岭中学", address="青禾路1号", lon=lon, lat=37.0), LAYER)


@pytest.mark.parametrize(("code", "ids"), [("140105", "abcd"), ("140100", "abcde"), (None, "abcdef")])
def test_a_county_holds_its_own_places_and_those_with_a_vaguer_code(code, ids):
    subject = {"name": "云岭中学", "address": "青禾路1号", "county_code": code}
    assert [row["id"] for row in places().alike(subject)] == list(ids)
    assert [row["id"] for row in places().by_address(subject)[0]] == list(ids)


def test_a_search_for_many_centres_gives_each_its_own_neighbours():
    found, centres = places(), [{"lon": lon, "lat": 37.0} for lon in (112.0, 113.0, 112.006)] + [{}]
    found.look_around(centres, 200)
    ids = ["".join(row["id"] for row in found.near(centre, 200, {"b"})) for centre in centres]
    assert ids == ["ac", "", "gfe", ""]
    assert [row["id"] for row in found.near(centres[0], 50, ())] == ["a"]


def test_a_double_is_known_by_the_record_that_its_doubt_cites():
    doubt = Message(
        "it may be our record {name} ({record}), listed a second time", name="云岭(S2)", record="S1"
    )
    assert is_doubted_as(doubt, "S1") and not is_doubted_as(doubt, "S2")
    assert is_doubted_as(doubt.english, "S1"), "as format 1 stored it"
    assert not is_doubted_as(None, "S1")


def test_a_search_for_many_names_gives_each_its_own_likest(monkeypatch):
    monkeypatch.setattr(places_around, "_SCORES_AT_ONCE", 40)
    names = ["云岭青禾泉中学", "云岭青禾二中学", "松柏中学", *["云岭青禾中学"] * 21]
    rows = pd.DataFrame({"id": list(map(str, range(24))), "name": names, "county_code": "140105"})
    found = Places(rows.assign(set_aside=None), LAYER)
    sought = [({"name": name}, 75) for name in ("云岭青禾中学", "云岭青禾泉中学", "松柏湾中学", "中学")]
    sought += [({"name": "松柏湾中学"}, 90), ({"name": "松柏中学", "county_code": "140981"}, 75)]
    found.look_for(sought)
    ids = [[int(row["id"]) for row in found.alike(*it)] for it in sought]
    assert ids == [list(range(3, 23)), [0, *range(3, 22)], [2], [], [], []]


def test_what_is_forgotten_is_found_again():
    found, centre = places(), {"lon": 112.0, "lat": 37.0, "name": "云岭中学", "address": "青禾路1号"}

    def searches():
        return (
            found.near(centre, 200, ()),
            found.alike(centre),
            found.called("云岭中学"),
            found.by_address(centre),
        )

    before = searches()
    found.forget()
    assert searches() == before and [len(it) for it in before] == [3, 6, 7, 2]
    assert found.called("松柏中学") == []


@pytest.mark.parametrize(
    ("address", "at_number", "on_street"),
    [("青禾北路1号", "ac", "d"), ("青禾南路1号", "bc", ""), ("青禾路1号", "abc", "d")],
)
def test_streets_that_differ_in_a_compass_point_are_two_streets(address, at_number, on_street):
    addresses = ["青禾北路1号", "青禾南路1号", "青禾路1号", "青禾北路9号"]
    rows = pd.DataFrame({"id": list("abcd"), "address": addresses, "county_code": None, "set_aside": None})
    found = Places(rows, LAYER).by_address({"address": address})
    assert ["".join(row["id"] for row in it) for it in found] == [at_number, on_street]
    shared = [share_a_street_number({"address": address}, {"address": it}) for it in addresses]
    assert "".join(rows["id"][shared]) == at_number
