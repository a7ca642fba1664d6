"""A night from the configured sources: its order of work, in the pieces that the DAG makes tasks of."""

from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from dataclasses import dataclass

from seisync import clock
from seisync.errors import InputError, SeisyncError, TransientError, explained
from seisync.language import Message, listing
from seisync.pipeline.addresses.geocode import place_layers
from seisync.pipeline.night.rehearsal import Rehearsal, as_seen_by, rehearsing
from seisync.pipeline.night.side_by_side import loading_meanwhile, refresh_layers
from seisync.pipeline.request import Request, check_request
from seisync.pipeline.runs import begin_run, finish_run, is_dry, mark_unfinished, save_part
from seisync.reports import RunReport
from seisync.reports.outcome import SourceOutcome
from seisync.sources import CrawlSource, pull, stray_entries
from seisync.sources.pulled import Secrets
from seisync.store import Run, Step
from seisync.store.journal import RunKind
from seisync.workers import CAN_FORK, in_another_process
from seisync.workspace import Workspace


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

    `then` is work that follows the layers, and may add to the report. With several `workers` and a large
    new delivery, the layers are refreshed in forked processes, so the caller must have no other threads.
    """
    request = request or Request()
    with rehearsing(workspace, request.dry_run) as workspace:
        night = begin_night(workspace, request)
        workers = workers if CAN_FORK else 1
        with loading_meanwhile(workspace, night.run, night.sources) if workers > 1 else nullcontext():
            for source in night.sources:
                pull_source(workspace, night.run, source, secret)
        refresh_layers(workspace, night.run, night.layers, workers)
        place_addresses(workspace, night.run, night.layers, secret)
        if then:
            then(workspace, night.run)
        return finish_run(workspace, night.run, beside=in_another_process if workers > 1 else None)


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
