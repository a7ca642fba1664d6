"""Threads, batches, a second process and shortcuts save time and memory, and change no result."""

import pickle

import numpy as np
import pandas as pd
import pytest

from seisync.layers import find_layer
from seisync.matching import assignment, features, match_records, wordings
from seisync.matching.entries import Context
from seisync.matching.linking import match_entries
from seisync.matching.parcels import Parcel
from tests.matching.synthetic import province

SCHOOL = find_layer("middle_school")


@pytest.fixture(scope="module")
def files():
    """Some POIs are missing or have another name, and some have a gate, an old site or a twin nearby."""
    left, right = province(300)
    right.loc[3::10, "name"] = "鹿泉" + right["name"].str[2:]
    right.loc[::9, "name"] += "(原雁峪中学)"
    others = [
        right[at::5].assign(
            id=right["id"] + suffix, name=right["name"] + suffix, lon=right["lon"] + degrees, address=None
        )
        for at, suffix, degrees in [
            (0, "(北门)", -0.0003),
            (0, "(旧址)", 0.002),
            (1, " ", 0.004),
            (2, "西门", 0),
        ]
    ]
    twins = left[::7].assign(id=left["id"] + "b", lat=left["lat"] + 0.003)
    return pd.concat([left, twins]), pd.concat([right.drop(right.index[::4]), *others])


@pytest.fixture(scope="module")
def plainly(files):
    links = match_records(*files, SCHOOL, with_features=True)
    assert set(links["decision"]) == {"match", "review", "none"}
    return links


def test_threads_and_a_parcel(files, plainly):
    parcel = pickle.dumps(Parcel.of(Context(SCHOOL, None).prepare(files[1])))
    context = Context(SCHOOL, None, threads=3)
    context.parser.forget()
    ours, theirs = context.prepare(files[0]), pickle.loads(parcel).opened(context)
    pd.testing.assert_frame_equal(match_entries(ours, theirs, context, with_features=True), plainly)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (features, "_PAIRS_AT_ONCE", 70),
        (wordings, "_ROWS_AT_ONCE", 7),
        (wordings, "_may_lead", lambda rows, _: np.ones(len(rows), dtype=bool)),
        (assignment, "_unrivalled", lambda weighed, _: np.zeros_like(weighed.sure)),
    ],
    ids=["batches of pairs", "batches of names", "every lookalike sorted", "every pair assigned in turn"],
)
def test_batches_and_shortcuts(files, plainly, monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    pd.testing.assert_frame_equal(match_records(*files, SCHOOL, with_features=True), plainly)
