"""A state that is read by key gives what the whole layer gives, and reads little of it."""

import datetime as dt
import random
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from seisync.errors import SeisyncError
from seisync.pipeline import Decision, RecordEdit, decide, edit_record
from seisync.pipeline.queries.layer_rows import LayerRows
from seisync.pipeline.runs import begin_run
from seisync.records.changes import Candidate, Change, Review
from seisync.records.keyed import KEY, Indexed, Keyed
from seisync.records.link import Link
from seisync.records.record import AN_OPERATOR, Record
from seisync.records.state import LayerState
from seisync.store import Step, by_key, versions
from seisync.update import bearing
from seisync.update.acceptance import publish_accepted
from seisync.update.approval import review_ids
from seisync.update.decisions import record_decisions
from seisync.update.overruling import Signature, apply_own_change
from tests.agency import schools
from tests.review_desk import LAYER, move, raise_reviews

AT = dt.datetime(2026, 3, 2, tzinfo=dt.UTC)
DAYS = [dt.date(2026, 3, day) for day in (1, 2, 3)]
NAMES = [
    f"{core}{kind}"
    for core in ("云岭", "青禾", "松柏", "鹤汀", "石泉")
    for kind in ("中学", "职业高中", "初中")
]
SOURCE = {"source": "tiles", "authority": "poi", "evidence": "listed"}


@pytest.fixture(autouse=True)
def every_layer_is_large(monkeypatch):
    monkeypatch.setattr(by_key, "LEAST_ROWS", 0)
    monkeypatch.setattr(by_key, "LEAST_NEWS", 0)


class Chance(random.Random):
    """Few names and places, so that twins, rivals and stale questions are common."""

    def point(self):
        return {"lon": 112.5, "lat": 37.8 + self.randrange(12) * 0.01 + self.choice([0, 0.0004, -0.0007])}

    def site(self):
        placed = self.point() if self.random() < 0.85 else {}
        return {"name": self.choice(NAMES), "county_code": "140105"} | placed

    def one(self, rows):
        return self.choice(list(rows.values()))

    def change(self, state, kinds):
        kind, record = self.choice(kinds), self.one(state.active)
        if kind == "add" or (kind == "restore" and not state.retired):
            site = self.site() | self.choice([{}, {}, {"note": "x"}])
            return Change(kind="add", name=site["name"], new=site, source_record=site | {"id": "P"}, **SOURCE)
        record = self.one(state.retired) if kind == "restore" else record
        new = {
            "move": self.point(),
            "edit": self.choice([self.point(), {"name": self.choice(NAMES)}]),
            "rename": {"name": self.choice(NAMES)},
            "restore": {"name": record.name},
            "merge": {"merged_into": self.choice([id_ for id_ in state.active if id_ != record.id])},
        }.get(kind, {})
        asked = {}
        if kind == "match":
            held = [self.one(state.links) for _ in range(2)]
            sites = [
                {"id": "P"} | {n: it[n] for n in ("name", "county_code", "lon", "lat") if n in it}
                for it in held
            ]
            sites[1] = self.site() | {"id": "Q"}
            candidates = [Candidate(source_record=site, new={}, evidence="rival") for site in sites]
            asked = {"source_record": sites[0], "candidates": candidates}
        old = {name: record[name] for name in new if name in record}
        return Change(kind=kind, record_id=record.id, name=record.name, old=old, new=new, **SOURCE, **asked)

    def questions(self, state, count):
        kinds, reviews = (
            ["add", "add", "move", "move", "rename", "retire", "merge", "match", "match", "restore"],
            [],
        )
        for _, id_ in zip(range(count), review_ids(state), strict=False):
            change, batch = self.change(state, kinds), self.choice([None, f"B{len(reviews) // 8}"])
            sampled = bool(batch) and self.random() < 0.3
            status = self.choice(["pending"] * 5 + ["rejected", "reverted"])
            status = ("pending" if sampled else "waiting") if batch else status
            reviews.append(
                Review(
                    id=id_, status=status, change=change, raised_on=AT.date(), batch=batch, sampled=sampled
                )
            )
        return state.with_reviews(reviews)

    def deed(self, state):
        """Something that a person does, as a function of either state."""
        if self.random() < 0.3:
            change = self.change(state, ["edit", "edit", "add", "retire", "merge", "restore"])
            change = change.model_copy(update={"source": "", "authority": "operator", "source_record": None})
            return lambda before: apply_own_change(before, change, Signature("a", AT, "why"))
        ways = [{"verdict": "accept"}] * 4 + [{"verdict": "reject"}]
        ways += [
            {"verdict": "accept", "name": self.choice(NAMES)},
            {"verdict": "accept", "position": (112.5, 37.85)},
        ]
        ways += [{"verdict": "accept", "same_as": self.one(state.active).id}] * 2
        decisions = [
            Decision(
                review_id=it.id,
                **(self.choice(ways) if it.status in ("pending", "waiting") else {"verdict": "reopen"}),
            )
            for it in self.sample(list(state.reviews.values()), self.choice([1, 1, 1, 2]))
        ]

        def decided(before):
            settled = publish_accepted(record_decisions(before, decisions, "a", AT))
            return settled.state, settled.changes

        return decided


def result_of(deed, before):
    try:
        after, changes = deed(before)
    except SeisyncError as refusal:
        return None, str(refusal)
    return after, (
        versions.differences(before, after),
        changes,
        list(after.active),
        bearing.count_open(after),
    )


def publish(workspace, before, after, day=None):
    run = begin_run(workspace, "update", day, "tester", {})
    step = Step(run_id=run.id, kind="update", layer=LAYER, status="published", date=run.date)
    workspace.store.publish(step, before, after)


@settings(
    max_examples=2,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    derandomize=True,
    phases=[Phase.explicit, Phase.generate],
)
@given(seed=st.integers(0, 2**32), least_news=st.sampled_from([0, 8, 1000]))
@example(seed=1, least_news=0)
def test_deciding_by_key_gives_the_rows_of_deciding_on_the_whole_layer(agency, monkeypatch, seed, least_news):
    """Every example starts from one stored step and one cache, as after the restoring of a backup."""
    monkeypatch.setattr(by_key, "LEAST_NEWS", least_news)
    chance, database, backup = Chance(seed), agency.root / "emergency.gpkg", agency.root / "backup"
    if not backup.exists():
        agency.load(schools(2))
        backup.write_bytes(database.read_bytes())
    database.write_bytes(backup.read_bytes())
    workspace = agency.workspace
    store, layer = workspace.store, workspace.layer(LAYER)
    imported = store.state(layer)
    state, _ = replace(imported, extra_columns=("note",)).apply(
        [chance.change(imported, ["add"]) for _ in range(20)]
    )
    state = state.with_links(Link(it, status="absent") for it in list(state.links.values())[::3])
    publish(workspace, imported, chance.questions(state, 40), DAYS[0])

    for _ in range(3):
        # Another setting gives the same records other neighbours.
        layer = layer.model_copy(update={"move_m": chance.choice([100, 100, 1500])})
        whole, keyed = store.state(layer), store.state_by_key(layer)
        assert isinstance(keyed.active, Keyed) and keyed.extra_columns == whole.extra_columns
        last = whole, keyed
        for _ in range(12):
            deed = chance.deed(whole)
            (expected, rows), (found, rows_by_key) = result_of(deed, whole), result_of(deed, keyed)
            assert rows_by_key == rows
            last = (expected, found) if expected else last
        pd.testing.assert_frame_equal(last[1].records, last[0].records)
        pd.testing.assert_series_equal(last[1].kinds, last[0].kinds)
        indexed = replace(last[0], indexed=store.with_index(whole, workspace.cache).indexed)
        assert indexed.indexed and indexed.notes.equals(last[0].notes)
        assert indexed.records.equals(last[0].records) and indexed.kinds.equals(last[0].kinds)
        # An adopted GIS edit leaves open questions stale, and a night raises more.
        edits = [chance.change(last[0], ["edit"]) for _ in range(2)]
        publish(workspace, keyed, chance.questions(last[1].apply(edits)[0], 4), chance.choice(DAYS))

    for day in (*DAYS, None):
        expected, found = (
            LayerRows(read(layer, day), workspace.region)
            for read in (store.records_as_of, store.records_by_key)
        )
        pd.testing.assert_frame_equal(found.records, expected.records)
        assert found.is_retired.equals(expected.is_retired) and found.former_names.equals(
            expected.former_names
        )


def test_the_index_gives_each_kind_of_layer_the_columns_that_its_records_do(agency):
    samples = {"text": "云岭", "date": "2026-03-01", "integer": 3, "real": 2}
    for layer in agency.workspace.layers.values():
        empty = Record.new("1", AN_OPERATOR).with_values({}, AN_OPERATOR)
        values = {name: samples[field.type] for name, field in layer.fields.items()}
        full = empty.with_values(values | {"lon": 112.5, "lat": 37.5}, AN_OPERATOR)
        read = LayerState(layer, active={"1": empty, "2": full})
        index = bearing.index_of_records(read).append_column(KEY, pa.array(["1", "2"], pa.large_string()))
        later = replace(read, active={"3": empty, "2": full, "1": Record(full)})
        indexed = replace(later, indexed=Indexed(read.active, index))
        pd.testing.assert_frame_equal(indexed.records, later.records)


@pytest.fixture
def queue(agency):
    rows = schools(40)
    agency.load(rows)
    return [review.id for review in raise_reviews(agency.workspace, [move(row) for row in rows])]


@pytest.fixture
def rows_read(monkeypatch, queue):
    read = []

    def counted(load, *arguments):
        read.extend(found := load(*arguments))
        return found

    for name in ("load_rows", "load_reviews"):
        monkeypatch.setattr(versions, name, partial(counted, getattr(versions, name)))
    return read


@pytest.mark.both_stores
def test_one_decision_reads_only_its_own_rows_and_is_gated_on_the_whole_layer(agency, queue, rows_read):
    (outcome,) = decide(agency.workspace, [Decision(review_id=queue[6], verdict="accept")]).outcomes
    assert set(rows_read) == {"S7", queue[6]}
    assert (outcome.step.status, outcome.step.counts["review"], outcome.records_after) == (
        "published",
        39,
        40,
    )
    assert outcome.checks[0].observed == "0 of 40 rows fail"
    agency("verify")


@pytest.mark.both_stores
def test_edits_made_in_a_gis_are_seen_by_key(agency, queue):
    agency.edit("UPDATE middle_school SET name = '石泉中学' WHERE id = 'S7'")
    agency.edit("INSERT INTO middle_school (id, name) VALUES (' S9 ', '鹤汀中学')")
    (outcome,) = decide(agency.workspace, [Decision(review_id=queue[6], verdict="accept")]).outcomes
    assert ([change.record_id for change in outcome.held], outcome.changes) == (["S7"], [])
    for record_id in ("S7", "S9"):
        with pytest.raises(SeisyncError, match=f"{record_id} has an edit from a GIS"):
            edit_record(agency.workspace, RecordEdit(action="retire", record_id=record_id, reason="closed"))


def test_a_question_that_an_adopted_edit_left_stale_goes_with_the_next_decision(agency, queue):
    workspace = agency.workspace
    state = workspace.store.state(workspace.layer(LAYER))
    moved = Change(kind="edit", record_id="S3", name="S3", new={"lon": 112.5, "lat": 37.8}, evidence="GIS")
    publish(workspace, state, state.apply([moved])[0])
    decide(workspace, [Decision(review_id=queue[6], verdict="accept")])
    assert [review.id for review in workspace.store.reviews(LAYER, ["withdrawn"])] == [queue[2]]


def test_a_state_that_outlives_a_restore_leaves_no_index_to_mislead_a_later_one(agency, queue):
    """The pages keep a state for as long as no step has altered its layer."""
    database, workspace = agency.root / "emergency.gpkg", agency.workspace
    store, layer, backup = workspace.store, workspace.layer(LAYER), database.read_bytes()
    for _ in range(2):
        publish(workspace, None, None)
    kept = store.state_by_key(layer)
    database.write_bytes(backup)
    assert not list(kept.retired)
    edit_record(workspace, RecordEdit(action="retire", record_id="S1", reason="closed"))
    assert list(store.state_by_key(layer).retired) == ["S1"]


@pytest.mark.both_stores
def test_a_state_keeps_to_its_moment_when_another_writer_has_moved_the_indexes_on(agency, queue):
    workspace = agency.workspace
    store, layer = workspace.store, workspace.layer(LAYER)
    whole = store.state(layer)
    keyed = by_key.Moment(store.reading, store.cache, layer, whole.head, store.steps()[-1].hash).state
    edit_record(workspace, RecordEdit(action="retire", record_id="S1", reason="closed"))
    assert (set(keyed.active), bearing.count_open(keyed)) == (set(whole.active), 40)
    later = store.state_by_key(layer)
    assert ("S1" in list(later.active), bearing.count_open(later)) == (False, 39)


@pytest.mark.both_stores
def test_tallies_that_follow_the_steps_are_those_of_a_fresh_count(agency, queue):
    workspace = agency.workspace
    workspace.store.tallies()
    decide(workspace, [Decision(review_id=queue[0], verdict="accept")], publish=False)
    decide(workspace, [Decision(review_id=queue[1], verdict="reject")])
    expected = {"active": 40, "pending": 38, "published": 1, "rejected": 1}
    assert workspace.store.review_tallies() == {(LAYER, it): expected[it] for it in [*expected][1:]}
    assert (
        workspace.store.tallies()
        == agency.workspace.store.tallies()
        == {(LAYER, it): n for it, n in expected.items()}
    )


@pytest.mark.both_stores
def test_a_state_keeps_to_its_moment_and_a_plan_on_it_goes_stale(agency, queue):
    workspace = agency.workspace
    whole, keyed = (
        read(workspace.layer(LAYER)) for read in (workspace.store.state, workspace.store.state_by_key)
    )
    decide(workspace, [Decision(review_id=queue[6], verdict="accept")])
    assert "S\0\udc80" not in keyed.retired
    assert keyed == whole
    with pytest.raises(SeisyncError, match="changed by another run"):
        publish(workspace, keyed, replace(keyed, reviews={}))
