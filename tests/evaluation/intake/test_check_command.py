import json
import re

import openpyxl
import pytest

from seisync.evaluation import Finding, write_database
from seisync.language import show
from tests.evaluation.deliveries import write_layer
from tests.reports.synthetic import body, text


@pytest.mark.slow
def test_the_synthetic_project_passes_as_a_geodatabase(cli, sound, tmp_path, monkeypatch):
    write_database(sound, tmp_path / "delivery" / f"{sound.name}.gdb")
    monkeypatch.chdir(tmp_path / "delivery")
    done = cli("evaluation", "check", ".", "--json")
    assert (done.status, done.json["status"], done.json["findings"]) == (0, "passed", [])
    assert all(table["rows"] for table in done.json["tables"])
    assert done.json["report"] == str(tmp_path / f"{sound.name}-check" / "report.html")
    chinese = text(body(tmp_path / f"{sound.name}-check" / "report.html", "zh"))
    assert "通过：未发现问题" in chinese
    assert re.findall(r"\b[a-z]{2,} [a-z]{2,}\b", chinese) == []


def test_errors_exit_3_and_are_reported_in_every_form(cli, sound, tmp_path):
    hostile = "=1+1<script>alert(1)</script>" + "长" * 30
    path = write_layer(tmp_path / f"{sound.name}.gpkg", 1, sound.tables[1].assign(Remarks=hostile))
    done = cli("evaluation", "check", path, "--report", tmp_path / "out")
    assert done.status == 3
    assert "error length (clause 6.1): table 1, row 1, Remarks" in done.out

    page = tmp_path / "out" / "report.html"
    chinese = text(body(page, "zh")).replace(hostile, "")
    assert re.findall(r"\b[A-Za-z][a-z]+ [a-z]{2,}\b", chinese) == []
    assert "<script>" not in page.read_text(encoding="utf-8")
    for language, words in (("zh", "文本超过 50 个字符。"), ("en", "The text is longer than 50 characters.")):
        assert words in text(body(page, language)) and hostile in text(body(page, language))
    findings = json.loads((tmp_path / "out" / "report.json").read_bytes())["findings"]
    kept = next(Finding.model_validate(each) for each in findings if each["rule"] == "length")
    assert show(kept.message, "zh") == "文本超过 50 个字符。"
    book = openpyxl.load_workbook(tmp_path / "out" / "findings.xlsx")
    assert [sheet.max_row for sheet in book.worksheets[:2]] == [len(findings) + 1] * 2
    assert "R77" in [cell.value for cell in book["Checks not applied"]["A"]]
    row = next(row for row in book["发现的问题"].iter_rows() if row[1].value == "length")
    assert [cell.value for cell in row[:9]] == [
        "错误",
        "length",
        1,
        "项目基本信息",
        1,
        "Remarks",
        "备注",
        hostile,
        "6.1",
    ]
    assert row[7].data_type == "s"


def test_an_unusable_file_exits_2(cli, tmp_path):
    (tmp_path / "x.gpkg").write_bytes(b"")
    done = cli("evaluation", "check", tmp_path / "x.gpkg", "--json", "--report", tmp_path / "out")
    assert (done.status, done.json["status"]) == (2, "failed")
    assert not (tmp_path / "out").exists()
