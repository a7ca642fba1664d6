import json
from collections import OrderedDict
from contextlib import nullcontext

import pandas as pd
import pytest

from seisync.columns import message_column
from seisync.errors import InputError
from seisync.language import Message, show
from seisync.layers import find_layer
from seisync.quality import Check, blocking, library, runner
from seisync.quality.suite_files import SUITES, field_expectations, load_suite
from seisync.quality.suites import validate
from tests.wording import assert_chinese


def expectation(name, kind, severity="critical", **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs, "severity": severity, "meta": {"check": name}}


def test_every_declared_check_gives_a_result_and_one_that_raises_has_failed():
    suite = [
        expectation("rows", "table_row_count_to_be_between", min_value=1),
        expectation("name", "column_values_to_not_be_null", column="name"),
        expectation("unique", "column_values_to_be_unique", column="id"),
        expectation("absent", "column_values_to_not_be_null", column="no_such_column"),
        expectation("soft", "column_values_to_be_null", "warning", column="id"),
    ]
    checks = validate(pd.DataFrame({"id": ["1", "2"], "name": ["青溪中学", None]}, index=[7, 3]), suite, {})
    assert [(check.name, check.result) for check in checks] == [
        ("rows", "passed"),
        ("name", "failed"),
        ("unique", "passed"),
        ("absent", "failed"),
        ("soft", "failed"),
    ]
    assert [check.name for check in blocking(checks)] == ["name", "absent"]
    assert checks[1].failing_rows == ({"id": "2"},)
    assert "could not be run" in checks[3].observed
    assert_chinese(checks[3].observed)


def test_a_result_is_reused_only_for_the_same_values_and_limits():
    suite = [expectation("low", "column_values_to_be_between", column="n", max_value={"$PARAMETER": "most"})]

    def failing(ids, numbers, most):
        (check,) = validate(pd.DataFrame({"id": list(ids), "n": numbers}), suite, {"most": most})
        return [row["id"] for row in check.failing_rows]

    cases = [("ab", [1, 9], 5), ("cd", [1, 9], 5), ("ab", [9, 1], 5), ("ab", [1, 9], 9), ("ab", [1, 2], 5)]
    assert [failing(*case) for case in cases] == [["b"], ["d"], ["a"], [], []]


def test_a_layers_definition_yields_its_checks():
    frame = pd.DataFrame(
        {"id": ["1", "2"], "name": ["青溪医院", "柳岭医院"], "beds": pd.array([-5, None], "Int64")}
    )
    checks = validate(frame, field_expectations(find_layer("hospital"), "layer"), {})
    assert {check.name: check.result for check in checks} == {
        "layer.name_required": "passed",
        "layer.beds_range": "failed",
    }


@pytest.mark.parametrize("name", [*SUITES, "risk_parameters"])
def test_the_files_are_suites_that_great_expectations_itself_loads(name):
    from great_expectations import ExpectationSuite

    declared = load_suite(name)
    assert len(ExpectationSuite(name=name, expectations=load_suite(name)).expectations) == len(declared) > 0
    assert all({"check", "title", "title_zh", "remedy"} == set(found["meta"]) for found in declared)


def test_a_malformed_suite_is_named(tmp_path):
    (tmp_path / "input_rows.json").write_text("{")
    with pytest.raises(InputError, match=r"input_rows\.json is not a usable suite"):
        load_suite("input_rows", tmp_path)


def test_a_result_is_reused_only_for_the_same_values_and_limit():
    bound = {"column": "beds", "max_value": {"$PARAMETER": "most"}}
    suite = [{"type": "expect_column_values_to_be_between", "kwargs": bound, "meta": {"check": "beds"}}]

    def failing(beds, most, ids="ab"):
        (check,) = validate(pd.DataFrame({"id": list(ids), "beds": beds}), suite, {"most": most})
        return [row["id"] for row in check.failing_rows]

    assert [failing([1, 9], 5), failing([1, 9], 9), failing([9, 1], 5)] == [["b"], [], ["a"]]
    assert failing([1, 9], 5, ids="xy") == ["y"]


def test_a_result_is_reused_under_another_name(monkeypatch):
    frame = pd.DataFrame({"beds": [3, 77_001]})
    (first,) = validate(
        frame, [expectation("a", "column_values_to_be_between", column="beds", max_value=9)], {}
    )
    monkeypatch.setattr(runner, "validate_frame", None)
    (again,) = validate(
        frame, [expectation("b", "column_values_to_be_between", column="beds", max_value=9)], {}
    )
    assert (again.name, again.result, again.failing_rows) == ("b", "failed", first.failing_rows)


def test_remembering_configurations_changes_no_result_and_leaves_the_library_as_it_was(monkeypatch):
    from great_expectations.expectations.expectation import Expectation

    frame = pd.DataFrame({"id": ["1", "1", "x"], "n": [1, None, 9]})
    suite = [
        expectation("unique", "column_values_to_be_unique", column="id"),
        expectation("digits", "column_values_to_match_regex", column="id", regex="^[0-9]$", mostly=0.5),
        expectation("low", "column_values_to_be_between", column="n", max_value={"$PARAMETER": "most"}),
        expectation("mean", "column_mean_to_be_between", column="n", max_value=4),
        expectation("set", "column_values_to_be_in_set", column="id", value_set=["1"]),
        expectation("rows", "table_row_count_to_be_between", min_value=4),
    ]
    own = Expectation.configuration
    quick = validate(frame, suite, {"most": 5})
    assert Expectation.configuration is own
    monkeypatch.setattr(runner, "_recent", OrderedDict())
    monkeypatch.setattr(library, "_configurations_built_once", nullcontext)
    assert validate(frame, suite, {"most": 5}) == quick
    assert [check.name for check in quick if check.result == "passed"] == ["digits"]


def test_a_result_is_not_reused_for_values_that_only_look_alike():
    suite = [expectation("one", "column_values_to_be_in_set", column="n", value_set=["1", "x"])]
    frames = [pd.DataFrame({"n": pd.Series([first, "x"], dtype=object)}) for first in ("1", 1)]
    assert [validate(frame, suite, {})[0].result for frame in frames] == ["passed", "failed"]


def test_a_limit_may_be_a_formula_and_one_of_the_clock_is_worked_out_each_time():
    suite = [
        expectation("past", "column_values_to_be_between", column="at", max_value={"$PARAMETER": "now()"})
    ]
    soon = pd.Timestamp("2200-01-01")
    (check,) = validate(pd.DataFrame({"at": [soon]}), suite, {})
    assert (check.result, check.failing_count, check.expected) == ("failed", 1, "at most now()")
    assert not [asked for _, asked in runner._recent if "now()" in asked]


def test_a_users_suite_may_give_its_remedy_in_chinese(tmp_path):
    own = expectation("own", "column_values_to_not_be_null", column="name")
    own["meta"] |= {"remedy": "Ring {the} county.", "remedy_zh": "请致电区县。"}
    plain = expectation("plain", "column_values_to_not_be_null", column="name")
    plain["meta"]["remedy"] = "Ring {the} town."
    (tmp_path / "input_rows.json").write_text(json.dumps({"expectations": [own, plain]}))
    checks = validate(pd.DataFrame({"name": [None]}), load_suite("input_rows", tmp_path), {})
    assert [check.remedy for check in checks] == ["Ring {the} county.", "Ring {the} town."]
    assert [show(check.remedy, "zh") for check in checks] == ["请致电区县。", "Ring {the} town."]


def test_a_message_in_a_failing_row_survives_storage():
    frame = pd.DataFrame({"id": ["1", "2"]})
    frame["doubt"] = message_column([None, Message("it has no name")], frame.index)
    (check,) = validate(frame, [expectation("doubt", "column_values_to_be_null", column="doubt")], {})
    assert_chinese(Check.model_validate_json(check.model_dump_json()).failing_rows[0]["doubt"])


@pytest.mark.parametrize(
    "idle",
    [
        expectation("a", "column_values_to_be_unique", column="empty"),
        expectation("a", "column_sum_to_be_between", column="empty", max_value=5),
        expectation("a", "column_pair_values_to_be_equal", column_A="empty", column_B="empty"),
        expectation(
            "a", "column_values_to_not_be_null", column="n", row_condition="n>9", condition_parser="pandas"
        ),
    ],
)
def test_a_check_that_judged_no_value_has_not_passed(idle):
    (check,) = validate(pd.DataFrame({"n": [1, 2], "empty": float("nan")}), [idle], {})
    assert check.result == "not applicable"
    assert_chinese(check.observed)
