"""Synthetic reports, built without running the pipeline."""

import datetime as dt
import random

import lxml.html

from seisync import clock
from seisync.quality import Check
from seisync.records.changes import Change
from seisync.reports import Outcome, RunReport, write_report
from seisync.reports.outcome import Balance, count_changes
from seisync.store import Run, Step

DATE = dt.date(2026, 3, 1)
COUNTIES = {"140105": "小店区", "141102": "离石区"}


def change(number, kind="add", **given):
    draw = random.Random(number)
    position = {"lon": draw.uniform(110.5, 114), "lat": draw.uniform(35, 40.5)}
    name = f"合成第{number}中学"
    known = {
        "record_id": f"MID-{number:06d}",
        "name": name,
        "county_code": list(COUNTIES)[number % 2],
        "new": {"name": name, **position},
        "evidence": f"same name; same street number; {number % 1000} m apart",
        "source_record": {
            "id": f"P{number}",
            "name": name,
            "source_file": "synthetic.csv",
            "source_row": number,
        },
    }
    if kind == "move":
        known |= {"old": position | {"lon": position["lon"] + 0.003}, "new": position, "distance_m": 270}
    return Change(kind=kind, **known | given)


def check(name="input.volume", **given):
    known = {
        "title": "The volume is close to the last delivery's",
        "title_zh": "数据量与上次相当",
        "expectation": "expect_column_values_to_be_between",
        "severity": "critical",
        "result": "passed",
        "expected": "at least 70%",
        "observed": "30 rows where the last delivery had 30 (100%)",
        "remedy": "The delivery looks truncated.",
    }
    return Check(name=name, **known | given)


def outcome(changes=(), *, number=1, status=None, layer=None, counts=None, **given):
    snapshot = {"id": f"tiles/{DATE}.1", "source": "tiles", "date": str(DATE), "digest": "d" * 64}
    step = Step(
        id=number,
        run_id="20260301-01",
        kind="nightly",
        layer=layer or f"layer_{number}",
        status=status or ("published" if changes else "unchanged"),
        date=DATE,
        source="tiles",
        snapshot=snapshot | {"origin": "synthetic.csv", "files": 1, "bytes": 1234},
        counts=count_changes(changes) | (counts or {}),
        hash=f"{number:064x}",
    )
    known = {
        "label": f"Layer {number}",
        "label_zh": f"第{number}层",
        "checks": [check(f"input.check_{index}") for index in range(25)],
        "balance": Balance(rows_in=40, used=30, filtered={"other types": 10}, quarantined=0),
        "records_before": 30,
        "records_after": 30 + len(changes),
    }
    return Outcome(step=step, changes=list(changes), **known | given)


def report(*outcomes, serial=1, kind="nightly", **parameters):
    run = Run(
        id=f"20260301-{serial:02d}",
        kind=kind,
        date=DATE,
        started_at=dt.datetime(2026, 3, 1, 2, tzinfo=clock.SHANGHAI) + dt.timedelta(minutes=serial),
        actor="tester",
        parameters=parameters,
        code_version="9.8.7",
        config_hash="c" * 64,
    )
    return RunReport(title="合成", synthetic=True, run=run, outcomes=list(outcomes), county_names=COUNTIES)


def written(found, folder, region=None):
    write_report(found, folder / found.run.id, region)
    return folder / found.run.id / "report.html"


def body(path, language="en"):
    return lxml.html.fromstring(path.read_text(encoding="utf-8")).xpath(f"//main[@lang='{language}']")[0]


def text(element):
    return " ".join(" ".join(element.itertext()).split())


def rows_under(page, heading):
    """The cells of the first table after a heading."""
    table = page.xpath("(.//h2|.//h3)[starts-with(., $text)]/following::table[1]", text=heading)[0]
    return [[text(cell) for cell in row.xpath("td")] for row in table.xpath(".//tr[td]")]
