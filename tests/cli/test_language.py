"""The command line in Chinese: the choice of language, help, usage errors and results."""

import csv
import re
import subprocess
import sys

import pytest
import typer

from seisync.cli import app
from seisync.cli.help import PURPOSES, display_width
from seisync.language import catalogue, current_language
from tests.agency import schools, write_rows
from tests.wording import english_in

PROGRAM = typer.main.get_command(app)


def walk(command=PROGRAM, path=()):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from walk(below, (*path, name))


@pytest.fixture(autouse=True)
def no_preference(monkeypatch):
    for name in ("SEISYNC_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(("path", "command"), list(walk()), ids=[" ".join(path) for path, _ in walk()])
def test_all_help_is_chinese_and_fits(cli, monkeypatch, path, command):
    assert [each.name for each in (command, *command.params) if each.help not in catalogue()] == []
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(display_width, cli("--lang", "zh", *path, "--help").out.splitlines())) <= 80
    monkeypatch.setenv("COLUMNS", "120")
    text = cli("--lang", "zh", *path, "--help").out
    assert english_in(text) == []
    assert not re.findall(
        r"Usage|Options|OPTIONS|Arguments|Commands|required|default|<(?:str|int|float|path|list)", text
    )


def test_every_command_is_under_one_heading():
    assert sorted(name for names in PURPOSES.values() for name in names) == sorted(PROGRAM.commands)


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from seisync.cli import main\n"
        "try: main(['--lang', 'zh', '--help'])\n"
        "finally: assert not {'pandas', 'pydantic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize(
    ("line", "environment", "start"),
    [
        ("--lang zh", {}, "用法"),
        ("review --lang zh", {}, "用法"),
        ("update -h --lang=zh", {}, "用法"),
        ("review --lang ZH list -h", {}, "用法"),
        ("", {"SEISYNC_LANG": "zh"}, "用法"),
        ("-h", {"LANG": "zh_CN.UTF-8"}, "用法"),
        ("-h", {"LANG": "zh_CN.UTF-8", "SEISYNC_LANG": "en"}, "Usage"),
        ("--lang en -h", {"SEISYNC_LANG": "zh"}, "Usage"),
        ("rollback --reason --lang -h", {}, "Usage"),
    ],
)
def test_the_flag_outranks_the_setting_and_that_the_locale(cli, monkeypatch, line, environment, start):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    before, finished = current_language(), cli(*line.split())
    assert (finished.out + finished.err).startswith(start)
    assert "-h, --help" in finished.out + finished.err
    assert current_language() == before


def test_an_unknown_language_is_refused(cli, monkeypatch):
    for line in (["--lang", "fr", "layers"], ["layers", "--lang"]):
        finished = cli(*line)
        assert (finished.status, "zh or en" in finished.err, "zh 或 en" in finished.err) == (2, True, True)
    monkeypatch.setenv("SEISYNC_LANG", "fr")
    assert "zh 或 en" in cli("layers").err
    assert (cli("layers").status, cli("--lang", "en", "layers").status) == (2, 0)


@pytest.mark.parametrize(
    ("line", "english", "chinese"),
    [
        ("-q", "Missing command.", "缺少命令"),
        ("update", "Missing argument 'FILE'.", "缺少参数"),
        ("update a.csv", "Missing option '--layer'.", "缺少选项"),
        ("stats", "No such command 'stats'. Did you mean 'status'", "是否想输入"),
        ("zzz", "No such command 'zzz'.", "这个命令"),
        ("run --dryrun", "No such option: --dryrun (Possible options: --dry-run", "是否想输入"),
        ("run -z", "No such option: -z", "这个选项"),
        ("run --dry-run=1", "does not take a value", "不带取值"),
        ("run --date", "requires an argument", "须给出取值"),
        ("run --date 3/1", "is no date", "不是日期"),
        ("run --county 12", "--county: ", "--county："),
        ("run --mode x", "'x' is not one of 'full-load', ", "不在可选范围内"),
        ("run --workers 0", "greater than or equal to 1", "大于或等于 1"),
        ("run --workers x", "valid integer", "应为整数"),
        ("serve --port 99999", "less than or equal to 65535", "小于或等于"),
        ("risk scenario --lon x", "valid number", "应为数值"),
        ("risk --check scenario", "Invalid value: Put the options after", "之后"),
        ("status now", "extra argument(s) (now)", "多余的参数"),
        ("read a.csv --out b.csv --year 1", "--year: Input should be greater", "大于或等于 1900"),
        ("read a.csv --out b.csv --rotation x", "--rotation: Input should be", "应为"),
        ("read a.csv --out b.csv --helmert 1,x,3", "valid number", "应为数值"),
        ("read a.csv --out b.csv --timezone x", "is no time zone", "时区"),
        ("read a.csv --out b.csv --crs x", "--crs: ", "坐标系"),
    ],
)
def test_usage_errors_come_in_both_languages(cli, line, english, chinese):
    assert english in cli(*line.split()).err
    finished = cli("--lang", "zh", *line.split())
    assert (finished.status, chinese in finished.err, english_in(finished.err)) == (2, True, [])


def test_reasons_in_files_follow_the_language_and_codes_do_not(cli, tmp_path):
    rows = schools(4)
    file, out = write_rows(tmp_path / "a.csv", [*rows[:3], rows[3] | {"lon": "东"}]), tmp_path / "out.csv"
    for command, code in (
        (["match", file, file, "--out", out], "match"),
        (["sites", file, "--out", out], "site"),
        (["read", file, "--out", tmp_path / "read.csv", "--quarantine", out], "S4"),
    ):
        finished = cli(*command, "--layer", "middle_school", "--crs", "wgs84", "--lang", "zh")
        written = list(csv.DictReader(out.read_text(encoding="utf-8").splitlines()))
        assert code in written[0].values()
        assert re.search("[一-鿿]", written[-1]["reason"])
        assert english_in("\n".join([finished.out, finished.err, *(row["reason"] for row in written)])) == []


def test_json_and_headers_stay_english_unless_asked(agency):
    rows = schools(30)
    loaded = agency.load([*rows[1:], rows[0] | {"lon": "东"}], "--lang", "zh")
    assert loaded["verdict"].startswith("Published to middle_school")
    assert loaded["problems"][0].startswith("Quarantined: ")
    assert agency.export("--lang", "zh") == agency.export()
    assert "名称" in agency.export("--headers", "zh").splitlines()[0]
