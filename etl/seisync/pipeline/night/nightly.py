"""A night from the configured sources, in the pieces that the DAG maps."""

from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial

from seisync import clock
from seisync.errors import InputError, SeisyncError, TransientError, explained
from seisync.language import Message, listing
from seisync.pipeline import timeline
from seisync.pipeline.addresses.geocode import place_layers
from seisync.pipeline.addresses.step import Geocoding
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.night.jobs import due_jobs
from seisync.pipeline.night.placing import publish_left_for_later, update_layer
from seisync.pipeline.night.preparing import load_reader, load_stages, load_tables, survey
from seisync.pipeline.night.rehearsal import Rehearsal, as_seen_by, note_queue, open_ledger, rehearsing
from seisync.pipeline.night.workers import CAN_FORK, each_in_a_process, in_another_process, in_another_thread
from seisync.pipeline.request import Request, check_request
from seisync.pipeline.runs import begin_run, finish_run, is_dry, mark_unfinished, save_part
from seisync.reports import Outcome, RunReport
from seisync.reports.outcome import SourceOutcome
from seisync.sources import CrawlSource, pull, stray_entries
from seisync.sources.inbox import untaken_bytes
from seisync.sources.pulled import Secrets
from seisync.store import Run, Step
from seisync.store.journal import RunKind
from seisync.workspace import Workspace

LARGE_BYTES = 10_000_000
"""A smaller delivery is done with before other processes could be of help."""


@dataclass(frozen=True)
class Night:
    run: Run
    sources: list[str]
    layers: list[str]


def run_night(
    workspace: Workspace,
    request: Request | None = None,
    *,
    then: Callable[[Workspace, Run], None] | None = None,
    workers: int = 1,
    secret: Secrets | None = None,
) -> RunReport:
    """Pull every source and bring every layer up to date. A source or layer that fails stops no other.

    `then` is work that follows the layers, and may add to the report. With several `workers`, layers that
    have a large new delivery are refreshed in forked processes, so the caller must have no other threads.
    """
    request = request or Request()
    with rehearsing(workspace, request.dry_run) as workspace:
        night = begin_night(workspace, request)
        workers = workers if CAN_FORK else 1
        # Hashing and copying leave the interpreter free to import.
        is_busy = workers > 1 and _bytes_in_inbox(workspace, night) >= LARGE_BYTES
        with in_another_thread(load_reader) if is_busy else nullcontext():
            for source in night.sources:
                pull_source(workspace, night.run, source, secret)
        _refresh_layers(workspace, night, workers)
        place_addresses(workspace, night.run, night.layers, secret)
        if then:
            then(workspace, night.run)
        return finish_run(workspace, night.run)


def _bytes_in_inbox(workspace: Workspace, night: Night) -> int:
    """Nothing if a source is of another kind, whose pull imports libraries itself."""
    if any(workspace.settings.sources[name].kind != "inbox" for name in night.sources):
        return 0
    return sum(
        untaken_bytes(name, workspace.inbox / name, workspace.snapshots, night.run.date)
        for name in night.sources
    )


def _refresh_layers(workspace: Workspace, night: Night, workers: int) -> None:
    large = _with_large_deliveries(workspace, night) if workers > 1 else []
    if large:
        load_reader()
        surveying = partial(survey, workspace, night.run, large[-1])
        with in_another_process(surveying) if workspace.cache else nullcontext():
            load_stages()
            load_tables(workspace)
    forked = large if len(large) > 1 else []
    for layer in (name for name in night.layers if name not in forked):
        refresh_layer(workspace, night.run, layer)
    # The largest goes first, so that the small ones fill the time that it takes.
    for layer in each_in_a_process(partial(refresh_layer, workspace, night.run), forked, workers):
        error = SeisyncError(
            Message("Its process was stopped, perhaps for lack of memory. Run again with --workers 1.")
        )
        Ledger(workspace, night.run, workspace.layer(layer)).record_failure(error)


def _with_large_deliveries(workspace: Workspace, night: Night) -> list[str]:
    """The layers that are owed a large snapshot, those with most records first."""
    owed = set()
    try:
        for source in night.sources:
            large = [
                s for s in workspace.snapshots.list(source) if sum(f.size for f in s.files) >= LARGE_BYTES
            ]
            for layer in workspace.settings.sources[source].layers.keys() & night.layers if large else ():
                if timeline.any_unprocessed(large, workspace.store.steps(layer=layer), night.run.date):
                    owed.add(layer)
        return sorted(owed, key=lambda layer: (-workspace.store.size(layer), layer))
    except SeisyncError:
        return []  # Each layer will meet the same fault, and report it.


def begin_night(workspace: Workspace, request: Request, *, kind: RunKind = "nightly") -> Night:
    """Check the request, record the run, and say which sources and layers it has to visit."""
    sources = workspace.settings.sources
    fed = [name for name in workspace.layers if any(name in source.layers for source in sources.values())]
    layers = list(dict.fromkeys(workspace.layer(name).name for name in request.layers)) or fed
    if not fed or not set(layers) <= set(fed):
        unfed = listing(name for name in layers if name not in fed) or Message("any layer")
        raise InputError(
            Message(
                "{root} has no source for {unfed}. Add a [sources.NAME] table (the file shows one), or "
                "give a file to `seisync update`.",
                root=workspace.root / "seisync.toml",
                unfed=unfed,
            )
        )
    if request.data_date:
        raise InputError(
            Message(
                "data_date is for a single file. In the inbox, add it to the delivery's name, as in "
                "2026-03-02_asof_2025-09-01."
            )
        )
    check_request(workspace, request, [workspace.layers[name] for name in layers])
    registers = {workspace.layers[name].register_source for name in layers}
    wanted = [name for name, source in sources.items() if source.layers.keys() & layers or name in registers]
    parameters = request.model_dump(mode="json", exclude={"date", "actor"})
    run = begin_run(workspace, kind, request.date, request.actor, parameters)
    mark_unfinished(workspace, run)
    if is_dry(run) and not isinstance(workspace, Rehearsal):
        Rehearsal.of(workspace, run.id).begin()
    folders = ["evaluation", *(name for name, source in sources.items() if source.kind == "inbox")]
    if strays := stray_entries(workspace.inbox, folders):
        save_part(workspace, run, SourceOutcome(source="inbox/", warnings=strays))
    return Night(run, wanted, layers)


def pull_source(workspace: Workspace, run: Run, name: str, secret: Secrets | None = None) -> SourceOutcome:
    """Take snapshots of what a source has delivered. A failure is returned, not raised."""
    try:
        source = workspace.settings.sources[name]
        if is_dry(run) and isinstance(source, CrawlSource):
            result = SourceOutcome(
                source=name,
                warnings=[Message("A dry run spends no quota, so {name} was not crawled.", name=name)],
            )
        else:
            pulled = pull(
                name,
                source,
                inbox=workspace.inbox,
                snapshots=as_seen_by(workspace, run).snapshots,
                region=lambda: workspace.region,
                layers=workspace.layers,
                date=run.date,
                today=clock.business_date(),
                secret=secret,
            )
            result = SourceOutcome(source=name, taken=len(pulled.taken), warnings=pulled.warnings)
    except Exception as raised:  # one source's fault, of whatever kind, must not stop the others
        error = explained(raised, workspace.root, run=run.id)
        retry = isinstance(error, TransientError)
        result = SourceOutcome(source=name, error=str(error), exit_status=error.exit_status, retry=retry)
        step = Step(
            run_id=run.id,
            kind=run.kind,
            layer="",
            status="failed",
            date=run.date,
            source=name,
            message=str(error),
            retry=retry,
        )
        if not is_dry(run):
            with suppress(SeisyncError):
                workspace.store.publish(step)
    save_part(workspace, run, result)
    return result


def place_addresses(
    workspace: Workspace, run: Run, refreshed: Collection[str], secret: Secrets | None = None
) -> None:
    """End a night by placing the records of every layer that it was asked for, with a source or without.

    It follows all the layers, since each may be a witness for another's addresses.
    """
    names = refreshed if run.parameters.get("layers") else workspace.layers
    place_layers(workspace, run, [it for it in names if not (is_dry(run) and it in refreshed)], secret)


def refresh_layer(workspace: Workspace, run: Run, name: str) -> list[Outcome]:
    """Publish a layer's accepted reviews, then each snapshot that it is owed. Failures are returned."""
    ledger = Ledger(workspace, run, workspace.layer(name))
    try:
        if is_dry(run):
            ledger = open_ledger(as_seen_by(workspace, run), run, ledger.layer.name)
            outcomes = _catch_up(ledger)
            # A rehearsed layer exists only in this ledger, so it cannot wait for `place_addresses`.
            outcomes += filter(None, [Geocoding(ledger.workspace).place(ledger)])
            note_queue(ledger)
            return outcomes
        # Each step is safe by itself, but runs that interleave could split the steps of one night.
        with taking_turns(workspace, f"layer-{ledger.layer.name}"):
            return _catch_up(ledger)
    except Exception as error:
        return [ledger.record_failure(error)]


def _catch_up(ledger: Ledger) -> list[Outcome]:
    run = ledger.run
    outcomes: list[Outcome | None] = []
    try:
        steps = ledger.steps()
        outcomes.append(publish_left_for_later(ledger, steps))
        jobs, idle = due_jobs(ledger, steps)
        for source in idle:
            message = Message(
                "{source} has no snapshot dated {date} or earlier.", source=source, date=run.date
            )
            waiting = ledger.outcome("unchanged", StepFacts(source=source, message=message))
            outcomes.append(ledger.record(partial(Draft, waiting)))
    except Exception as error:  # the other layers go on, and the report says why this one did not
        return [ledger.record_failure(error)]
    stalled = set()
    for job in jobs:
        if job.input.snapshots.is_dropped(job.input.snapshot):
            if job.turn == "newest":
                message = Message(
                    "Retention has dropped {snapshot}, so it cannot be replayed.",
                    snapshot=job.input.snapshot.id,
                )
                dropped = ledger.outcome("unchanged", StepFacts(source=job.source, message=message))
                outcomes.append(ledger.record(partial(Draft, dropped)))
        elif job.source not in stalled and (outcome := update_layer(ledger, job)):
            outcomes.append(outcome)
            # After a fault that may pass, going on to a later snapshot would skip this one for good.
            stalled |= {job.source} if outcome.step.retry else set()
    return [outcome for outcome in outcomes if outcome]
