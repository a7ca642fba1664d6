"""Scanning, a process's memory and the cache save work on names, and never change what is found."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seisync.cache import Cache, caching_in
from seisync.layers import find_layer
from seisync.matching import address_columns, consolidate_sites, load_vocabulary, names, scanning
from seisync.matching.coded import Codebook, Coded, chained, combined, first_rows
from seisync.matching.comparison import stem, stems
from seisync.matching.entries import Context
from seisync.matching.names import Parser
from seisync.matching.text import normalise, number

WORDS = load_vocabulary()
PLAIN = WORDS.model_copy(update={"descriptors": (), "towns": ()})
LAYERS = [find_layer(it) for it in ("middle_school", "university", "fire_station", "park")]
PARSERS = [Parser(words, layer.matching) for words in (WORDS, PLAIN) for layer in LAYERS]
WRITTEN = """太原 太原市 山西省 云岭县 县 户县 前旗 路南区 镇 街道 东路 市场 青禾 松 科 第 二 十三 号 团
实验 职业 附属 附 集团 教育集团 中学 中 附中 高中部 学校 大学 学院 消防 中队 站 公园 园 店 培训 分校 校区
东门 门口 ( ) (东门) (松柏大厦东北) (原松柏中学) (建设中) 旧址 原 - 、 對面 Ａ 农八师"""
PIECES = [*WRITTEN.split(), " ", "\n"]
NAMES = st.lists(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), max_size=40)
VARIED = ["太原市松柏镇青禾实验中学(原云岭一中)", "云岭消防支队青禾中队", "青禾园-听雨亭(东门)"]


def from_nothing(parser, texts):
    parser.forget()
    return parser.columns(texts, cached=True).tolist()


@settings(max_examples=40, deadline=None)
@given(NAMES, st.sampled_from(LAYERS))
def test_scanning_changes_no_entry(texts, layer):
    records = pd.DataFrame({"id": map(str, range(len(texts))), "name": texts, "county_code": "150823"})
    found = []
    for least in (0, np.inf):
        context = Context(layer, None)
        context.parser.forget()
        with mock.patch.object(scanning, "WORTH_SCANNING", least):
            found.append(list(context.prepare(records).rows))
    assert found[0] == found[1]


@settings(max_examples=20, deadline=None)
@given(NAMES, NAMES, st.sampled_from(PARSERS), st.sampled_from(PARSERS))
@example(VARIED, VARIED, PARSERS[0], PARSERS[0])
@example(VARIED, VARIED, PARSERS[0], PARSERS[2])
@example(VARIED, VARIED, PARSERS[0], PARSERS[4])
def test_a_warm_cache_changes_no_parse(earlier, texts, other, parser):
    texts = [*texts, *earlier[::2], *earlier[1:2]]
    expected = from_nothing(parser, texts)
    with (
        tempfile.TemporaryDirectory() as folder,
        caching_in(Cache(Path(folder), 10**7)),
        mock.patch.object(names, "WORTH_CACHING", 0),
    ):
        from_nothing(other, earlier)
        assert from_nothing(parser, texts) == expected
        assert from_nothing(parser, texts) == expected


ADDRESSES = st.lists(
    st.lists(
        st.sampled_from(["太原市", "青禾路", "松柏大街", "十二号", "3号", "|", "云岭村"]), max_size=5
    ).map("".join)
)


@settings(max_examples=20, deadline=None)
@given(ADDRESSES, ADDRESSES)
@example(["青禾路3号松柏大街十二号", "东青禾北路", "云岭村", ""], ["青禾路5号"])
def test_a_warm_cache_changes_no_address(earlier, texts):
    column = Coded.of([*texts, *earlier[::2]])
    expected = address_columns.parsed_addresses(column).tolist()
    with (
        tempfile.TemporaryDirectory() as folder,
        caching_in(Cache(Path(folder), 10**7)),
        mock.patch.object(address_columns, "WORTH_CACHING", 0),
    ):
        address_columns.parsed_addresses(Coded.of(earlier), "park")
        assert address_columns.parsed_addresses(column, "park").tolist() == expected
        with mock.patch.object(
            address_columns, "parse_addresses", wraps=address_columns.parse_addresses
        ) as parse:
            assert address_columns.parsed_addresses(column, "park").tolist() == expected
    parse.assert_called_once_with([])


def test_only_new_names_are_taken_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(names, "WORTH_CACHING", 0)
    parser = PARSERS[0]
    with caching_in(Cache(tmp_path, 10**7)):
        from_nothing(parser, VARIED)
        with mock.patch.object(parser.types, "written_out", wraps=parser.types.written_out) as stage:
            from_nothing(parser, [*VARIED, "云岭中学"])
            parser.parse(["云岭中学", "松柏中学", *VARIED])
    assert [call.args[0] for call in stage.call_args_list] == [["云岭中学"], ["松柏中学"]]


@settings(max_examples=20, deadline=None)
@given(NAMES)
def test_columns_say_what_the_names_do_one_by_one(texts):
    parsed = PARSERS[0].columns(texts)
    rows, found = parsed.stems
    assert parsed.stem.tolist() == [stem(it) for it in parsed.tolist()]
    expected = [(row, it) for row, name in enumerate(parsed.tolist()) for it in stems(name)]
    assert list(zip(rows.tolist(), found.tolist(), strict=True)) == expected
    assert normalise(texts * 30) == [normalise([it])[0] for it in texts] * 30


def test_a_register_leaves_no_trace_in_a_later_sorting():
    pois = pd.DataFrame({"id": ["a"], "name": ["太原市青禾中学"]})
    assert consolidate_sites(pois, LAYERS[0])["register_id"].isna().all()
    listed = consolidate_sites(pois, LAYERS[0], register=pois.assign(id="7"))
    assert listed["register_id"].tolist() == ["7"]
    assert consolidate_sites(pois, LAYERS[0])["register_id"].isna().all()


@pytest.mark.parametrize(
    ("numeral", "digits"),
    {
        "十": "10",
        "十三": "13",
        "四十": "40",
        "二百": "200",
        "一百〇三": "103",
        "一百一十": "110",
        "三百四十五": "345",
    }.items(),
)
def test_numerals_give_their_digits(numeral, digits):
    assert number(numeral) == digits


@pytest.mark.parametrize("rows", [5, 500])
def test_combinations_are_numbered_in_the_order_met(rows):
    # Four columns this wide overflow 64 bits unless they are renumbered on the way.
    columns = np.random.default_rng(0).integers(0, 3, (4, rows)) * 2**31
    expected = Coded.of(list(zip(*columns.tolist(), strict=True))).codes
    assert combined(*columns).tolist() == expected.tolist()
    assert first_rows(expected).tolist() == np.unique(expected, return_index=True)[1].tolist()


def test_columns_are_chained_under_common_codes():
    book = Codebook()
    for code in (book.code, Coded.of):
        both = chained([code(["甲", "乙"]), code(["丙", "甲"]).with_cells([0], ["乙"])])
        assert both.tolist() == ["甲", "乙", "乙", "甲"]
        assert both.codes.tolist() == [0, 1, 1, 0]
