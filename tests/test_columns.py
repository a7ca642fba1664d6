import pandas as pd
import pytest

from seisync.columns import among, look_up, rows_by_id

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
