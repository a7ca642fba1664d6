"""Recomputes the hash chain, and checks what it does not seal: that the versions fit together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from seisync.language import Message
from seisync.language.storing import Text
from seisync.model import Model
from seisync.store.journal import chain_hash
from seisync.store.schema import CHANGES, LINKS, RECORDS, REVIEWS, RUNS, STEPS
from seisync.store.versions import Difference

RESTORE = Message("Restore the database from a backup in which `seisync verify` finds no such fault.")
_VERSIONED = (RECORDS, LINKS, REVIEWS)


class Fault(Model):
    """Something that `verify` found wrong. It is never stored, so its JSON holds only the English."""

    kind: Literal["database", "chain", "versions", "snapshot", "report", "expected", "edit", "name"]
    message: Text
    remedy: Text = RESTORE
    layer: str | None = None
    step: int | None = None
    record_id: str | None = None


@dataclass(frozen=True)
class Audit:
    steps: dict[int, sa.Row[Any]]
    """The stored rows, by id and in order."""
    run_ids: set[str]
    faults: list[Fault]


def audit_history(connection: sa.Connection) -> Audit:
    runs = {run.id: run for run in connection.execute(sa.select(RUNS))}
    steps = {step.id: step for step in connection.execute(sa.select(STEPS).order_by(STEPS.c.id))}
    faults = list(_chain_faults(connection, runs, steps))
    faults += _orphaned_changes(connection)
    for table in _VERSIONED:
        faults += [*_orphaned_versions(connection, table), *_overlaps(connection, table)]
    return Audit(steps, set(runs), faults)


def _chain_faults(
    connection: sa.Connection, runs: dict[str, sa.Row[Any]], steps: dict[int, sa.Row[Any]]
) -> Iterator[Fault]:
    """Each step is checked against the stored hash before it, so one alteration names one step."""
    # Most steps of a quiet year wrote nothing, and need no query.
    columns = [CHANGES.c.step_id, *(t.c[name] for t in _VERSIONED for name in ("opened_step", "closed_step"))]
    writing = {found for column in columns for found in connection.scalars(sa.select(column).distinct())}
    previous_id, previous_hash = 0, ""
    for step in steps.values():
        named = Message(
            "Step {step} (run {run_id}, {layer})",
            step=step.id,
            run_id=step.run_id,
            layer=step.layer or Message("a source"),
        )
        about = {"kind": "chain", "step": step.id, "layer": str(step.layer)}
        if step.id != previous_id + 1:
            lost = (
                Message("The chain has a gap: step {step} is missing.", step=previous_id + 1)
                if step.id == previous_id + 2
                else Message(
                    "The chain has a gap: step {first} to {last} are missing.",
                    first=previous_id + 1,
                    last=step.id - 1,
                )
            )
            yield Fault(kind="chain", step=previous_id + 1, message=lost)
        elif step.run_id not in runs:
            yield Fault(message=Message("{step}: its run is missing.", step=named), **about)
        else:
            contents = _contents(connection, step.id) if step.id in writing else ()
            if not _is_sealed(step, previous_hash, runs[step.run_id], contents):
                message = Message(
                    "{step} does not match its hash. The step, its run, its changes or its "
                    "versions were altered.",
                    step=named,
                )
                yield Fault(message=message, **about)
        previous_id, previous_hash = step.id, step.hash


def _is_sealed(step: sa.Row[Any], previous_hash: str, run: sa.Row[Any], contents: Any) -> bool:
    try:
        row = [value for name, value in step._mapping.items() if name != "hash"]
        return bool(chain_hash(previous_hash, run, row, contents) == step.hash)
    except (TypeError, ValueError):
        # SQLite lets an editor put bytes or a number where seisync wrote text.
        return False


def _contents(connection: sa.Connection, step_id: int) -> Iterator[tuple[str, ...] | bytes]:
    changes = sa.select(CHANGES.c.record_id, CHANGES.c.kind, CHANGES.c.data).where(
        CHANGES.c.step_id == step_id
    )
    yield from ((CHANGES.name, *row) for row in connection.execute(changes).all())
    for table in _VERSIONED:
        opened = sa.select(table.c.key, table.c.status, table.c.data).where(table.c.opened_step == step_id)
        closed = sa.select(table.c.key).where(table.c.closed_step == step_id)
        versions = ((key, status, data) for key, status, data in connection.execute(opened).all())
        yield from Difference.of(table, versions, connection.scalars(closed).all()).contents()


def _orphaned_changes(connection: sa.Connection) -> Iterator[Fault]:
    query = (
        sa.select(CHANGES.c.step_id, sa.func.count())
        .where(CHANGES.c.step_id.not_in(sa.select(STEPS.c.id)))
        .group_by(CHANGES.c.step_id)
    )
    for step_id, count in connection.execute(query):
        message = Message(
            "{table} has {rows:,} rows of step {step_id}, which does not exist.",
            table=CHANGES.name,
            rows=count,
            step_id=step_id,
        )
        yield Fault(kind="versions", message=message)


def _orphaned_versions(connection: sa.Connection, table: sa.TableClause) -> Iterator[Fault]:
    """A version's layer is sealed only through its steps, so they must be steps of that layer."""
    for verb in ("opened", "closed"):
        column = table.c[f"{verb}_step"]
        own_step = sa.exists().where(STEPS.c.id == column, STEPS.c.layer == table.c.layer)
        query = sa.select(table.c.layer, column, table.c.key).where(column.is_not(None), ~own_step)
        keys = defaultdict(list)
        for layer, step_id, key in connection.execute(query.order_by(table.c.id)):
            keys[str(layer), step_id].append(str(key))
        for (layer, step_id), found in keys.items():
            named = (
                Message("{first} and {others:,} more", first=found[0], others=len(found) - 1)
                if found[1:]
                else found[0]
            )
            yield Fault(
                kind="versions",
                layer=layer,
                record_id=found[0] if table is RECORDS else None,
                message=Message(
                    "{table}: {keys} opened by step {step_id}, which is no step of {layer}."
                    if verb == "opened"
                    else "{table}: {keys} closed by step {step_id}, which is no step of {layer}.",
                    table=table.name,
                    keys=named,
                    step_id=step_id,
                    layer=layer,
                ),
            )


def _overlaps(connection: sa.Connection, table: sa.TableClause) -> Iterator[Fault]:
    following = sa.func.lead(table.c.opened_step).over(
        partition_by=(table.c.layer, table.c.key), order_by=(table.c.opened_step, table.c.id)
    )
    spans = sa.select(
        table.c.layer, table.c.key, table.c.opened_step, table.c.closed_step, following.label("following")
    ).subquery()
    closed = spans.c.closed_step
    overlapping = spans.c.following.is_not(None) & (closed.is_(None) | (closed > spans.c.following))
    backwards = closed <= spans.c.opened_step
    for span in connection.execute(
        sa.select(spans, backwards.label("backwards")).where(overlapping | backwards)
    ):
        fault = (
            Message("is closed before it begins")
            if span.backwards
            else Message("overlaps that of step {following}", following=span.following)
        )
        yield Fault(
            kind="versions",
            layer=str(span.layer),
            record_id=str(span.key) if table is RECORDS else None,
            message=Message(
                "{table}: the version of {layer} {key} from step {opened_step} {fault}.",
                table=table.name,
                layer=span.layer,
                key=span.key,
                opened_step=span.opened_step,
                fault=fault,
            ),
        )
