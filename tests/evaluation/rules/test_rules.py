from fnmatch import fnmatchcase

import pytest
import shapely

from seisync.evaluation.database import empty_database
from seisync.evaluation.dictionary import tables
from seisync.evaluation.rules import RULES, archive, run_rules
from seisync.evaluation.rules.project import ProjectTables
from seisync.language import catalogue, show
from tests.evaluation.rules.cases import ACCEPTED, CASES
from tests.evaluation.rules.edits import put, series, swollen
from tests.evaluation.rules.wording import messages, says
from tests.wording import assert_chinese

STATED = {1, 3, 6, 8, 11, 19, 23, 36, 38, 42, 45, 50, 59, 61, 64, 70, 72}


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, (case.rule, *case.place))))
def test_breaking_a_rule_gives_its_finding(case, edited):
    project = edited(*case.edits)
    findings = project.findings()
    assert {each.rule for each in findings} == {case.rule, *case.also}
    there = [
        each for each in findings if (each.rule, each.table, each.row, each.field) == (case.rule, *case.place)
    ]
    said = [each for each in there if fnmatchcase(each.message, case.message)]
    assert len(said) == 1, [(each.table, each.row, each.field, each.message) for each in findings]
    found = said[0]
    assert found.severity == (case.severity or ("error" if int(case.rule[1:]) in STATED else "warning"))
    assert found.clause and found.remedy
    if found.row:
        assert (found.value is None) == project.database.tables[found.table][found.field].isna()[found.row]
    for each in findings:
        assert_chinese(each.message)
        assert_chinese(each.remedy)


@pytest.mark.parametrize("edits", ACCEPTED.values(), ids=ACCEPTED)
def test_what_is_sound_passes(edits, edited):
    assert edited(*edits).findings() == []


def test_every_rule_and_everything_it_can_say_has_a_case():
    assert list(RULES) == [f"R{number}" for number in range(1, 78)]
    assert {case.rule for case in CASES} == set(RULES)
    broken = {case.message.replace("*", "1") for case in CASES}
    assert len(messages()) > 100
    assert [wording for wording in messages() if not any(says(wording, each) for each in broken)] == []


def test_all_wording_has_chinese():
    about_rules = [sentence for rule in RULES.values() for sentence in (rule.text, rule.remedy)]
    assert [wording for wording in (*about_rules, *messages()) if wording not in catalogue()] == []
    for sentence in about_rules:
        assert_chinese(sentence)


def test_why_a_shape_is_invalid_is_said_in_chinese(edited):
    bow_tie = shapely.Polygon([(110, 40), (112, 42), (112, 40), (110, 42)])
    (found,) = run_rules(edited(put(5, 1, geometry=bow_tie)).database, ["R19"])
    assert found.message == "The shape is not valid: Self-intersection[111 41]."
    assert show(found.message, "zh") == "图形无效：在 111 41 处自相交。"


def test_the_synthetic_project_passes_and_rules_read_only_the_tables_they_list(sound):
    class Watched(ProjectTables):
        def __getitem__(self, table):
            read.add(table)
            return super().__getitem__(table)

    project = Watched(sound)
    for rule in RULES.values():
        read = set()
        assert list(rule.run(project)) == []
        assert read <= set(rule.tables), rule.id


def test_no_rule_finds_anything_in_empty_tables_so_it_need_not_be_run_on_them():
    project = ProjectTables(empty_database("empty"))
    assert [rule.id for rule in RULES.values() if rule.tables and list(rule.run(project))] == []


def test_a_finding_cites_the_row_that_a_person_sees(edited):
    database = edited(put(79, 1, MeanDislocation=2.5)).database
    database.tables[79].index = [41]
    (found,) = run_rules(database, ["R34"])
    assert (found.row, found.value, found.clause) == (41, "2.5", tables()[79].clause)


def test_each_workbook_is_read_once(sound, monkeypatch):
    opened, read = [], archive._read
    monkeypatch.setattr(archive, "_read", lambda path: opened.append(path.name) or read(path))
    assert run_rules(sound, ["R64", "R65"]) == []
    assert sorted(opened) == ["BedrockAccTimeHistory.xlsx", "SiteAccTimeHistory.xlsx", "SiteSa.xlsx"]


def test_a_link_out_of_the_archive_is_not_followed(edited, tmp_path):
    project = edited()
    inside = project.archive() / "G" / "SiteSa.xlsx"
    inside.symlink_to(inside.rename(tmp_path / "SiteSa.xlsx"))
    found = run_rules(project.database, ["R8", "R65"])
    assert {(each.rule, each.field) for each in found} == {("R8", "SSaFile"), ("R65", "SSaFile")}


def test_the_published_step_of_the_tibetan_relation_is_no_finding(edited):
    published = (2.387, 0.645, 3.807, 0.411, 2.416, 2.647, 0.366)
    row = {f"LCoefficientC{n}": value for n, value in enumerate(published, start=1)}
    assert run_rules(edited(put(40, 1, **row)).database, ["R56"]) == []
    (found,) = run_rules(edited(put(40, 1, **row | {"LCoefficientC3": 3.087})).database, ["R56"])
    assert "differ by 0.821" in found.message


@pytest.mark.parametrize("table", [45, 52])
def test_a_history_that_fits_only_at_the_listed_periods_warns(edited, table):
    found = run_rules(edited(series(table, 1, swollen)).database, ["R64"])
    (found,) = [each for each in found if each.field == "SuitableFittingError"]
    assert found.severity == "warning" and "between them misses its target" in found.message
