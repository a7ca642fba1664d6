"""A rule that could not run has not passed."""

from dataclasses import replace

import pytest

from seisync.evaluation.database import GEOMETRY, empty_database
from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake.check import report_on
from seisync.evaluation.intake.report import write_check_report
from seisync.evaluation.rules import RULES, examine_rules
from seisync.evaluation.rules.needs import NEEDS, fields_of
from tests.wording import assert_chinese


def unchecked(database, *ids):
    _, idle = examine_rules(database, ids or None)
    for each in idle:
        assert_chinese(each.reason)
    return {each.rule: (each.partly, each.reason) for each in idle}


def without(database, table, *fields):
    frame = database.tables[table].copy()
    for field in fields:
        frame[field] = frame[field].where([False] * len(frame))
    return replace(database, tables=database.tables | {table: frame if fields else frame[:0]})


def test_needs_name_only_what_the_standard_has():
    assert set(NEEDS) <= set(RULES)
    needs = {one for each in NEEDS.values() for one in " ".join(each).replace("|", " ").split() if "." in one}
    shapes = {f"{number}.{GEOMETRY}" for number, spec in tables().items() if spec.geometry}
    assert [need for need in needs - shapes if not any(fields_of(need))] == []


def test_no_rule_on_tables_passes_an_empty_database(sound):
    idle = unchecked(empty_database(sound.name))
    assert set(RULES) - set(idle) == {"R3"}
    assert not any(partly for partly, _ in idle.values())


@pytest.mark.parametrize(
    ("rule", "emptied", "partly", "reason"),
    [
        ("R77", (38,), False, "no rows in table 38"),
        ("R77", (38, "bvalue"), False, "The bedrock PGA is not recomputed."),
        ("R52", (47,), False, "no rows in table 47"),
        ("R23", (1, "CentralLon"), False, "no usable value in 1.CentralLon"),
        ("R46", (33,), True, "no rows in table 33"),
    ],
)
def test_a_rule_says_what_it_lacked(sound, rule, emptied, partly, reason):
    assert unchecked(sound, rule) == {}
    found = unchecked(without(sound, *emptied), rule)[rule]
    assert (found[0], found[1][: len(reason)]) == (partly, reason)


def test_the_report_keeps_them_apart_from_those_that_found_nothing(sound, tmp_path):
    report = report_on(replace(sound, tables=empty_database(sound.name).tables, archive=None), "x")
    idle = {each.rule for each in report.not_applicable}
    assert idle >= {"R8", "R77", "range", "image"}
    assert report.as_json()["counts"]["not_applicable"] == len(idle)
    assert f"not applicable, wholly or in part: {len(idle)}." in report.verdict
    assert_chinese(report.verdict)
    page = write_check_report(report, tmp_path).read_text(encoding="utf-8")
    listed, _, clean = page.partition("Checks that were not applicable")[2].partition(
        "Checks with no finding"
    )
    assert (">R77<" in listed, ">R77<" in clean.partition("</details>")[0]) == (True, False)
