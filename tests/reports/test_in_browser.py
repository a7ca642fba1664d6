# ruff: noqa: F811
import csv
import re
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import openpyxl

from seisync.geo.region import Region
from tests.agency import schools
from tests.browser import chromium, tab  # noqa: F401
from tests.reports.synthetic import change, outcome, report, written

NAMES = [
    "<script>alert(1)</script>中学",
    '"><img src=http://127.0.0.1:9/x onerror=alert(2)>中学',
    "甲'); DROP TABLE middle_school; --中学",
    '=HYPERLINK("http://127.0.0.1:9/","乙")中学',
    "{{ 7*7 }}{n}</style></svg>中学",
]


def test_users_text_stays_text_everywhere(agency, tab):
    rows = [row | {"name": name} for row, name in zip(schools(len(NAMES)), NAMES, strict=True)]
    unusable = [row | {"name": NAMES[0], "lat": "=1+<i>"} for row in schools(4, start=10)]
    reason = NAMES[1]
    result = agency.load([*rows, *unusable], "--waive", "input.quarantine_share", "--reason", reason)
    page = Path(result["report"])

    tab.page.goto(page.as_uri())
    for language in ("zh", "en"):
        tab.page.click(f"label[for=read-{language}]")
        shown = tab.page.locator("body").inner_text()
        assert [name for name in [*NAMES, "=1+<i>"] if name not in shown] == []
        assert ("质量报告" in shown, "Quality report" in shown) == (language == "zh", language == "en")
    assert tab.page.locator("script, img, td i").count() == 0
    tab.page.click("text=All reports and trends")
    tab.page.wait_for_url("**/index.html")
    assert tab.requests == [page.as_uri(), (page.parents[1] / "index.html").as_uri()]
    assert (tab.dialogs, tab.errors) == ([], [])

    with closing(sqlite3.connect(agency.root / "emergency.gpkg")) as database:
        assert {name for (name,) in database.execute("SELECT name FROM middle_school")} == set(NAMES)
    exported = {row["name"] for row in csv.DictReader(agency.export().splitlines())}
    assert exported == {f"'{name}" if name.startswith("=") else name for name in NAMES}
    book = openpyxl.load_workbook(page.with_name("lists.xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert set(NAMES) <= {cell.value for cell in cells}
    assert [cell.value for cell in cells if cell.data_type == "f" or cell.hyperlink] == []
    assert agency("verify", "--json").json["status"] == "sound"


def test_a_quiet_night_of_45_layers_prints_on_two_pages(tmp_path, tab):
    night = report(*(outcome(number=number, balance=None) for number in range(1, 46)))
    tab.page.goto(written(night, tmp_path).as_uri())
    assert len(re.findall(rb"/Type /Page\b", tab.page.pdf(prefer_css_page_size=True))) == 2


def test_50_000_changes_in_45_layers_open_within_two_seconds(tmp_path, tab, monkeypatch):
    # The workbook takes most of the time to write, and the browser never reads it.
    monkeypatch.setattr("seisync.reports.render.write_workbook", lambda *_: None)
    changes = [
        change(number, ("add", "move", "rename", "retire")[number // 45 % 4]) for number in range(50_000)
    ]
    night = report(*(outcome(changes[number::45], number=number + 1) for number in range(45)))
    page = written(night, tmp_path, Region("140000"))

    def opening_s():
        tab.page.goto("about:blank")
        started = time.perf_counter()
        tab.page.goto(page.as_uri())
        tab.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return time.perf_counter() - started

    # Other tests share the processor, so one opening in five must be quick enough.
    assert any(opening_s() < 2 for _ in range(5))
    assert "50,000" in tab.page.locator("main[lang=zh] .total").inner_text()
