import json
from pathlib import Path

import pytest

from seisync.errors import ConflictError, InputError
from seisync.geo.divisions import builtin_divisions
from seisync.layers import find_layer
from seisync.pipeline.reviews.rules import add_rule, preview_rule, revoke_rule, split_words
from seisync.records.rules import Conditions
from seisync.update.rules import meeting
from tests.agency import TILE_SOURCE, schools
from tests.wording import assert_chinese

PLACES = [
    {"name": "云岭口腔医院", "category": "医疗;专科医院", "county_code": "140105"},
    {"name": "青禾ＡＢＣ醫院", "county_code": "141102"},
    {"name": "松柏医院(.*)"},
]


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({"words": ("口腔", "abc医院")}, [True, True, False]),
        ({"words": (".*",)}, [False, False, True]),
        ({"words": ("^",)}, [False, False, False]),
        ({"category": "专科"}, [True, False, False]),
        ({"words": ("青禾",), "category": "专科"}, [False, False, False]),
        ({"words": ("医院",), "county_code": "141100"}, [False, True, False]),
    ],
)
def test_conditions_are_plain_text_and_all_must_hold(conditions, expected):
    assert meeting(Conditions(**conditions), PLACES, find_layer("hospital"), builtin_divisions()) == expected


def test_a_rule_may_name_a_kind():
    layer = find_layer("hospital")
    name, kind = next((name, kind) for name, kind in layer.kinds.items() if kind.words)
    places = [{"name": f"云岭{kind.words[0]}"}, {"name": "云岭"}]
    assert meeting(Conditions(kind=name), places, layer, builtin_divisions()) == [True, False]


def test_words_are_split_at_either_scripts_separators():
    assert split_words(" 口腔，牙科、齿科;口腔\u3000") == ("口腔", "牙科", "齿科")


def test_a_rule_that_would_keep_out_all_or_nothing_is_refused(agency):
    workspace = agency.workspace
    for layer, conditions, cause in [
        ("hospital", {}, "needs words"),
        ("hospital", {"county_code": "140105"}, "needs words"),
        ("hospital", {"words": ("口腔", " ")}, "1 to 100"),
        ("hospital", {"kind": "spa"}, "no kind spa"),
        ("hospital", {"words": ("口腔",), "county_code": "110101"}, "no county"),
        ("earthquake", {"words": ("口腔",)}, "takes no rules"),
    ]:
        with pytest.raises(InputError, match=cause):
            preview_rule(workspace, layer, Conditions(**conditions))
    with pytest.raises(InputError, match="Give a reason") as refused:
        add_rule(workspace, "hospital", Conditions(words=("口腔",)), reason=" ")
    assert_chinese(str(refused.value))
    with pytest.raises(InputError, match="no rule"):
        revoke_rule(workspace, "HOS-RULE1", reason="x")
    assert workspace.store.runs() == []


def test_a_rule_from_its_preview_to_its_end(agency):
    agency.configure(TILE_SOURCE + '[layers.middle_school.approval]\nadd = "review"')
    rows = schools(22)
    word = rows[20]["name"][:2]
    rows[0]["name"] = f"{word}镇鹤汀外国语中学"
    agency.load(rows[:20])
    agency.deliver("2026-03-01", rows)
    agency.night("2026-03-01")
    before, adding = agency.export(), ("review", "rule", "add", "--layer", "middle_school", "--word", word)

    def asked():
        return {review["name"] for review in agency.reviews("add")}

    preview = agency(*adding, "--json").json
    assert [[it["name"] for it in preview[part]] for part in preview] == [
        [rows[20]["name"]],
        [rows[0]["name"]],
    ]
    assert len(asked()) == 2
    with pytest.raises(ConflictError, match="Preview it again"):
        add_rule(agency.workspace, "middle_school", Conditions(words=(word,)), reason="x", previewed=[])
    agency(*adding, "--yes", "--reason", "不是学校", "--by", "王")
    assert asked() == {rows[21]["name"]}
    assert "says the same" in agency(*adding, "--yes", "--reason", "x", status=ConflictError.exit_status).err

    night = agency.night("2026-03-02")
    [outcome] = json.loads(Path(night["report_json"]).read_bytes())["outcomes"]
    assert [(row["name"], row["role"]) for row in outcome["set_aside"]] == [(rows[20]["name"], "ruled_out")]
    assert night["counts"]["kept_out"] == agency.night("2026-03-03")["counts"]["kept_out"] == 1
    [rule] = agency("review", "rule", "list", "--json").json["rules"]
    assert [rule[key] for key in ("made_by", "reason", "kept_out")] == ["王", "不是学校", 1]
    assert (asked(), rule["listed_in"]) == ({rows[21]["name"]}, night["run"])

    revoked = agency("review", "rule", "revoke", rule["id"], "--reason", "改了", "--json").json
    agency.night("2026-03-04")
    assert len(asked()) == 2
    agency("rollback", revoked["run"])
    agency.night("2026-03-05")
    assert (asked(), agency.export()) == ({rows[21]["name"]}, before)
    agency("verify")


def test_a_rule_comes_before_unasked_additions_and_can_be_rolled_back(agency):
    rows = schools(3)
    made = add_rule(agency.workspace, "middle_school", Conditions(words=(rows[0]["name"],)), reason="x")
    assert agency.update(rows, mode="full-load")["counts"]["added"] == 2
    agency("rollback", made.run.id)
    assert agency.update(rows, mode="full-load")["counts"]["added"] == 1
