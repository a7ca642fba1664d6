"""What a run did not use is counted, and can be listed."""

import pandas as pd

from seisync.cli.summary import summary_lines
from seisync.language import Message
from seisync.reports import RunReport
from seisync.reports.as_json import read_json
from seisync.reports.ignored import without_repeats
from tests.reports.synthetic import body, outcome, report, rows_under, written

WHY = Message("not of this class")
ROW = {
    "name": "青溪中学食堂",
    "county_code": "140105",
    "role": "other",
    "site_reason": WHY,
    "source_file": "a.csv",
}
LOST = {"id": "S1", "name": "青溪中学", "county_code": "140105", "reason": Message("not found")}
DIFFERENT = {
    "record_id": "S2",
    "name": "柳川中学",
    "field": "phone",
    "ours": "1",
    "theirs": "2",
    "reason": WHY,
}


def ignoring(rows=1, **more):
    aside = [ROW | {"id": f"P{n}", "source_row": n} for n in range(rows)]
    return outcome(**{"set_aside": aside, "not_found": [LOST], "disagreements": [DIFFERENT]} | more)


def test_the_page_shows_some_the_workbook_all_and_the_json_stays_small(tmp_path):
    page = written(report(ignoring(1200)), tmp_path)
    english, chinese = body(page), body(page, "zh")
    assert len(rows_under(english, "Rows set aside")) == 100
    assert rows_under(english, "Disagreements") == [["柳川中学 S2", "phone", "1", "2", WHY]]
    assert rows_under(chinese, "未找到的记录") == [["S1", "青溪中学", "140105", "未找到"]]
    assert rows_under(chinese, "未采用的行")[0][2:] == ["非本类", "非本类"]

    sheets = pd.read_excel(page.with_name("lists.xlsx"), sheet_name=None, engine="calamine")
    assert [len(sheet) for sheet in sheets.values()] == [1200, 1, 1]
    assert list(next(iter(sheets.values())).iloc[-1, -2:]) == ["非本类", WHY]

    short = RunReport.model_validate_json(page.with_name("report.json").read_bytes())
    assert (len(short.outcomes[0].set_aside), short.ignored["set_aside"]) == (1000, 1200)
    assert len(read_json(page.parent).outcomes[0].set_aside) == 1200


def test_a_second_pass_lists_only_what_is_new():
    second = ignoring(disagreements=[DIFFERENT, DIFFERENT | {"record_id": "S3"}])
    found = report(*without_repeats([ignoring(), second]))
    assert found.ignored == {"set_aside": 1, "not_found": 1, "disagreements": 2}


def test_the_summary_counts_them():
    (line,) = summary_lines(report(ignoring(3, checks=[], counts={"missing": 1})))
    assert line.endswith("1 not found, 3 set aside, 1 not taken as they disagree")
