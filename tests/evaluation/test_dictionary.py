from collections import Counter

import pandas as pd
import pytest

from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake import naming
from seisync.evaluation.intake.field_checks import SUITES, suite
from seisync.evaluation.workbook import sheet_name
from tests.conftest import ROOT


def test_it_has_the_standards_tables_and_fields():
    assert list(tables()) == list(range(1, 86))
    assert sum(len(spec.fields) for spec in tables().values()) == 920
    for spec in tables().values():
        assert list(spec.fields)[:2] == ["ID", "ProjectName"]
        assert set(spec.natural_key) <= set(spec.fields)


def test_it_agrees_with_the_transcription(shared):
    for file in ("tables.csv", "fields.csv"):
        ours = pd.read_csv(ROOT / "etl/seisync/evaluation/standard" / file, dtype="str")
        theirs = pd.read_csv(shared(f"db15/{file}"), dtype="str").drop(columns="note", errors="ignore")
        pd.testing.assert_frame_equal(ours[theirs.columns], theirs)


def test_the_suites_bind_every_constrained_field():
    bound = Counter({kind: sum(map(len, suite(kind).values())) for kind in SUITES})
    fields = [field for spec in tables().values() for field in spec.fields.values()]
    bounded = [f for f in fields if (f.min is not None or f.max is not None) and not f.allowed]
    assert bound == {"required": 391, "length": 477, "allowed": 37, "range": len(bounded)}


def test_every_table_is_known_by_each_of_its_names():
    for number, spec in tables().items():
        names = (spec.name, spec.name.upper(), spec.title_zh, spec.title_en, sheet_name(spec), *spec.aliases)
        names += (f"表{number}", f"T{number:02}_{spec.name}", f"1525012021QP0320220413_{spec.name}")
        assert {name: naming.table_named(name) for name in names} == dict.fromkeys(names, number)
    assert [naming.table_named(name) for name in ("Sheet1", "1", "table86", "钻孔")] == [None] * 4


def test_every_field_is_known_by_its_name_its_label_and_its_aliases():
    for number, spec in tables().items():
        for name, field in spec.fields.items():
            for header in (name, name.lower(), field.name_zh, f"{field.name_zh}({name})", *field.aliases):
                assert naming.match_columns(number, [header]).fields == {name: header}


def test_the_reference_is_current(cli):
    printed = cli("evaluation", "tables", "--markdown").out
    assert printed == (ROOT / "docs/reference/evaluation-tables.md").read_text(encoding="utf-8"), (
        "run `make docs`"
    )


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        (["ID", "ID#2"], {"ID": "ID", "SoilSampleID": "ID#2"}),
        (["样品", "编码", "ID"], {"ID": "ID"}),
    ],
)
def test_a_repeated_header(headers, expected):
    assert naming.match_columns(47, headers).fields == expected
