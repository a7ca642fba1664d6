"""A workspace of invented schools with every kind of question open, built once and copied for each test."""

import io
import shutil
import sqlite3
from contextlib import closing, redirect_stderr, redirect_stdout

import pytest

from seisync.cli import main
from seisync.pipeline.runs import begin_run
from seisync.records.changes import Candidate, Change, Review
from seisync.store import Step
from seisync.update.approval import review_ids
from seisync.workspace import Workspace
from tests.agency import Agency, schools, shifted
from tests.conftest import Finished

LAYER = "middle_school"
HOSTILE = "=1+2<script>alert(1)</script>\"'><img src=x onerror=alert(2)>中学"
SCHOOLS = [*schools(59), schools(60)[-1] | {"name": HOSTILE}]
WAYS = [(400, 0), (-400, 0), (0, 400), (0, -400)]
_CITED = {"source_file": "tiles.csv", "source_row": 2}
NEW_NAME = "鹤汀实验中学"
# S1 to S8 move as a batch, S9 moves far, S10 takes another name, and S60 is gone.
DELIVERY = [
    *(shifted(row, *WAYS[number % 4]) for number, row in enumerate(SCHOOLS[:8])),
    shifted(SCHOOLS[8], 0, -1100),
    SCHOOLS[9] | {"name": NEW_NAME},
    *SCHOOLS[10:59],
]


def run_cli(*arguments):
    """The `cli` fixture's job, for fixtures that outlive a test."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return Finished(stopped.value.code or 0, out.getvalue(), err.getvalue())


def raise_reviews(workspace, changes, layer=LAYER, **details):
    """Put questions straight into the queue, whatever the matcher would make of their names."""
    state = workspace.store.state(workspace.layer(layer))
    run = begin_run(workspace, "update", None, "tester", {})
    reviews = [
        Review(
            id=id_,
            status="pending",
            change=c,
            record=state.active.get(c.record_id),
            raised_on=run.date,
            **details,
        )
        for c, id_ in zip(changes, review_ids(state), strict=False)
    ]
    step = Step(run_id=run.id, kind="update", layer=layer, status="unchanged", date=run.date)
    workspace.store.publish(step, state, state.with_reviews(reviews))
    return reviews


def question(row, kind, **details):
    known = {"record_id": row["id"], "name": row["name"], "county_code": row["district"]}
    return Change(kind=kind, evidence="same name", source="tiles", authority="poi", **known | details)


def move(row, north_m=300):
    moved = shifted(row, 0, north_m) | _CITED
    old, new = ({axis: place[axis] for axis in ("lon", "lat")} for place in (row, moved))
    return question(row, "move", old=old, new=new, source_record=moved, distance_m=north_m)


def rivals(row):
    found = [
        shifted(row, east_m) | _CITED | {"id": f"P{east_m}", "name": row["name"] + campus}
        for campus, east_m in [("东校区", 200), ("西校区", -250)]
    ]
    candidates = [
        Candidate(source_record=one, new={"address": one["name"]}, evidence="rival") for one in found
    ]
    return question(row, "match", source_record=found[0], new=candidates[0].new, candidates=candidates)


class Desk:
    def __init__(self, root):
        self.root = root

    @property
    def workspace(self):
        return Workspace.open(self.root)

    def review(self, record_id):
        """The first question about a record, as it stands now."""
        return next(r for r in self.workspace.store.reviews(LAYER) if r.change.record_id == record_id)

    def with_status(self, status):
        return self.workspace.store.reviews(LAYER, [status])

    def record(self, record_id):
        return self.workspace.store.state(self.workspace.layer(LAYER)).active.get(record_id)

    def sql(self, statement, *values):
        """Ask the GeoPackage itself, as a GIS would."""
        with closing(sqlite3.connect(self.root / "emergency.gpkg", timeout=60)) as connection:
            return connection.execute(statement, values).fetchall()

    def configure(self, settings):
        with (self.root / "seisync.toml").open("a", encoding="utf-8") as file:
            file.write(f"\n{settings}\n")


_built = {}


def copy_desk(tmp_path_factory):
    if not _built:
        agency = Agency(run_cli, tmp_path_factory.mktemp("desk"))
        agency.load(SCHOOLS)
        agency.update(DELIVERY)
        raise_reviews(agency.workspace, [rivals(SCHOOLS[10])])
        _built["root"] = agency.root
    return Desk(shutil.copytree(_built["root"], tmp_path_factory.mktemp("copy") / "workspace"))
