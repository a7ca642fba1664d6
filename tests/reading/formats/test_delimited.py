"""Arrow splits a large plain file. It must give the tables that going row by row gives."""

import re
from unittest import mock

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seisync.errors import InputError
from seisync.reading.formats import delimited, limits
from seisync.reading.table import TableRequest

REQUEST = TableRequest(is_header={"id", "name", "lon"}.__contains__)
cells = st.sampled_from(
    ["", " ", "007", " 青禾小学 ", "NULL", "NA", "1e5", "'=1", "a\\", "\ufeffx", "合计", "\x0b"]
)
rows = st.lists(cells, min_size=3, max_size=3)
ends = st.sampled_from(["\n", "\n", "\r\n", "\r", "\n\n", "\r\r\n"])


def tables(text, least):
    with mock.patch.object(delimited, "WORTH_ARROW_CHARACTERS", least):
        return delimited.read_delimited(text, "a.csv", REQUEST)


@settings(max_examples=50, deadline=None)
@given(st.lists(rows, max_size=5), st.lists(cells, max_size=4), st.sampled_from(",\t;|"), ends)
@example([["", "", "007"], ["", "1e5", "1e5"]], [], ",", "\n")
def test_the_tables_are_the_same(body, last, separator, end):
    text = end.join(map(separator.join, [["id", "name", "lon"], *body, last]))
    try:
        by_row = tables(text, len(text) + 1)
    except InputError as refusal:
        with pytest.raises(InputError, match=re.escape(str(refusal))):
            tables(text, 0)
        return
    for ours, theirs in zip(tables(text, 0), by_row, strict=True):
        pd.testing.assert_frame_equal(ours.cells, theirs.cells)
        assert ours.faults.to_dict() == theirs.faults.to_dict()
        assert (ours.header_row, ours.notes) == (theirs.header_row, theirs.notes)


def test_a_plain_file_is_not_split_row_by_row(monkeypatch):
    monkeypatch.delattr(delimited, "_split_by_row")
    (table,) = tables("id,name,lon\r\n007, 青禾小学,\r\n\r\n8,松柏小学,112.5\r\n", 0)
    assert table.cells["id"].to_dict() == {2: "007", 4: "8"}


def test_the_limits_hold(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert tables("id,name\n1,青禾小学\n", 0)
    with pytest.raises(InputError, match="rows"):
        tables("id,name\n1,青禾小学\n2,松柏小学", 0)
