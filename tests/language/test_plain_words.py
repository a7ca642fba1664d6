"""What a person reads names things as they know them: no codes, Python values or temporary files."""

import errno
import json
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

import seisync
from seisync.errors import explained
from seisync.language import show
from seisync.layers import builtin_layers
from seisync.pipeline.export.vector_files import write_vector
from seisync.quality.suite_files import field_expectations
from seisync.quality.suites import validate
from seisync.reports.wording import chinese_labels, values_in_words
from seisync.store.geopackage import GeoPackage
from seisync.tables import write_xlsx
from tests.agency import write_rows
from tests.wording import assert_chinese

LAYERS = builtin_layers()


def refusal(action, *arguments):
    with pytest.raises((seisync.InputError, OSError)) as raised:
        action(*arguments)
    return str(explained(raised.value))


@pytest.mark.parametrize(
    ("layer", "row", "chinese"),
    [
        ("earthquake", {"time_precision": "second", "event_type": "blast"}, "时间精度：秒；事件类型：爆破"),
        ("population", {"level": "province"}, "行政级别：省级"),
        ("building_footprint", {"structure": "high_rise", "name": "other"}, "结构类型：高层；名称：other"),
    ],
)
def test_a_records_codes_are_shown_by_their_labels(layer, row, chinese):
    assert show(values_in_words(row, chinese_labels(LAYERS[layer])), "zh") == chinese


def test_a_setting_is_shown_by_its_label_and_as_it_is_typed(cli):
    shown = cli("--lang", "zh", "layers", "population").out
    assert [word for word in ("无（none）", "文本（text）") if word not in shown] == []


def test_a_check_calls_a_field_by_its_label():
    layer = LAYERS["middle_school"]
    frame = pd.DataFrame({name: [None] for name in layer.fields})
    checks = validate(frame, field_expectations(layer, "input"), {}, layer=layer)
    [observed] = [check.observed for check in checks if check.name == "input.pupils_range"]
    assert (observed, "pupils" in show(observed, "zh")) == ("no row has pupils", False)


def test_a_refused_figure_is_called_by_its_label(tmp_path):
    rows = [
        {"行政区划代码": code, "年份": 2020, "总人口(人)": n}
        for code, n in (("140105", 9000), ("140106", -1))
    ]
    [reason] = seisync.read_file(write_rows(tmp_path / "a.csv", rows), "population").quarantine["reason"]
    assert reason.startswith("population is -1")
    assert show(reason, "zh").startswith(LAYERS["population"].fields["population"].label_zh)


def test_a_repeated_table_is_named_as_it_was_typed(tmp_path):
    (tmp_path / "seisync.toml").write_text("[sources.a]\n[sources.a]\n", encoding="utf-8")
    assert "[sources.a] 声明了两次" in show(refusal(seisync.open_workspace, tmp_path), "zh")


def test_an_answer_without_amaps_code_is_not_said_to_have_one(tmp_path):
    path = tmp_path / "answer.json"
    path.write_text(json.dumps({"status": "0", "pois": []}), encoding="utf-8")
    assert "a refusal by Amap (status=0)" in refusal(seisync.read_file, path)
    tianditu = {"status": {"infocode": 1000}, "pois": [{"name": "甲"}], "prompt": [{"type": 4}]}
    path.write_text(json.dumps(tianditu), encoding="utf-8")
    assert seisync.read_file(path).records["name"].tolist() == ["甲"]


@pytest.mark.parametrize(
    ("write", "nothing", "name"), [(write_vector, [], "a.gpkg"), (write_xlsx, {}, "a.xlsx")]
)
def test_a_read_only_folder_is_reported_under_the_file_that_was_asked_for(
    tmp_path, monkeypatch, write, nothing, name
):
    def refuse(path):  # File modes would not stop a test that runs as root.
        raise OSError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr(Path, "touch", refuse)
    assert refusal(write, nothing, tmp_path / name).startswith(f"{tmp_path / name}: Permission denied")


@pytest.mark.parametrize("cause", ["attempt to write a readonly database", "unable to open database file"])
def test_a_database_that_cannot_be_written_is_not_called_damaged(tmp_path, cause):
    advice = str(GeoPackage(tmp_path / "a.gpkg").explain(sqlite3.OperationalError(cause)))
    assert ("permission" in advice, "backup" in advice) == (True, False)
    assert_chinese(advice)
