import re
import time
from pathlib import Path

import pytest

import seisync.reports
from seisync.language import catalogue, translate_stored
from seisync.language.extraction import templates_in
from seisync.reports.outcome import COUNTED_AS
from seisync.workspace import Workspace
from tests.store.kept import unpacked


@pytest.mark.parametrize(
    ("english", "chinese"),
    [
        ("same name; 1.2 km apart; but in another county", "名称相同；相距 1.2 千米；但在另一区县"),
        ("similar names, by the name in brackets", "名称相似（按括号内的名称）"),
        ("same name; a clause from a later version", "名称相同；a clause from a later version"),
        ("but something that no key covers", "but something that no key covers"),
        ("2 accepted and 1 rejected by li.", "li 接受 2 项、驳回 1 项。"),
        ("3 added, 1,200 moved", "新增 3 条，位移 1,200 条"),
        ("Reverses 20260301-01. The wrong file.", "回滚运行 20260301-01。The wrong file."),
        (
            "9 of 20 rows are usable (10 other types; 1 quarantined)",
            "20 行中 9 行可用（其他类型 10 行；隔离 1 行）",
        ),
        (
            "input.volume: 5 rows where the last delivery had 50 (10%) (expected at least 70%). "
            "The delivery looks truncated.",
            "input.volume：本次 5 行，上次 50 行（10%）（要求不低于 70%）。交付数据疑似不完整。",
        ),
        # Users' text stays as it is, even where it happens to be wording of ours.
        ("the source lists it as same name", "来源将其记为 same name"),
        ("the source lists it as No. 5 School, East", "来源将其记为 No. 5 School, East"),
        ("MID-R1 accepted by li: {actor}", "MID-R1 由 li 接受：{actor}"),
    ],
)
def test_stored_wording(english, chinese):
    assert translate_stored(english, "zh") == chinese
    assert translate_stored(english, "en") == english


@pytest.mark.parametrize("piece", ["a: ", "but ", "x is y, ", " (1) and ", "; ", ". ", "."])
def test_no_text_makes_translation_slow_or_deep(piece):
    started = time.process_time()
    for length in (590, 50_000):
        assert translate_stored(piece * (length // len(piece)), "zh") == piece * (length // len(piece))
    assert time.process_time() - started < 2


def test_no_translation_has_a_placeholder_that_its_key_lacks():
    names = re.compile(r"\{(\w+)[^{}]*\}").findall
    assert [key for key, chinese in catalogue().items() if not set(names(chinese)) <= set(names(key))] == []


def test_the_reports_fixed_wording_is_translated():
    templates = Path(seisync.reports.__file__).with_name("templates").glob("*.html")
    fixed = {*COUNTED_AS, *(wording for path in templates for wording in templates_in(path))}
    assert len(fixed) > 70
    assert fixed - catalogue().keys() == set()


def test_counts_and_remedies_that_format_1_stored_as_english_are_translated(tmp_path):
    unpacked("format-1", tmp_path)
    remedies = {check["remedy"] for step in Workspace.open(tmp_path).store.steps() for check in step.checks}
    assert len(remedies) > 15
    stored = [*(f"2 {word}" for word in COUNTED_AS.values()), *remedies]
    chinese = [translate_stored(wording, "zh") for wording in stored]
    assert [found for found in chinese if re.search(r"[A-Za-z]+ [a-z]+|\d [a-z]", found)] == []
