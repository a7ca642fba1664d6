"""A real workspace, used only through seisync's released Python interface."""

import datetime as dt
import shutil
from contextlib import contextmanager
from unittest import mock

import pandas as pd
import shapely
import sqlalchemy as sa

from seisync import clock, pipeline
from seisync.errors import InputError
from seisync.pipeline import Request
from seisync.reading import ReadOptions
from seisync.workspace import Workspace
from tests.agency import write_rows
from tests.faults.night import clone
from tests.simulation.observers import MAPS, REGISTER
from tests.simulation.seen import Act, Offer, Proposal, View

LAYER = "middle_school"
UNNAMED = f"file-{LAYER}"
"""The one source that files given to `update` count as."""
_TEXTS, _NUMBERS = ("name", "address", "tel", "county_code", "register_id"), ("pupils", "teachers")


def _values(row):
    present = {name: value for name, value in (row or {}).items() if name in (*_TEXTS, *_NUMBERS, "lon")}
    present = {name: value for name, value in present.items() if not pd.isna(value) and value != ""}
    values = {name: present[name] for name in _TEXTS if name in present}
    values |= {name: int(present[name]) for name in _NUMBERS if name in present}
    return values | ({"position": (float(row["lon"]), float(row["lat"]))} if "lon" in present else {})


def _proposal(change, **review):
    offers = [Offer(_values(each.source_record), _values(each.new)) for each in (change, *change.candidates)]
    into = change.new.get("merged_into")
    return Proposal(
        change.kind, change.record_id, change.source, offers[0], tuple(offers[1:]), into, **review
    )


def _options(delivery):
    return ReadOptions() if delivery.observer == REGISTER else ReadOptions(crs="cgcs2000")


class Desk:
    def __init__(self, workspace, today):
        self.workspace, self.today = workspace, today

    @classmethod
    def create(cls, root, today):
        return cls(Workspace.create(root, "140000"), today)

    def copy(self, root, database_url=None):
        return Desk(clone(self.workspace, root, database_url), self.today)

    @contextmanager
    def in_use(self):
        """seisync sees this desk's date, and renders no page or workbook of a report."""

        def write_json_only(report, folder, *_, **__):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "report.json").write_text(report.model_dump_json(), encoding="utf-8")

        with (
            mock.patch.object(
                clock, "now", lambda: dt.datetime.combine(self.today, dt.time(9), clock.SHANGHAI)
            ),
            mock.patch("seisync.pipeline.runs.write_report", write_json_only),
        ):
            yield

    def configure(self, sources, approval, mode):
        lines = ["format = 1", 'title = "Simulation"', "[region]", 'code = "140000"', "[approval]"]
        lines += [f'{kind} = "{policy}"' for kind, policy in approval.items()]
        for name in sources:
            nature = 'authority = "register"' if name == REGISTER else 'crs = "cgcs2000"'
            lines += [f"[sources.{name}]", nature, "settle_s = 0", f'layers.{LAYER}.mode = "{mode}"']
        (self.workspace.root / "seisync.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
        self.workspace = Workspace.open(self.workspace.root)

    def export(self, as_of=None):
        frame = pipeline.layer_records(self.workspace, LAYER, as_of)
        columns = list(frame.columns)
        rows = (dict(zip(columns, line, strict=True)) for line in frame.to_numpy(dtype=object))
        return {row["id"]: _values(row) for row in rows}

    def view(self):
        store, snapshots = self.workspace.store, self.workspace.snapshots
        reviews = tuple(_proposal(r.change, review_id=r.id, status=r.status) for r in store.reviews(LAYER))
        kept = tuple(each.id for source in (REGISTER, *MAPS, UNNAMED) for each in snapshots.list(source))
        return View(self.export(), reviews, kept, len(store.runs()))

    def put_in_inbox(self, delivery):
        write_rows(self._folder(delivery) / "delivery.csv", delivery.table())

    def take_from_inbox(self, delivery):
        shutil.rmtree(self._folder(delivery))

    def night(self, **request):
        return self._act("night", [pipeline.run_night(self.workspace, Request(**request))])

    def backfill(self, first, last):
        return self._act("night", list(pipeline.backfill(self.workspace, first, last)))

    def update(self, delivery, **request):
        source = None if delivery.source == UNNAMED else delivery.source
        arguments = self._file(delivery), LAYER, Request(**request), _options(delivery)
        return self._act("update", [pipeline.update_from_file(self.workspace, *arguments, source=source)])

    def import_(self, delivery):
        arguments = self._file(delivery), LAYER, _options(delivery)
        return self._act("import", [pipeline.import_file(self.workspace, *arguments, date=self.today)])

    def decide(self, decisions):
        return self._act("decision", [pipeline.decide(self.workspace, decisions)])

    def roll_back(self, run_ids):
        """If later runs have built on these, they go too, as the refusal advises."""
        try:
            report = pipeline.roll_back(self.workspace, run_ids)
        except InputError as refusal:
            if "seisync rollback " not in str(refusal):
                raise
            run_ids = str(refusal).split("seisync rollback ")[1].split()
            report = pipeline.roll_back(self.workspace, run_ids)
        return self._act("rollback", [report], reversed_runs=tuple(run_ids))

    def edit(self, record_id, name, value):
        """Set a field of a row as a GIS would, or delete the row if no field is named."""
        store = self.workspace.store
        if name == "position":
            name, value = "geom", store.backend.encode(shapely.Point(value).wkb)
        change = f"UPDATE {LAYER} SET {name} = :value" if name else f"DELETE FROM {LAYER}"
        with store.writing() as connection:
            connection.execute(sa.text(f"{change} WHERE id = :id"), {"id": record_id, "value": value})

    def edit_record(self, **edit):
        asked = pipeline.RecordEdit(
            reason="He has been there", layer=LAYER, crs="cgcs2000", anyway=True, **edit
        )
        return self._act("edit", [pipeline.edit_record(self.workspace, asked)])

    def adopt(self, discard=False):
        return self._act("adoption", [pipeline.adopt_edits(self.workspace, [LAYER], discard=discard)])

    def _folder(self, delivery):
        return self.workspace.inbox / delivery.observer / delivery.date.isoformat()

    def _file(self, delivery):
        return write_rows(self.workspace.root / "given.csv", delivery.table())

    def _act(self, kind, reports, **more):
        rehearsed = reports[-1].run.parameters.get("dry_run")
        act = Act("rehearsal" if rehearsed else kind, self.today, reports[-1].run.id, **more)
        act.errors += [source.error for report in reports for source in report.sources if source.error]
        for outcome in (outcome for report in reports for outcome in report.outcomes):
            step = outcome.step
            if step.status == "published":
                act.published += [_proposal(change) for change in outcome.changes]
            elif step.status == "blocked":
                failed = [c.name for c in outcome.checks if c.result == "failed" and c.severity == "critical"]
                act.blocked.setdefault(step.source or "", []).extend(failed)
            elif step.status == "failed":
                act.errors.append(step.message)
        return act
