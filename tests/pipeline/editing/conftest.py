"""A layer of schools that a map has been matched with, and an operator at work on it."""

import datetime as dt

import pytest

from seisync import pipeline
from seisync.pipeline import Decision, RecordEdit, Request
from seisync.reading import ReadOptions
from seisync.records.changes import OPEN
from tests.agency import schools, write_rows
from tests.simulation.desk import LAYER, Desk

ROWS = [row | {"tel": f"0351-57000{number:02d}"} for number, row in enumerate(schools(12))]


class Office:
    def __init__(self, desk):
        self.desk, self.workspace = desk, desk.workspace

    def state(self, layer=LAYER):
        return self.workspace.store.state(self.workspace.layer(layer))

    def asked(self, layer=LAYER):
        return [(r.change.kind, r.change.record_id) for r in self.workspace.store.reviews(layer, OPEN)]

    def load(self, rows, layer=LAYER):
        path = write_rows(self.workspace.root / "given.csv", rows)
        return pipeline.import_file(self.workspace, path, layer, ReadOptions(crs="cgcs2000"))

    def deliver(self, rows, layer=LAYER, mode="change-detection", source=None, date=None):
        """On the next day, unless it is a late file."""
        self.desk.today += dt.timedelta(days=1)
        path, request = write_rows(self.workspace.root / "given.csv", rows), Request(mode=mode, date=date)
        options = ReadOptions(crs="cgcs2000")
        report = pipeline.update_from_file(self.workspace, path, layer, request, options, source=source)
        assert not report.exit_status, report.verdict
        return report

    def do(self, action, record_id=None, at=None, **more):
        position = {"position": f"{at['lon']},{at['lat']}", "crs": "cgcs2000"} if at else {}
        given = {"layer": None if record_id else LAYER, "reason": "教育局来函"} | position | more
        edit = RecordEdit(action=action, record_id=record_id, **given)
        return pipeline.edit_record(self.workspace, edit, actor="王芳")

    def accept(self, review_id, **how):
        return pipeline.decide(self.workspace, [Decision(review_id=review_id, verdict="accept", **how)])

    def roll_back(self, report):
        return pipeline.roll_back(self.workspace, [report.run.id])


@pytest.fixture(scope="session")
def matched(tmp_path_factory):
    desk = Desk.create(tmp_path_factory.mktemp("editing") / "workspace", dt.date(2026, 3, 1))
    with desk.in_use():
        office = Office(desk)
        office.load(ROWS)
        office.deliver(ROWS)
    return desk


@pytest.fixture
def office(matched, tmp_path):
    desk = matched.copy(tmp_path / "workspace")
    with desk.in_use():
        yield Office(desk)
