import copy
import logging
import pickle
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pytest

from seisync.columns import look_up, message_column
from seisync.errors import InputError
from seisync.language import (
    Message,
    ShownFormatter,
    clauses,
    current_language,
    either,
    listing,
    recalled,
    replacing_in_arguments,
    sentences,
    show,
    use_language,
)
from seisync.language.storing import add_wording, restore_wording, without_wording
from seisync.records.changes import Candidate, Change

LISTED = "the source lists it as {name}"
SAME = Message("the same shape")


@pytest.mark.parametrize(
    ("message", "english", "chinese"),
    [
        (SAME, "the same shape", "形状相同"),
        (Message("{n:,} accepted", n=np.int64(1200)), "1,200 accepted", "接受 1,200 项"),
        (Message(LISTED, name=PurePosixPath("a/b")), "the source lists it as a/b", "来源将其记为 a/b"),
        (Message(LISTED, name=SAME), "the source lists it as the same shape", "来源将其记为 形状相同"),
        # Users' text stays as it is, even where it looks like wording of ours or like a field.
        (
            Message(LISTED, name="the same shape"),
            "the source lists it as the same shape",
            "来源将其记为 the same shape",
        ),
        (
            Message(LISTED, name="{name}{0}%s"),
            "the source lists it as {name}{0}%s",
            "来源将其记为 {name}{0}%s",
        ),
        (clauses(SAME, None, "", SAME), "the same shape; the same shape", "形状相同；形状相同"),
        (
            sentences(Message("Reverses {runs}.", runs=listing("ab")), "Typo."),
            "Reverses a, b. Typo.",
            "回滚运行 a、b。Typo.",
        ),
        (either("Hospitals", "医院"), "Hospitals", "医院"),
        (clauses(recalled("1.2 km apart"), SAME), "1.2 km apart; the same shape", "相距 1.2 千米；形状相同"),
        (Message("a template from a later {what}", what="version"), *["a template from a later version"] * 2),
    ],
)
def test_a_message_is_its_english_and_shows_in_chinese_wherever_it_has_been(message, english, chinese):
    change = Change(
        kind="add",
        name="",
        evidence=message,
        candidates=[Candidate(source_record={}, new={}, evidence=message)],
    )
    stored = Change.model_validate_json(change.model_dump_json(exclude_defaults=True))
    frame = pd.DataFrame({"id": ["a"]}).assign(reason=message_column(message, pd.RangeIndex(1)))
    for found in (
        message,
        str(InputError(message)),
        pickle.loads(pickle.dumps(message)),
        copy.deepcopy(message),
        stored.evidence,
        stored.candidates[0].evidence,
        restore_wording(add_wording({"notes": [{"cause": message}]}))["notes"][0]["cause"],
        look_up(frame["id"], frame, "reason")[0],
    ):
        assert (found, show(found, "en"), show(found, "zh")) == (english, english, chinese)


def test_the_english_keeps_its_key_and_the_wording_stands_beside_it():
    change = Change(kind="add", name="青溪中学", evidence=Message(LISTED, name="青溪"))
    plain = {"kind": "add", "name": "青溪中学", "evidence": "the source lists it as 青溪"}
    stored = change.model_dump(mode="json", exclude_defaults=True)
    assert stored == plain | {"_wording": [[LISTED, {"name": "青溪"}]]}
    assert without_wording({"changes": [stored]}) == {"changes": [plain]}


@pytest.mark.parametrize("wording", [[LISTED, {"name": "白杨"}], [LISTED, {"other": 1}], [], ["either", []]])
def test_wording_that_does_not_give_the_stored_english_is_not_used(wording):
    stored = {"kind": "add", "name": "", "evidence": "the source lists it as 青溪", "_wording": [wording]}
    assert show(Change.model_validate(stored).evidence, "zh") == "the source lists it as 青溪"


def test_replacing_in_arguments_keeps_the_template():
    message = sentences(Message(LISTED, name=Message(LISTED, name="scratch/a.csv")), "scratch/b.csv")
    replaced = replacing_in_arguments(message, "scratch", "inbox")
    assert show(replaced, "zh") == "来源将其记为 来源将其记为 inbox/a.csvinbox/b.csv"


@pytest.mark.parametrize(
    ("asked", "environment", "language"),
    [
        (None, {}, "en"),
        (None, {"LANG": "zh_CN.UTF-8"}, "zh"),
        (None, {"LANG": "zh_CN.GBK", "LC_ALL": "C"}, "en"),
        (None, {"LANG": "en_US.UTF-8", "LANGUAGE": "zh_CN:en"}, "zh"),
        (None, {"LANG": "zh_CN.UTF-8", "SEISYNC_LANG": "en"}, "en"),
        (None, {"LANG": "de_DE.UTF-8", "SEISYNC_LANG": "ZH"}, "zh"),
        ("en", {"SEISYNC_LANG": "zh"}, "en"),
    ],
)
def test_the_flag_chooses_else_our_variable_else_the_locale(monkeypatch, asked, environment, language):
    for name in ("SEISYNC_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, environment.get(name, ""))
    use_language(asked)
    try:
        assert current_language() == language
        logged = ShownFormatter().format(logging.makeLogRecord({"msg": SAME}))
        assert logged == {"en": "the same shape", "zh": "形状相同"}[language]
    finally:
        use_language(None)
