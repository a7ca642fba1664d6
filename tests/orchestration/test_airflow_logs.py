import pytest

from seisync.orchestration.airflow_logs import short_lines

LINK = "https://seisync.example.org/a/rather/long/prefix/seisync/reports/20260302-01/report.html"


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (
            "input.volume: 8 rows (at least 70%). Ask again.",
            ["input.volume: 8 rows (at least 70%).", "Ask again."],
        ),
        ("word " * 17, [("word " * 16).strip(), "  word"]),
        ("云" * 40 + "，岭。请重试。", ["云" * 39, "  云，岭。", "请重试。"]),
        (f"Blocked. Report: {LINK}", ["Blocked.", "Report:", f"  {LINK}"]),
        ("2 mistakes:\n  one\n  two", ["2 mistakes:", "  one", "  two"]),
    ],
)
def test_a_cause_is_broken_into_lines_that_fit(text, lines):
    assert short_lines(text) == lines
