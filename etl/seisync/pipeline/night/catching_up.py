"""One layer's part of a night: its accepted reviews, then each snapshot that it has not yet taken in."""

from functools import partial

from seisync.language import Message
from seisync.pipeline.addresses.step import Geocoding
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.night.jobs import due_jobs
from seisync.pipeline.night.placing import publish_left_for_later, update_layer
from seisync.pipeline.night.rehearsal import as_seen_by, note_queue, open_ledger
from seisync.pipeline.runs import is_dry
from seisync.reports import Outcome
from seisync.store import Run
from seisync.workspace import Workspace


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
