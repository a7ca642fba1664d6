"""One snapshot into one layer: read, input gate, sites, match, plan, change gate, publish."""

import datetime as dt
import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from seisync import __version__, clock
from seisync.columns import among
from seisync.errors import InputError, explained
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.layers import Layer, Mode
from seisync.pipeline import timeline
from seisync.pipeline.runs import Draft, LayerView, Ledger
from seisync.quality import Check, blocking
from seisync.quality.gates import count_volumes
from seisync.quality.statistics import count_by_year
from seisync.reading import Reading, ReadOptions, read_records
from seisync.reading.result import CatalogueReading
from seisync.records.changes import rows_of
from seisync.records.state import LayerState
from seisync.region.localising import locate_only
from seisync.region.statistics import localise_statistics
from seisync.reports import Outcome
from seisync.reports.outcome import Balance, Reconciliation
from seisync.sources import Snapshot, SnapshotStore, localise
from seisync.store import Step
from seisync.store.journal import to_json
from seisync.update.approval import Routing, route_plan
from seisync.update.delivery import Delivery, sort_into_sites
from seisync.update.events.plan import plan_events
from seisync.update.pairing.pairs import pair_records
from seisync.update.plan import Plan, make_plan, restrict_plan

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SnapshotInput:
    """A snapshot, and how to read it."""

    snapshots: SnapshotStore
    snapshot: Snapshot
    options: ReadOptions


@dataclass(frozen=True)
class Job:
    source: str
    input: SnapshotInput
    mode: Mode
    authority: Literal["poi", "register"] | None
    """None lets the file decide: one with statutory codes and no positions is a register."""
    night: dt.date
    turn: timeline.Turn = "newest"
    reusable: bool = True
    """Whether an earlier step's results may stand for this one when nothing has changed."""
    coverage: Coverage | None = None
    register: SnapshotInput | None = None
    county: str | None = None
    waivers: Mapping[str, str] = field(default_factory=dict)


def update_layer(ledger: Ledger, job: Job) -> Outcome | None:
    """Bring one layer up to date with one snapshot. Publishes everything or nothing, and never raises."""
    step = {"source": job.source, "snapshot": timeline.summarise(job.input.snapshot)}
    try:
        return ledger.record(lambda: _place(ledger, job, step))
    except Exception as error:  # whatever went wrong, the other layers go on and the report says so
        return ledger.record_failure(explained(error), step)


def _place(ledger: Ledger, job: Job, step: dict[str, Any]) -> Draft | None:
    steps, store, snapshot = ledger.steps(), ledger.workspace.store, job.input.snapshot
    settings = [
        ledger.run.config_hash,
        __version__,
        job.mode,
        job.county,
        job.register and job.register.snapshot.id,
    ]
    settings_hash = hashlib.sha256(to_json(settings).encode()).hexdigest()
    placement = timeline.place_snapshot(
        snapshot,
        job.source,
        steps,
        job.night,
        job.turn,
        ledger.run.date,
        settings_hash if job.reusable else None,
        fills_gaps=ledger.layer.identity == "event",
    )
    step = step | {"date": placement.date, "settings_hash": settings_hash}
    step["newest_on"] = ledger.run.date if job.turn == "newest" else None
    if placement.action == "skip":
        return None
    if placement.action == "reuse" and placement.earlier:
        return _reuse(ledger, job, step, placement.earlier)
    if placement.action == "apply":
        return _refresh(ledger, job, step, ledger.view(steps), steps, late=placement.late)
    then = (
        placement.earlier.id - 1 if placement.earlier else store.step_as_of(ledger.layer.name, placement.date)
    )
    step["message"] = Message(
        "The layer already holds data of {newest_applied}, so the snapshot of {date} was replayed "
        "against the state of its day. Nothing was published.",
        newest_applied=placement.newest_applied,
        date=snapshot.date,
    )
    past = [earlier for earlier in steps if 0 < earlier.id <= then]
    return _refresh(ledger, job, step, LayerView(store.state(ledger.layer, then), []), past, replay=True)


def _refresh(
    ledger: Ledger,
    job: Job,
    step: dict[str, Any],
    view: LayerView,
    steps: Sequence[Step],
    *,
    replay: bool = False,
    late: bool = False,
) -> Draft:
    workspace, layer, state = ledger.workspace, ledger.layer, view.state
    gates = workspace.gates(layer, job.waivers)

    reading = read_input(ledger, job.input)
    coverage = job.coverage or job.input.snapshot.coverage or _evident_coverage(reading, layer)
    volumes = next(
        (s.volumes for s in reversed(timeline.applied_steps(steps)) if s.source == job.source and s.checks),
        {},
    )
    _log.info("%s: checking %s usable rows.", layer.name, f"{len(reading.records):,}")
    checks = gates.check_input(reading, coverage, volumes)
    step = step | {"counts": {"quarantined": len(reading.quarantine)}}
    details = describe_reading(reading) | {"mode": job.mode, "coverage": coverage.describe()}
    details["warnings"] = _warnings(ledger, view)
    if blocking(checks):
        return ledger.draft(state, state, [], checks, step=step, **details)

    _log.info("%s: sorting them into sites and matching %s records.", layer.name, f"{len(state.active):,}")
    authority = job.authority or layer.source_authority or _evident_authority(reading)
    register = _read_register(ledger, job.register) if job.register and authority == "poi" else None
    sites = sort_into_sites(reading.records, layer, authority, register, workspace.vocabulary)
    delivery = Delivery(job.source, authority, sites, coverage)
    if isinstance(reading, CatalogueReading):
        plan: Plan = plan_events(state, delivery, reading, job.mode, late=late)
    else:
        pairing = pair_records(state, delivery, workspace.region.divisions, workspace.vocabulary)
        plan = make_plan(state, delivery, pairing, job.mode, workspace.region.divisions)
    if job.county:
        plan, delivery = restrict_plan(plan, state, delivery, job.county, workspace.region.divisions)
    routing = route_plan(plan, state, delivery, step["date"], view.edited_ids)
    after, changes = state.with_links(plan.links).with_reviews(routing.reviews).apply(routing.approved)
    checks += [*gates.check_plan(plan, routing.approved), *gates.check_layer(after)]

    step["volumes"] = (
        count_by_year(reading.records, volumes)
        if layer.statistical
        else count_volumes(reading.records, coverage, volumes)
    )
    step["counts"] |= _standing(plan, routing, state)
    details["balance"] = details["balance"].model_copy(
        update={"roles": sites["role"].value_counts().to_dict()}
    )
    if register is not None and job.register:
        details["reconciliation"] = _reconcile(sites, register, job.register.snapshot)
    details |= {"reviews": routing.queued, "refused": routing.refused, "held": routing.held}
    return ledger.draft(state, after, changes, checks, step=step, replay=replay, **details)


def read_input(ledger: Ledger, given: SnapshotInput, *, clip: bool = True) -> Reading:
    region = ledger.workspace.region
    _log.info("%s: reading %s of %s.", ledger.layer.name, given.snapshot.origin, given.snapshot.date)
    with given.snapshots.open(given.snapshot) as path:
        try:
            reading = read_records(
                path,
                ledger.layer,
                given.options,
                region=region.code,
                divisions=region.divisions,
                surveys=given.snapshots.surveys(given.snapshot),
            )
        except InputError as error:
            # The snapshot was opened in a temporary folder that means nothing to whoever reads this.
            raise InputError(str(error).replace(str(path), given.snapshot.origin)) from error
    if ledger.layer.statistical:
        return localise_statistics(reading, region)
    return localise(reading, region, clip=clip) if ledger.layer.regional else locate_only(reading, region)


def describe_reading(reading: Reading) -> dict[str, Any]:
    balance = Balance(
        rows_in=reading.rows_in,
        used=len(reading.records),
        filtered=reading.filtered,
        quarantined=len(reading.quarantine),
        crs=reading.crs,
        columns=reading.columns,
    )
    return {"balance": balance, "quarantine": rows_of(reading.quarantine), "notes": list(reading.notes)}


def _evident_coverage(reading: Reading, layer: Layer) -> Coverage:
    """A delivery that declares no coverage covers its tiles, or else the divisions present in it."""
    if reading.tiles is not None:
        return Coverage(cells=reading.tiles)
    codes = reading.records["county_code"].dropna()
    if len(codes) < len(reading.records) / 2 or codes.empty or not layer.regional:
        return Coverage()
    # Among counties, a row known only by its province must not stand for the whole province.
    # In statistics it does, for the levels delivered, since a total is listed with all its parts.
    counties = codes if layer.statistical else codes[~codes.str.endswith("00")]
    return Coverage(
        divisions=tuple(sorted((counties if len(counties) >= len(codes) / 2 else codes).unique()))
    )


def _evident_authority(reading: Reading) -> Literal["poi", "register"]:
    records = reading.records
    return (
        "register" if records["register_id"].notna().mean() > 0.5 and records["lon"].isna().all() else "poi"
    )


def _read_register(ledger: Ledger, given: SnapshotInput) -> pd.DataFrame:
    records = read_input(
        ledger, replace(given, options=given.options.model_copy(update={"types": ()}))
    ).records
    if records.empty:
        raise InputError(
            Message(
                "The register {origin} lists no institution in this region. Check the file.",
                origin=given.snapshot.origin,
            )
        )
    return records


def _reconcile(sites: pd.DataFrame, register: pd.DataFrame, snapshot: Snapshot) -> Reconciliation:
    sites = sites[sites["role"].isin(["site", "review"])]
    unplaced = register[~among(register["id"], sites["register_id"])].sort_values("id")
    unlisted = sites[~among(sites["register_id"], register["id"])].sort_values("name")
    return Reconciliation(
        register_name=Message("{origin} of {date}", origin=snapshot.origin, date=snapshot.date),
        institutions=len(register),
        without_site=rows_of(unplaced[["id", "name", "district"]]),
        without_institution=rows_of(unlisted[["id", "name", "county_code", "site_reason"]]),
    )


def _standing(plan: Plan, routing: Routing, state: LayerState) -> dict[str, int]:
    affected = {change.record_id for change in (*routing.approved, *routing.held)}
    affected |= {review.change.record_id for review in routing.queued}
    return {
        "unchanged": len(set(plan.positions["record_id"].to_numpy()) - affected),
        "missing": len(plan.missing_ids),
        "review": sum(review.status != "accepted" for review in routing.queued),
        "not_covered": len(state.active) - len(plan.judged_ids),
    }


def _warnings(ledger: Ledger, view: LayerView) -> list[str]:
    warnings = []
    if view.edits:
        warnings.append(
            Message(
                "{n:,} rows of {layer} were edited outside seisync. Keep the edits with `seisync adopt`, "
                "or undo them with `seisync adopt --discard`.",
                n=len(view.edits),
                layer=ledger.layer.name,
            )
        )
    if ledger.run.date > clock.business_date():
        warnings.append(
            Message(
                "{date} is in the future. Until then, runs with earlier dates may only be replayed.",
                date=ledger.run.date,
            )
        )
    return warnings


def _reuse(ledger: Ledger, job: Job, step: dict[str, Any], earlier: Step) -> Draft:
    standing = {
        name: earlier.counts[name] for name in ("missing", "review", "not_covered") if name in earlier.counts
    }
    message = Message("Nothing new since run {run_id}. Its gate results are reused.", run_id=earlier.run_id)
    size = ledger.workspace.store.size(ledger.layer.name)
    outcome = ledger.outcome(
        "unchanged",
        step | {"counts": standing, "message": message},
        mode=job.mode,
        checks=[Check.model_validate(check) for check in earlier.checks],
        records_before=size,
        records_after=size,
    )
    return Draft(outcome)
