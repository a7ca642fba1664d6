import pandas as pd
import pytest

from seisync.columns import (
    among,
    among_rows,
    contains,
    emptied,
    is_like,
    look_up,
    places_in,
    rows_by_id,
    starts_like,
)

FRAME = pd.DataFrame({"id": ["b", "a"], "name": ["乙", "甲"]}, dtype="str")


@pytest.mark.parametrize("others", [[], ["a"], ["a", None], pd.Series(["c", "b", "b"]), {"b"}])
@pytest.mark.parametrize("ids", [[], ["a", None, "b", "a"]])
def test_among_is_isin(ids, others):
    column = pd.Series(ids, range(5, 5 + len(ids)), "str")
    assert among(column, others).equals(column.isin(others))


def test_a_look_up_leaves_the_unknown_empty_and_rows_refuse_them():
    ids = pd.Series(["a", "z"], [7, 3])
    assert look_up(ids, FRAME, "name").fillna("-").to_dict() == {7: "甲", 3: "-"}
    assert rows_by_id(FRAME, ids[:1]).to_dict("index") == {7: {"id": "a", "name": "甲"}}
    with pytest.raises(KeyError, match="z"):
        rows_by_id(FRAME, ids)


@pytest.mark.parametrize("copies", [0, 1, 200])
@pytest.mark.parametrize("pattern", ["[0-9]+", r"甲\s?乙|丙", "(?i)a.$", r"\d", "^$"])
def test_a_pattern_finds_what_pandas_does_in_short_and_long_columns(pattern, copies):
    texts = ["12", "1a", "ab\n", "xAB", "甲　乙", "丁丙", "１", "", None] * copies
    column = pd.Series(texts, range(5, 5 + len(texts)), "str", name="名称")
    pd.testing.assert_series_equal(contains(column, pattern), column.str.contains(pattern))
    pd.testing.assert_series_equal(starts_like(column, pattern), column.str.match(pattern))
    pd.testing.assert_series_equal(is_like(column, pattern), column.str.fullmatch(pattern))


@pytest.mark.parametrize(("unwanted", "left"), [("甲", ["乙"]), ("丙", ["乙", "甲"])])
def test_emptying_gives_a_column_of_its_own(unwanted, left):
    names = FRAME["name"].copy()
    found = emptied(names, names == unwanted)
    assert found.dropna().tolist() == left
    found[0] = "丁"
    assert names.tolist() == ["乙", "甲"]


@pytest.mark.parametrize("times", [1, 500])
def test_a_few_ids_are_found_alike_in_a_short_list_and_a_long_one(times):
    listed, ids = ["b", None, "a", "b"] * times, pd.Series(["a", "x", "b", None, "a"], dtype="str")
    assert places_in(ids, listed).tolist() == [2, -1, 0, 1, 2]
    assert among(ids, listed).tolist() == [True, False, True, True, True]
    assert places_in(["x"], listed).tolist() == [-1]


def test_a_row_is_among_others_only_with_all_its_ids():
    frame = pd.DataFrame({"left": list("aabc"), "right": list("xyxy"), "score": 1.0})
    others = pd.DataFrame({"left": list("ab"), "right": list("xy")})
    assert among_rows(frame, others).tolist() == [True, False, False, False]
