"""One eventful night over two layers, which the fault tests disturb in different ways."""

import datetime as dt
import os
import shutil
import signal
import sys
import threading
import uuid
from dataclasses import replace

import sqlalchemy as sa

from seisync.pipeline import Request, import_file, layer_records, run_night
from seisync.pipeline.verify import verify_workspace
from seisync.reading import ReadOptions
from seisync.store.transfer import transfer
from seisync.workspace import Workspace
from tests.agency import TILE_SOURCE, schools, shifted, write_rows

LAYERS = ("middle_school", "square")
NIGHT = Request(date=dt.date(2026, 3, 2))
SETTINGS = (
    TILE_SOURCE
    + '[sources.squares]\ncrs = "cgcs2000"\nsettle_s = 0\nlayers.square = {}\n[approval]\nmove = "auto"\n'
)


def prepare(root):
    """A GeoPackage workspace after its first night, with the second night's deliveries waiting."""
    Workspace.create(root, "140000")
    with (root / "seisync.toml").open("a", encoding="utf-8") as file:
        file.write(SETTINGS)
    workspace, rows = Workspace.open(root), schools(40)
    squares = [row | {"name": row["name"].replace("中学", "广场")} for row in rows]
    import_file(
        workspace, write_rows(root / "baseline.csv", rows[:30]), "middle_school", ReadOptions(crs="cgcs2000")
    )
    write_rows(root / "inbox/tiles/2026-03-01.csv", rows[1:30])
    write_rows(root / "inbox/squares/2026-03-01.csv", squares[:10])
    assert run_night(workspace, Request(date=dt.date(2026, 3, 1))).status == "published"
    write_rows(root / "inbox/tiles/2026-03-02.csv", [shifted(rows[2], 400), *rows[3:]])
    write_rows(root / "inbox/squares/2026-03-02.csv", squares)
    return workspace


def clone(workspace, root, url=None):
    shutil.copytree(workspace.root, root, dirs_exist_ok=True)
    if url:
        databases = replace(Workspace.open(root).databases, url=url, schema=f"t{uuid.uuid4().hex[:16]}")
        with workspace.store.reading() as source, databases.open().writing() as target:
            transfer(source, target)
        databases.save()
        (root / "emergency.gpkg").unlink()
    return Workspace.open(root)


def contents(workspace, name):
    """All that a layer holds: records now and before the night, links, and reviews."""
    state, edits = workspace.store.state_with_edits(workspace.layer(name))
    earlier = layer_records(workspace, name, dt.date(2026, 3, 1)).to_csv()
    return dict(state.active), dict(state.retired), dict(state.links), dict(state.reviews), edits, earlier


def faults_of(workspace):
    return [fault.message for fault in verify_workspace(workspace).faults]


def run_and_die(root, moments, *, after_s=None, at_moment=None):
    """Run the night in a child process, which gets SIGKILL after a time or at one of its writes."""

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    def count():
        moments.value += 1
        if moments.value == at_moment:
            die()

    @sa.event.listens_for(sa.Engine, "after_cursor_execute")
    def on_statement(connection, cursor, statement, *_):
        if statement.startswith(("INSERT", "UPDATE", "DELETE", "LOCK")):
            count()

    sys.addaudithook(lambda event, _: count() if event == "os.rename" else None)
    if after_s is not None:
        timer = threading.Timer(after_s, die)
        timer.daemon = True
        timer.start()
    run_night(Workspace.open(root), NIGHT)
