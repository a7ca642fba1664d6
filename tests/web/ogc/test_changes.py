"""A client that loads a layer and applies each feed has exactly the layer."""

import datetime as dt
import random

import pandas as pd
import pytest

from seisync import pipeline
from seisync.pipeline.runs import begin_run
from seisync.store import Run
from seisync.store.schema import RUNS
from tests.agency import TILE_SOURCE, Agency, schools
from tests.ogc_service import SCHOOLS, Service, change, publish

ITEMS, CHANGES = f"collections/{SCHOOLS}/items", f"collections/{SCHOOLS}/changes"


class Copy:
    """The other system, which follows the loop in docs/how-to/serving.md."""

    def __init__(self, service):
        self.service, self.records = service, {}
        self.apply(service.pages(ITEMS))

    def apply(self, pages):
        """Returns the ids that were written, and the removals."""
        written, removed = [], []
        for page in pages:
            for feature in page["features"]:
                self.records[feature["id"]] = filled(feature["properties"])
                written.append(feature["id"])
            for removal in page.get("removed", ()):
                self.records.pop(removal["id"], None)
                removed.append(tuple(removal.values()))
        assert page["numberMatched"] == len(written) + len(removed)
        self.cursor = page["cursor"]
        return written, removed

    def sync(self, limit=7, **start):
        found = self.apply(self.service.pages(CHANGES, limit=limit, **start or {"since": self.cursor}))
        export = pipeline.layer_records(self.service.workspace, SCHOOLS).to_dict("records")
        assert self.records == {row["id"]: filled(row) for row in export}
        return found


def filled(values):
    return {name: value for name, value in values.items() if not pd.isna(value)}


@pytest.mark.both_stores
def test_a_copy_follows_imports_nights_decisions_backfills_and_rollbacks(cli, tmp_path):
    agency, rows = Agency(cli, tmp_path, TILE_SOURCE), schools(16)
    service = Service(agency.root)
    copy, sleeper = Copy(service), Copy(service)

    agency.load([row | {"备注": "007"} for row in rows[:12]], "--date", "2026-02-01")
    assert len(copy.sync()[0]) == 12
    assert copy.sync() == ([], [])

    agency.deliver("2026-03-01", rows[:13])
    agency.night("2026-03-01")
    assert copy.sync() == (["MID-000001"], [])

    closed = publish(service.workspace, [change("retire", "S1"), change("merge", "S2", merged_into="S4")])
    assert copy.sync(limit=1) == ([], [("S1", "retired", None), ("S2", "merged", "S4")])

    # Its steps are dated before the one that has just been published.
    agency.deliver("2026-03-02", [*rows[2:4], rows[4] | {"name": "鹤汀实验中学"}, *rows[5:14]])
    agency("backfill", "--from", "2026-03-02", "--to", "2026-03-02")
    backfilled = service.workspace.store.steps()[-1].run_id
    assert copy.sync() == (["MID-000002"], [])

    (rename,) = agency.reviews("rename")
    accepted = agency.accept(rename["id"])["run"]
    assert copy.sync() == (["S5"], [])

    agency("rollback", closed.id, backfilled, accepted)
    assert copy.sync(limit=2) == (["S1", "S2", "S5"], [("MID-000002", "rolled_back", None)])
    assert len(sleeper.sync()[0]) == 13
    assert agency("verify").status == 0


def test_runs_that_interleave_and_publish_while_a_client_reads(own_service):
    """Three runs stay open and publish in a random order. Each copy is synced from a run at the end."""
    workspace, dice = own_service.workspace, random.Random(1)
    days = [dt.date(2026, 3, day) for day in (20, 9, 14)]
    runs, copies, follower = [], [], Copy(own_service)

    def step():
        state = workspace.store.state(workspace.layer(SCHOOLS))
        one, other, survivor = dice.sample(sorted(state.active), 3)
        choices = [
            change("retire", other),
            change("merge", other, merged_into=survivor),
            change("restore", dice.choice(sorted(state.retired)))
            if state.retired
            else change("retire", other),
            change("add", name="青禾中学"),
        ]
        publish(
            workspace,
            [change("rename", one, name=f"云岭{state.head}中学"), dice.choice(choices)],
            run=dice.choice(runs),
        )

    for day in days:
        runs.append(begin_run(workspace, "nightly", day, "tester", {}))
        for _ in range(2):
            copies.append((runs[-1], Copy(own_service)))
            step()
            pages = own_service.pages(CHANGES, since=follower.cursor, limit=1)
            first = next(pages)
            step()
            follower.apply([first, *pages])
    follower.sync()
    for run, copy in copies:
        copy.sync(limit=100, since_run=run.id)


def test_since_a_run_starts_where_it_began(own_service):
    workspace = own_service.workspace
    earlier = begin_run(workspace, "nightly", None, "tester", {})
    publish(workspace, [change("rename", "S3", name="云岭中学")], run=earlier)
    asked = begin_run(workspace, "update", dt.date(2026, 3, 9), "tester", {})
    copy = Copy(own_service)
    assert copy.sync(since_run=asked.id) == ([], [])
    publish(workspace, [change("rename", "S4", name="青禾中学")], run=earlier)
    publish(workspace, [change("rename", "S5", name="松柏中学")], run=asked)
    assert copy.sync(since_run=asked.id) == (["S4", "S5"], [])
    assert workspace.store.run(asked.id) == asked


def test_a_value_that_changed_and_changed_back_is_repeated(own_service):
    run = publish(own_service.workspace, [change("rename", "S1", name="云岭中学")])
    copy = Copy(own_service)
    publish(own_service.workspace, [change("rename", "S1", name="鹤汀中学")])
    assert copy.sync(since_run=run.id) == (["S1"], [])


def test_since_a_run_that_did_not_record_its_start_everything_is_repeated(own_service):
    store = own_service.workspace.store
    old = Run.model_validate(store.runs()[-1].model_dump() | {"id": "20260306-01"})
    with store.writing() as connection:
        connection.execute(RUNS.insert(), old.as_row())
    written, removed = Copy(own_service).sync(limit=100, since_run=old.id)
    assert (len(written), removed) == (24, [("S2", "retired", None)])


def test_a_new_definition_repeats_every_record_and_ends_paging(own_service):
    by_cursor, by_run, root = Copy(own_service), Copy(own_service), own_service.workspace.root
    run = begin_run(own_service.workspace, "nightly", None, "tester", {})
    pinned = by_cursor.cursor
    with (root / "seisync.toml").open("a", encoding="utf-8") as file:
        file.write(f'\n[layers.{SCHOOLS}.kinds.crane]\nlabel = "Cranes"\nlabel_zh = "鹤"\nwords = ["鹤汀"]\n')
    by_cursor.service = by_run.service = Service(root)
    assert len(by_cursor.sync(limit=100)[0]) == len(by_run.sync(limit=100, since_run=run.id)[0]) == 24
    assert by_cursor.records["S1"]["kind"] == "crane" and by_cursor.sync() == ([], [])
    own_service.get(ITEMS, 410, pinned=pinned, offset=5)


def test_a_cursor_from_a_history_that_was_lost_is_refused(own_service, tmp_path):
    backup = pipeline.back_up(own_service.workspace, tmp_path / "backup")
    behind, ahead = Copy(own_service), Copy(own_service)
    publish(own_service.workspace, [change("retire", "S3")])
    ahead.sync()

    restored = Service(pipeline.restore(backup.path, tmp_path / "restored").root)
    assert restored.get(CHANGES, 410, since=ahead.cursor)["code"] == "Gone"
    # The restored database now has a run and a step with the same numbers as the lost ones.
    publish(restored.workspace, [change("retire", "S4")])
    assert Copy(restored).cursor.split("-")[0] == ahead.cursor.split("-")[0]
    restored.get(CHANGES, 410, since=ahead.cursor)
    restored.get(ITEMS, 410, pinned=ahead.cursor)
    restored.get("collections/fault/changes", 410, since=behind.cursor)

    behind.service = restored
    assert behind.sync() == ([], [("S4", "retired", None)])
