"""The step that places a layer's records from their addresses: when it is due, and what it publishes."""

from __future__ import annotations

import datetime as dt
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from seisync import __version__, clock
from seisync.files import write_text
from seisync.geo.place_names import within
from seisync.geocoding.replies import STATE
from seisync.geocoding.settings import GEOCODING
from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.addresses.notes import Note, OfflineAnswers
from seisync.pipeline.addresses.witnesses import Witnesses, newest_maps
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.pipeline.runs import is_dry, nights_among, save_part
from seisync.quality import Check, blocking
from seisync.records.state import LayerState
from seisync.reports import Outcome
from seisync.reports.outcome import StepDetails, date_in_effect
from seisync.reports.placing import Placing
from seisync.sources.pulled import Secrets
from seisync.store import Step
from seisync.store.journal import to_json
from seisync.workspace import Workspace

if TYPE_CHECKING:
    from seisync.pipeline.addresses.answers import Search

_FACTS = StepFacts(kind="geocoding", source=GEOCODING)


@dataclass
class Geocoding:
    """One process's share of a run's geocoding. Its layers have the witnesses in common."""

    workspace: Workspace
    secret: Secrets | None = None

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.workspace)

    @cached_property
    def steps(self) -> list[Step]:
        return self.workspace.store.steps()

    @cached_property
    def alterations(self) -> dict[str, str]:
        return self.workspace.store.last_alterations()

    def place(self, ledger: Ledger) -> Outcome | None:
        """Place the layer's records, once its deliveries are done with. Never raises.

        No step is recorded unless a record or a review changes.
        """
        if not ledger.layer.has_exactness or "address" not in ledger.layer.fields:
            return None
        try:
            return _LayerSearch(self, ledger).run()
        except Exception as error:  # the other layers go on, and the report says why this one did not
            return ledger.record_failure(error, _FACTS)


class _LayerSearch:
    def __init__(self, geocoding: Geocoding, ledger: Ledger) -> None:
        self._geocoding, self._ledger, self._workspace = geocoding, ledger, ledger.workspace
        self._is_asked_for = ledger.run.kind == "geocoding"
        self._county: str | None = ledger.run.parameters.get("county")
        self._note = Note()
        self._account: Placing | None = None
        self._is_whole = False
        self._earlier_maps: list[SnapshotInput] = []

    def run(self) -> Outcome | None:
        ledger, name = self._ledger, self._ledger.layer.name
        is_changed_by_dry_run = any(step.altered_state for step in ledger.rehearsed)
        alteration = self._geocoding.alterations.get(name, "")
        with suppress(OSError, ValueError):
            self._note = Note.model_validate_json(self._note_path.read_bytes())
        if not is_changed_by_dry_run:
            if not alteration or self._has_nothing_new(alteration):
                return None
            if not self._workspace.store.has_addresses_to_place(name):
                self._leave(Note(layer=alteration, settings=self._settings))
                return None
        if (date := self._date()) is None:
            return None
        if (self._note.settings, self._note.witnesses) != (self._settings, self._witnessed):
            self._note = Note(settings=self._settings, witnesses=self._witnessed)

        outcome = ledger.record(partial(self._work, date))
        if self._account:
            save_part(self._workspace, ledger.run, self._account)
        alteration = outcome.step.hash if outcome and outcome.step.altered_state else alteration
        is_done = self._is_whole and not is_dry(ledger.run)
        self._leave(self._note.model_copy(update={"layer": alteration if is_done else ""}))
        return outcome

    def _has_nothing_new(self, alteration: str) -> bool:
        """Whether nothing has changed since the last search. `seisync geocode` searches again regardless."""
        if (self._note.layer, self._note.settings) != (alteration, self._settings):
            return False
        witnessed = self._note.witnesses
        return witnessed is None or (witnessed == self._witnessed and not self._is_asked_for)

    def _leave(self, note: Note) -> None:
        with suppress(OSError):
            write_text(self._note_path, note.model_dump_json())

    @cached_property
    def _note_path(self) -> Path:
        return self._workspace.snapshots.state_path(STATE, f"{self._ledger.layer.name}.json")

    @cached_property
    def _settings(self) -> str:
        own = self._workspace.settings.geocoding.model_dump(mode="json")
        return _digest(__version__, self._ledger.run.config_hash, own)

    @cached_property
    def _all_steps(self) -> list[Step]:
        return [*self._geocoding.steps, *self._ledger.rehearsed]

    @cached_property
    def _maps(self) -> list[SnapshotInput]:
        is_wanted = self._workspace.settings.geocoding.offline
        return self._maps_on(self._ledger.run.date) if is_wanted else []

    def _maps_on(self, date: dt.date) -> list[SnapshotInput]:
        return newest_maps(self._workspace, self._ledger.run, self._all_steps, date)

    def _search_missed_nights(self, search: Search) -> None:
        """Try the maps of each night that this run has caught up on, oldest first, as those nights would."""
        run, store, layer = self._ledger.run, self._workspace.store, self._ledger.layer
        applied = [
            step
            for step in timeline.applied_steps(self._all_steps)
            if step.run_id == run.id and self._workspace.layers[step.layer].has_exactness
        ]
        for date in sorted({step.snapshot_date or run.date for step in applied})[:-1]:
            maps = self._maps_on(date)
            if not search.plan.wanting() or _ids(maps) in ([], _ids(self._maps)):
                continue
            later = [it for it in applied if it.layer == layer.name and (it.snapshot_date or run.date) > date]
            if not later:
                then = search.state
            else:
                # A dry run's steps are not stored, so it knows the layer only as it was before them.
                then = store.state(layer, None if is_dry(run) else min(it.id for it in later) - 1)
            places = partial(self._geocoding.witnesses.of, maps=maps, state=then)
            search.offline(places, OfflineAnswers(), then)
            self._earlier_maps += maps

    @cached_property
    def _witnessed(self) -> str:
        """Changes whenever the witnesses may have. What this step publishes is no witness."""
        layers = {name for name, layer in self._workspace.layers.items() if layer.has_exactness}
        published = [
            step.hash
            for step in self._all_steps
            if step.layer in layers
            and step.kind != "geocoding"
            and step.altered_state
            and step.status != "unchanged"
        ]
        maps = [(it.snapshot.digest, it.options.model_dump(mode="json")) for it in self._maps]
        return _digest(len(published), published[-1:], maps)

    def _date(self) -> dt.date | None:
        """The day from which the positions hold. None if this run is to leave the layer as it is."""
        run, steps = self._ledger.run, self._ledger.steps()
        if any(
            s.run_id == run.id and s.status in ("blocked", "failed", "replayed")
            for s in _last_step_by_source(steps)
        ):
            return None
        nights = [step.newest_on or step.date for step in nights_among(steps)]
        if not nights and run.kind == "nightly":
            nights = [date_in_effect(it) for it in self._workspace.store.runs() if it.kind == "nightly"]
        if max(nights, default=run.date) > run.date and not self._is_asked_for:
            return None
        return max([run.date, *nights, *(step.date for step in steps if step.kind == "geocoding")])

    def _work(self, date: dt.date) -> Draft | None:
        from seisync.pipeline.addresses.accounts import account_for
        from seisync.pipeline.addresses.answers import Search
        from seisync.update.addresses import AddressPlan
        from seisync.update.publishing import apply_changes

        view = (ledger := self._ledger).view()
        state, scope, records = view.state, self._scope(view.state), view.state.active.values()
        if not any(it.is_from_address or ("address" in it and "lon" not in it) for it in records):
            self._is_whole = True
            return None
        search = Search(
            self._workspace, state, AddressPlan(state, scope - view.edited_ids, self._astray(state))
        )
        settings = self._workspace.settings.geocoding
        if settings.offline:
            self._search_missed_nights(search)
            places = partial(self._geocoding.witnesses.of, maps=self._maps, state=state)
            self._note = self._note.model_copy(update={"offline": search.offline(places, self._note.offline)})
        # As with the sources, only a run for today calls a service. Any other uses the kept replies.
        may_call = settings.online and not is_dry(ledger.run) and ledger.run.date >= clock.business_date()
        for geocoder in settings.geocoders:
            search.online(geocoder, self._geocoding.secret, may_call=may_call)
        routing = search.plan.route(date)
        after, changes = apply_changes(state.with_reviews(routing.reviews), routing.approved)
        checks = self._checks(state, after) if changes else []

        is_blocked = bool(blocking(checks))
        self._is_whole = not (
            is_blocked or search.warnings or search.unasked_ids or view.edits or self._county
        )
        in_review = {review.change.record_id for review in routing.queued} | search.plan.awaited
        if not is_blocked and (settings.offline or settings.geocoders or changes):
            self._account = account_for(search, after, changes, scope, in_review, view.edited_ids)
        if not changes and not routing.reviews:
            return None
        counts = {"review": len(routing.queued)} if routing.queued else {}
        facts = replace(_FACTS, date=date, snapshot=self._keep(search, date), counts=counts)
        details = StepDetails(reviews=routing.queued, refused=routing.refused)
        draft = ledger.draft(state, after, changes, checks, facts, details)
        return replace(draft, outcome=draft.outcome.model_copy(update={"kinds": []}))

    def _scope(self, state: LayerState) -> frozenset[str]:
        if self._county is None:
            return frozenset(state.active)
        divisions = self._workspace.region.divisions
        codes = divisions.current(state.records["county_code"])
        wanted = within(codes.dropna().unique(), divisions.heirs(self._county))
        return frozenset(state.records.loc[codes.isin(wanted), "id"])

    def _astray(self, state: LayerState) -> set[str]:
        from seisync.region.localising import outside_county

        placed = [record for record in state.active.values() if record.is_from_address]
        codes = [record.get("county_code") for record in placed]
        lon, lat = ([record[axis] for record in placed] for axis in ("lon", "lat"))
        return {placed[row].id for row in outside_county(codes, lon, lat, self._workspace.region)}

    def _checks(self, before: LayerState, after: LayerState) -> list[Check]:
        """A fault that the layer was let in with must not block this step every night."""
        gates = self._workspace.gates(self._ledger.layer, self._ledger.run.parameters.get("waivers"))
        checks = gates.check_layer(after)
        if not blocking(checks):
            return checks
        earlier = {(check.name, check.failing_count) for check in blocking(gates.check_layer(before))}
        waived = {"waiver": Message("the layer failed it just so before this step")}
        return [
            it.model_copy(update=waived) if (it.name, it.failing_count) in earlier else it for it in checks
        ]

    def _keep(self, search: Search, date: dt.date) -> dict[str, object]:
        """Take a snapshot of every answer and reply, and of where the witnesses came from."""
        content = {
            "maps": _ids([*self._earlier_maps, *self._maps]),
            "answers": [
                found._asdict() | {"address": search.state.active[found.record_id]["address"]}
                for found in search.heard
            ],
            "replies": search.replies,
        }
        snapshots = self._workspace.snapshots
        with snapshots.scratch() as folder:
            write_text(path := folder / "answers.json", to_json(content))
            return timeline.summarise(snapshots.add(f"file-{self._ledger.layer.name}-addresses", date, path))


def _ids(maps: Sequence[SnapshotInput]) -> list[str]:
    return list(dict.fromkeys(given.snapshot.id for given in maps))


def _last_step_by_source(steps: Sequence[Step]) -> list[Step]:
    """Each source's last step. A failure that names no source counts only until the layer is tried again."""
    by_source = {step.source: step for step in steps if step.source not in (None, GEOCODING)}
    return [*by_source.values(), *(step for step in steps[-1:] if step.source is None)]


def _digest(*parts: object) -> str:
    return hashlib.sha256(to_json(parts).encode()).hexdigest()
