"""An earlier version's files lie where people open them, so they may come back changed."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.risk.versions import DIVISIONS, MANIFEST, changed_grades, previous_version
from tests.wording import assert_chinese

GRADES = pd.DataFrame(
    [["50a10", "district", "140101", "云岭区", "V", "IV"]],
    columns=["level", "kind", "code", "name", "death_grade", "loss_grade"],
)


def changes_since(parent):
    return changed_grades(previous_version(parent, SimpleNamespace(county=None, project=None)), GRADES)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (DIVISIONS, GRADES.to_csv(index=False).encode("gbk")),
        (DIVISIONS, GRADES.drop(columns="loss_grade").to_csv(index=False).encode()),
        (DIVISIONS, b""),
        (MANIFEST, b'{"county": '),
        (MANIFEST, b"[]"),
    ],
    ids=["saved by Excel", "column deleted", "emptied", "cut short", "no manifest"],
)
def test_an_unreadable_earlier_version_is_named(tmp_path, name, content):
    (earlier := tmp_path / "0001").mkdir()
    (earlier / MANIFEST).write_text(json.dumps({"county": None}))
    GRADES.assign(death_grade="IV").to_csv(earlier / DIVISIONS, index=False)
    assert changes_since(tmp_path)[["before", "after"]].to_numpy().tolist() == [["IV", "V"]]

    (earlier / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} cannot be read") as raised:
        changes_since(tmp_path)
    assert_chinese(str(raised.value))
