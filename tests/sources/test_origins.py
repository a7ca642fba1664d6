import datetime as dt
import json

import pytest

from seisync.language import show
from seisync.sources.origins import origin_in_words
from tests.wording import assert_chinese


@pytest.mark.parametrize(
    "origin",
    [
        "Amap v3 crawl begun on 2026-01-05: 1200 places in 60 pages, 9 of 10 cells complete",
        "Tianditu crawl begun on 2026-01-05: 1200 places in 60 pages, 9 of 10 cells complete",
        "schools.csv from 127.0.0.1:8000",
        "events from 127.0.0.1",
        "undated inbox/poi/a.csv",
        "undated inbox/poi/a.csv, b.csv, c.csv and 2 more",
    ],
)
def test_an_origin_is_stored_in_english_alone_and_shown_in_chinese(store, tmp_path, origin):
    (tmp_path / "a.csv").write_text("name")
    store.add("poi", dt.date(2026, 1, 5), tmp_path / "a.csv", origin=origin)
    (manifest,) = store.root.glob("manifests/poi/*.json")
    stored = json.loads(manifest.read_bytes())
    assert (stored["origin"], "_wording" in stored) == (origin, False)
    (snapshot,) = store.list("poi")
    assert snapshot.origin == origin
    assert_chinese(snapshot.origin)


@pytest.mark.parametrize("name", ["schools from county.csv", "undated schools.csv", "inbox/poi/{a}.csv"])
def test_a_files_own_name_is_never_translated(name):
    assert show(origin_in_words(name), "zh") == name
