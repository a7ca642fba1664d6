"""The store: reads a layer's state at any step, and publishes the next one in a single transaction."""

import datetime as dt
import json
import threading
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from seisync.cache import Cache
from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.language import Message
from seisync.layers import Layer
from seisync.lazy import Deferred
from seisync.memory import without_collection
from seisync.records.changes import Change, Review
from seisync.records.keyed import Indexed, Keyed
from seisync.records.link import Link
from seisync.records.record import PLACED_FROM, Record
from seisync.records.state import LayerState, extra_among
from seisync.store import features, field_types, schema, versions
from seisync.store.backend import Backend
from seisync.store.features import OutsideEdit
from seisync.store.geopackage import GeoPackage
from seisync.store.journal import BEGAN_AFTER, Run, SealedRows, Step, chain_hash
from seisync.store.schema import CHANGES, LINKS, RECORDS, REVIEWS, RUNS, STEPS

if TYPE_CHECKING:
    from seisync.store import by_key
else:  # It loads the planner, which a quiet night does without.
    by_key = Deferred("seisync.store.by_key")

_ALTERS = STEPS.c.data.contains('"altered_state":true')


class StalePlanError(ConflictError):
    """The layer has changed since the state that a plan was made against."""


class Store:
    def __init__(self, database: Path | Backend, *, create: bool = True) -> None:
        """Open a database, or the GeoPackage at a path, creating it or bringing its format up to date.

        A copy is kept before any migration. Without `create`, a database that is not there is an error.
        """
        self.backend = backend = GeoPackage(database) if isinstance(database, Path) else database
        self.path, self.place = backend.path, backend.place
        self.cache = Cache()
        """Keeps the indexes of large layers. Without one, a layer is always read whole."""
        self._joined = threading.local()
        self._tallied = (0, ""), Counter[tuple[str, str]]()
        self._parsed: dict[tuple[int, str, int], Step] = {}
        if self.path and create and not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(mode=0o600)
        version = 0
        if self.path is None or self.path.exists():
            with self.reading() as connection:
                version = schema.stored_version(connection, self.place)
        if not version and not create and not (self.path and self.path.exists()):
            raise InputError(
                Message("{database} is missing. Put it back or restore a backup.", database=self.place)
            )
        if version < schema.FORMAT_VERSION:
            self._migrate()

    def _migrate(self) -> None:
        with self.writing() as connection:
            version = schema.own_version(connection, self.place)
            if version < schema.FORMAT_VERSION:
                self.backend.before_migrating(connection, version)
                schema.migrate(connection)
                self.backend.after_migrating(connection)

    def format_version(self) -> int:
        """The format that is stored, which is an earlier one only where this account may not migrate it."""
        with self.reading() as connection:
            return schema.stored_version(connection, self.place)

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """One consistent view of the database."""
        return self._transaction(writing=False)

    def writing(self) -> AbstractContextManager[sa.Connection]:
        """One transaction, which all that this thread reads or publishes inside it joins.

        Writers take turns from its start, so a check made inside it stays true.
        """
        return self._transaction(writing=True)

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[sa.Connection]:
        if joined := getattr(self._joined, "connection", None):
            yield joined
            return
        try:
            with self.backend.connect(writing=writing) as connection:
                self._joined.connection = connection if writing else None
                yield connection
        except Exception as error:
            if explanation := self.backend.explain(error):
                raise explanation from error
            raise
        finally:
            self._joined.connection = None

    def begin_run(self, run: Run) -> Run:
        """Record a run, and give it its id: the business date and a serial within it."""
        with self.writing() as connection:
            same_day = sa.select(sa.func.count()).where(RUNS.c.date == run.date.isoformat())
            run = run.model_copy(
                update={"id": f"{run.date:%Y%m%d}-{connection.execute(same_day).scalar_one() + 1:02d}"}
            )
            connection.execute(
                RUNS.insert(), run.as_row(connection.scalar(sa.select(sa.func.max(STEPS.c.id))))
            )
        return run

    def step_before(self, run: Run) -> int:
        """The last step of any layer when a run began. 0 for a run of format 1, which does not say."""
        with self.reading() as connection:
            stored = connection.execute(sa.select(RUNS.c.parameters).where(RUNS.c.id == run.id)).scalar_one()
        return int(json.loads(stored).get(BEGAN_AFTER, 0))

    def runs(self, run_id: str | None = None) -> list[Run]:
        """Oldest first."""
        query = sa.select(*list(RUNS.c)[1:]).order_by(RUNS.c.number)
        with self.reading() as connection:
            rows = (
                connection.execute(query if run_id is None else query.where(RUNS.c.id == run_id))
                .mappings()
                .all()
            )
        return [Run.from_row(row) for row in rows]

    def run(self, run_id: str) -> Run:
        if found := self.runs(run_id):
            return found[0]
        raise InputError(Message("There is no run {run_id}. `seisync runs` lists them.", run_id=run_id))

    def steps(self, *, layer: str | None = None, run_id: str | None = None) -> list[Step]:
        """The steps of one layer, of one run, or all of them, oldest first."""
        query = sa.select(STEPS.c.id, STEPS.c.hash, STEPS.c.data).order_by(STEPS.c.id)
        query = query if layer is None else query.where(STEPS.c.layer == layer)
        query = query if run_id is None else query.where(STEPS.c.run_id == run_id)
        with self.reading() as connection:
            return [self._step(*row) for row in connection.execute(query)]

    def _step(self, step_id: int, seal: str, data: str) -> Step:
        """Parsing is most of what a step costs to read, and a run asks for the same ones many times."""
        if (key := (step_id, seal, hash(data))) not in self._parsed:
            self._parsed[key] = Step.model_validate(json.loads(data) | {"id": step_id, "hash": seal})
        return self._parsed[key]

    def changes(
        self, *, step_id: int | None = None, record_id: str | None = None
    ) -> list[tuple[int, Change]]:
        """Published changes with their step's id, oldest first."""
        query = sa.select(CHANGES.c.step_id, CHANGES.c.data).order_by(CHANGES.c.id)
        query = query if step_id is None else query.where(CHANGES.c.step_id == step_id)
        query = query if record_id is None else query.where(CHANGES.c.record_id == record_id)
        with self.reading() as connection:
            return [(row.step_id, Change.model_validate_json(row.data)) for row in connection.execute(query)]

    def record_versions(self, record_id: str) -> list[dict[str, Any]]:
        """Every version of the records with this id, in any layer: layer, status, data and both steps."""
        query = sa.select(RECORDS).where(RECORDS.c.key == record_id).order_by(RECORDS.c.id)
        with self.reading() as connection:
            return [{**row, "data": json.loads(row["data"])} for row in connection.execute(query).mappings()]

    def reviews(
        self, layer: str, statuses: Collection[str] | None = None, *, review_id: str | None = None
    ) -> list[Review]:
        query = sa.select(REVIEWS.c.data).where(REVIEWS.c.layer == layer, REVIEWS.c.closed_step.is_(None))
        query = query if review_id is None else query.where(REVIEWS.c.key == review_id)
        with self.reading() as connection:
            rows = connection.execute(
                query if statuses is None else query.where(REVIEWS.c.status.in_(statuses))
            )
            return sorted(
                (Review.model_validate_json(row.data) for row in rows), key=lambda r: (len(r.id), r.id)
            )

    def tallies(self) -> dict[tuple[str, str], int]:
        """How many records and reviews there are, by layer and status (`active`, `pending`, …)."""
        # The last count is brought up to date from the steps since, as the pages ask on every visit.
        (since, seal), counted = self._tallied
        with self.reading() as connection:
            steps = sa.select(STEPS.c.id, STEPS.c.hash)
            last = connection.execute(steps.order_by(STEPS.c.id.desc()).limit(1)).first()
            # After a backup is restored, the step last counted is gone or is another one.
            if connection.execute(steps.where(STEPS.c.id == since, STEPS.c.hash == seal)).first():
                counted = counted + versions.tally(connection, lambda table: table.c.opened_step > since)
                counted -= versions.tally(connection, lambda table: table.c.closed_step > since)
            else:
                counted = versions.tally(connection, lambda table: table.c.closed_step.is_(None))
        self._tallied = (last.id, last.hash) if last else (0, ""), counted
        return dict(counted)

    def review_tallies(self) -> Counter[tuple[str, str]]:
        """The reviews among `tallies`, which spares counting every record."""
        with self.reading() as connection:
            return versions.tally(connection, lambda table: table.c.closed_step.is_(None), [REVIEWS])

    def size(self, layer: str) -> int:
        """How many active records a layer has."""
        current = (RECORDS.c.layer == layer, RECORDS.c.closed_step.is_(None), RECORDS.c.status == "active")
        with self.reading() as connection:
            return connection.execute(sa.select(sa.func.count()).where(*current)).scalar_one()

    def last_alterations(self) -> dict[str, str]:
        """By layer, the hash of the last step that changed a record, a link or a review."""
        layers = sa.select(STEPS.c.layer).distinct().subquery()
        # Searched from the end, so that the steps before it are not read.
        last = sa.select(STEPS.c.hash).where(STEPS.c.layer == layers.c.layer, _ALTERS)
        query = sa.select(layers.c.layer, last.order_by(STEPS.c.id.desc()).limit(1).scalar_subquery())
        with self.reading() as connection:
            return {layer: seal for layer, seal in connection.execute(query) if seal}

    def has_addresses_to_place(self, layer: str) -> bool:
        """Whether a record may have an address and no position, or a position from one. Nothing is parsed."""
        data = RECORDS.c.data
        wanted = (data.contains('"address":') & ~data.contains('"lon":')) | data.contains(f'"{PLACED_FROM}":')
        with self.reading() as connection:
            return connection.execute(self._active(layer).where(wanted).limit(1)).first() is not None

    def placed_records(self, layer: str) -> list[Record]:
        """A layer's active records that have a position, as they are stored."""
        placed = self._active(layer).where(RECORDS.c.data.contains('"lon":'))
        with self.reading() as connection:
            return list(versions.load_rows(connection, placed, Record).values())

    @staticmethod
    def _active(layer: str) -> sa.Select[Any]:
        return versions.versions_at(RECORDS, layer, None).where(RECORDS.c.status == "active")

    def state(self, layer: Layer, after_step: int | None = None) -> LayerState:
        """The layer now, or as it stood after a step."""
        with self.reading() as connection:
            return self._state(connection, layer, after_step)

    def state_with_edits(self, layer: Layer) -> tuple[LayerState, list[OutsideEdit]]:
        """The layer now, and the rows of its feature table that were edited outside seisync."""
        with self.reading() as connection:
            state = self._state(connection, layer, None)
            return state, features.find_edits(connection, state)

    def with_index(self, state: LayerState, cache: Cache) -> LayerState:
        """A state that was read whole, with the columns of its records taken from the index in `cache`."""
        if not cache or not state.head or len(state.active) < by_key.LEAST_ROWS:
            return state
        moment = by_key.Moment(self.reading, cache, state.layer, state.head, state.seal)
        return replace(state, indexed=Indexed(state.active, moment.index("active", state)))

    def state_by_key(self, layer: Layer) -> LayerState:
        """The layer now, for work on a few of its rows. A large layer's are read as they are asked for."""
        return self._by_key(layer, None) or self.state(layer)

    def records_by_key(self, layer: Layer, date: dt.date | None) -> LayerState:
        """`records_as_of`, for a caller that wants the state's columns and few of its records."""
        last, later = (None, []) if date is None else self._steps_as_of(layer.name, date)
        return self._by_key(layer, last, later) or self.records_as_of(layer, date)

    def _by_key(self, layer: Layer, after_step: int | None, without: Sequence[int] = ()) -> LayerState | None:
        """None for a layer that is better read whole."""
        with self.reading() as connection:
            if not self.cache or not by_key.is_large(connection, layer.name):
                return None
            head = versions.head_of(connection, layer.name) if after_step is None else after_step
            seal = versions.hash_of(connection, layer.name, head)
            in_table = features.stored_columns(connection, layer) or ()
        moment = by_key.Moment(self.reading, self.cache, layer, head, seal, without)
        extras = field_types.extra_columns(layer, in_table, moment.filled_extra_columns())
        return replace(moment.state, extra_columns=extras)

    def edited_among(
        self, state: LayerState, record_ids: Iterable[str | None], *, or_typed: bool = False
    ) -> set[str]:
        """Those of the records that were edited outside seisync, `or_typed` as the id of a row added there.

        If the layer has moved on since `state`, none is named: a plan on that state will be refused anyway.
        """
        if not (wanted := set(filter(None, record_ids))):
            return set()
        with self.reading() as connection:
            if not versions.is_current(connection, state):
                return set()
            spelt = features.ids_holding(connection, state.layer, wanted) if or_typed else set()
            edits = features.find_edits(connection, state, wanted | spelt)
        return wanted & {edit.record_id or (edit.typed_id if or_typed else None) for edit in edits}

    @without_collection()
    def _state(
        self,
        connection: sa.Connection,
        layer: Layer,
        after_step: int | None,
        without: Sequence[int] = (),
        *,
        records_only: bool = False,
    ) -> LayerState:
        records = versions.versions_at(RECORDS, layer.name, after_step, without)
        active = versions.load_rows(connection, records.where(RECORDS.c.status == "active"), Record)
        retired = versions.load_rows(connection, records.where(RECORDS.c.status == "retired"), Record)
        links, asked = (versions.versions_at(it, layer.name, after_step, without) for it in (LINKS, REVIEWS))
        reviews = {} if records_only else versions.load_reviews(connection, asked)
        field_types.conform(
            [*active.values(), *retired.values(), *field_types.under_review(reviews.values())], layer
        )
        in_table = features.stored_columns(connection, layer) or ()
        head = versions.head_of(connection, layer.name) if after_step is None else after_step
        return LayerState(
            layer=layer,
            head=head,
            seal=versions.hash_of(connection, layer.name, head),
            active=active,
            retired=retired,
            links={} if records_only else versions.load_rows(connection, links, Link),
            reviews=reviews,
            extra_columns=field_types.extra_columns(layer, in_table, set[str]().union(*active.values())),
        )

    def extra_columns(self, layer: Layer) -> tuple[str, ...]:
        """The columns of a layer's table that its definition does not know."""
        with self.reading() as connection:
            return tuple(extra_among(features.stored_columns(connection, layer) or (), layer))

    def state_as_of(self, layer: Layer, date: dt.date) -> LayerState:
        """The layer at the end of a day.

        Steps are not in the order of their dates: March's snapshot may be caught up after a decision of
        today. A record that a later-dated step changed is as it was before that step.
        """
        last, later = self._steps_as_of(layer.name, date)
        with self.reading() as connection:
            return self._state(connection, layer, last, later)

    def records_as_of(self, layer: Layer, date: dt.date | None, until_step: int | None = None) -> LayerState:
        """The layer at the end of a day, or now, without its links and reviews: never plan on it.

        With `until_step`, as it would have been given before any later step was published.
        """
        last, later = (until_step, []) if date is None else self._steps_as_of(layer.name, date, until_step)
        with self.reading() as connection:
            return self._state(connection, layer, last, later, records_only=True)

    def versions_as_of(self, table: sa.TableClause, layer: Layer, date: dt.date | None) -> sa.Select[Any]:
        """The query for a layer's records, links or reviews at the end of a day, or now."""
        last, later = (None, []) if date is None else self._steps_as_of(layer.name, date)
        return versions.versions_at(table, layer.name, last, later)

    def _steps_as_of(self, layer: str, date: dt.date, until_step: int | None = None) -> tuple[int, list[int]]:
        """The last step that held at the end of `date`, and those before it that are dated later."""
        query = sa.select(STEPS.c.id, STEPS.c.date).where(STEPS.c.layer == layer, _ALTERS)
        query = query if until_step is None else query.where(STEPS.c.id <= until_step)
        with self.reading() as connection:
            steps, day = connection.execute(query.order_by(STEPS.c.id)).all(), date.isoformat()
        last = max((step.id for step in steps if step.date <= day), default=0)
        return last, [step.id for step in steps if step.date > day and step.id < last]

    def step_as_of(self, layer: str, date: dt.date) -> int:
        """The last step whose changes held at the end of `date`; 0 if there is none."""
        return self._steps_as_of(layer, date)[0]

    @without_collection()
    def publish(
        self,
        step: Step,
        before: LayerState | None = None,
        after: LayerState | None = None,
        changes: Sequence[Change] = (),
        settled_edits: Collection[OutsideEdit] = (),
        run: Run | None = None,
    ) -> Step:
        """Record a step and, if it leads from `before` to `after`, all that it changed. All or nothing.

        Raises StalePlanError if the layer has moved on since `before` was read. Given the step's `run`, it
        also refuses a store in which that id has come to stand for another run.
        """
        found = versions.differences(before, after) if before and after else []
        altered = any(difference.opened or difference.closed for difference in found)
        step = step.model_copy(update={"altered_state": altered})
        logged = SealedRows.of(
            [CHANGES.name],
            ((c.record_id or "", c.kind, c.model_dump_json(exclude_defaults=True)) for c in changes),
        )
        contents = chain(logged.lines, *(difference.contents() for difference in found))
        with self.writing() as connection:
            if before and not versions.is_current(connection, before):
                raise StalePlanError(
                    Message(
                        "{layer} was changed by another run while this one was planning. Run it again.",
                        layer=step.layer,
                    )
                )
            step = self._append(connection, step, self._row_of(connection, step.run_id, run), contents)
            for difference in found:
                versions.write_difference(connection, difference, step.layer, step.id)
            if logged:
                rows = ((*row, step.id) for row in logged)
                self.backend.insert(connection, CHANGES.name, ["record_id", "kind", "data", "step_id"], rows)
            if before and after and (found[0].opened or settled_edits):
                changed_ids = [key for key, _, _ in found[0].opened]
                features.write_features(connection, before, after, changed_ids, settled_edits)
            elif before and after:
                features.repair_columns(connection, before, after)
        if after and altered and self.cache:
            self._keep_indexes(after, step, sum(len(difference.opened) for difference in found))
        return step

    def _keep_indexes(self, state: LayerState, step: Step, rows_written: int) -> None:
        """So that the morning's first decision does not have to read what the night wrote."""
        if max(len(state.active), len(state.reviews)) < by_key.LEAST_ROWS:
            return
        if rows_written >= by_key.LEAST_NEWS or not isinstance(state.active, Keyed):
            # The step is published, and must be reported as such even if the store has since become busy.
            with suppress(SeisyncError):
                by_key.Moment(self.reading, self.cache, state.layer, step.id, step.hash).keep_indexes(state)

    def _row_of(self, connection: sa.Connection, run_id: str, run: Run | None) -> sa.Row[Any]:
        row = connection.execute(sa.select(RUNS).where(RUNS.c.id == run_id)).first()
        if row is None or (run and not run.is_stored_as(row._mapping)):
            raise ConflictError(
                Message(
                    "{database} was replaced, perhaps by a backup, while run {run} was under way. This step "
                    "was not published. Check the data, and run it again.",
                    database=self.place,
                    run=run_id,
                )
            )
        return row

    @staticmethod
    def _append(
        connection: sa.Connection, step: Step, run: sa.Row[Any], contents: Iterable[Iterable[str] | bytes]
    ) -> Step:
        last = connection.execute(
            sa.select(STEPS.c.id, STEPS.c.hash).order_by(STEPS.c.id.desc()).limit(1)
        ).first()
        row = {
            "id": last.id + 1 if last else 1,
            "run_id": step.run_id,
            "layer": step.layer,
            "status": step.status,
            "date": step.date.isoformat(),
            "data": step.model_dump_json(exclude={"id", "hash"}, exclude_defaults=True),
        }
        row["hash"] = chain_hash(last.hash if last else "", run, row.values(), contents)
        connection.execute(STEPS.insert(), row)
        return step.model_copy(update={"id": row["id"], "hash": row["hash"]})
