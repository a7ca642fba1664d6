"""Adding or restoring a record of a layer that is read by key."""

import pytest

from seisync.pipeline.editing.request import LookalikeError
from seisync.reading.typed_values import FieldError
from seisync.store import by_key, versions
from tests.agency import schools, shifted
from tests.pipeline.editing.conftest import ROWS

NEW = schools(14)[12]


@pytest.fixture
def keys_read(monkeypatch):
    monkeypatch.setattr(by_key, "LEAST_ROWS", 0)
    monkeypatch.setattr(by_key, "LEAST_NEWS", 0)
    keys, load = set(), versions.load_rows

    def noting(*arguments):
        keys.update(rows := load(*arguments))
        return rows

    monkeypatch.setattr(versions, "load_rows", noting)
    return keys


def test_a_lookalike_is_found_without_reading_the_other_records(office, keys_read):
    office.do("retire", "S2")
    office.do("edit", "S3", values={"tel": ""})
    keys_read.clear()
    for row in (ROWS[6], ROWS[1]):
        with pytest.raises(LookalikeError) as doubted:
            office.do("add", at=shifted(row, 10), values={"name": row["name"]})
        assert doubted.value.record.id == row["id"]
    assert keys_read <= {"S2", "S3", "S7"}
    assert office.do("add", at=NEW, values={"name": NEW["name"]}).status == "published"
    assert office.do("restore", "S2").status == "published"


def test_a_taken_key_is_found_without_reading_the_other_records(office, keys_read):
    rows = [{"division": code, "year": 2020, "population": 1000} for code in ("140105", "140106", "140107")]
    office.load(rows, "population")
    typed = {"name": "迎泽区", "division": "140106", "year": "2020", "population": "5"}
    for _ in range(2):  # The first makes the indexes.
        keys_read.clear()
        with pytest.raises(FieldError, match="already has this key"):
            office.do("add", layer="population", values=typed)
    assert len(keys_read) == 1
