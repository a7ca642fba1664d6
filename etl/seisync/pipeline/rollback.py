"""`rollback`: a new run that reverses earlier ones."""

from collections.abc import Sequence
from functools import partial

from seisync import clock
from seisync.errors import InputError
from seisync.language import Message, listing, sentences
from seisync.layers import Layer
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run
from seisync.pipeline.timeline import undone_step_ids
from seisync.reports import RunReport
from seisync.store import Step, Store
from seisync.update.reversal import Reversal, reverse_step
from seisync.workspace import Workspace


def roll_back(
    workspace: Workspace, run_ids: Sequence[str], *, reason: str | None = None, actor: str | None = None
) -> RunReport:
    """Reverse what the runs published. Their changes then count as rejected until their evidence changes.

    Refused if a later run, not among `run_ids`, has changed one of the same records.
    """
    store = workspace.store
    all_steps = store.steps()
    undone = undone_step_ids(all_steps)
    for run_id in run_ids:
        if store.run(run_id).kind == "rollback":
            raise InputError(
                Message(
                    "{run_id} is itself a rollback. To be asked again, use `seisync review reopen`.",
                    run_id=run_id,
                )
            )
        published = {step.id for step in all_steps if step.run_id == run_id and step.is_reversible}
        if not published - undone:
            raise InputError(
                Message("Run {run} has already been rolled back, so there is nothing to reverse.", run=run_id)
                if published
                else Message("Run {run} published nothing, so there is nothing to reverse.", run=run_id)
            )
    steps = [s for s in all_steps if s.run_id in run_ids and s.is_reversible and s.id not in undone]
    by_layer = {
        name: [step for step in steps if step.layer == name] for name in dict.fromkeys(s.layer for s in steps)
    }
    for name, own in by_layer.items():
        _refuse_if_built_on(store, workspace.layer(name), own)

    run = begin_run(workspace, "rollback", None, actor, {"runs": list(run_ids), "reason": reason})
    work = {name: partial(_reverse, steps=own, reason=reason) for name, own in by_layer.items()}
    return record_and_report(workspace, run, work)


def _refuse_if_built_on(store: Store, layer: Layer, steps: list[Step]) -> None:
    history = store.steps(layer=layer.name)
    undone, reversing = undone_step_ids(history), {step.id for step in steps}
    if reversing & undone:
        raise InputError(
            Message("Run {run_id} has just been rolled back by someone else.", run_id=steps[0].run_id)
        )
    touched: set[str] = set()
    dependants = []
    for step in history:
        if (
            step.id < min(reversing)
            or step.status != "published"
            or step.id in undone
            or step.kind == "rollback"
        ):
            continue
        changes = [change for _, change in store.changes(step_id=step.id)]
        ids = {change.record_id or "" for change in changes}
        relied_on = ids | {change.new["merged_into"] for change in changes if change.kind == "merge"}
        if step.id not in reversing and relied_on & touched:
            dependants.append(step.run_id)
        if step.id in reversing or relied_on & touched:
            touched |= ids
    if dependants:
        together = " ".join(dict.fromkeys([*(step.run_id for step in steps), *dependants]))
        raise InputError(
            Message(
                "Later runs changed the same {layer} records: {dependants}. Nothing was rolled back. To "
                "reverse them all: seisync rollback {together}",
                layer=layer.name,
                dependants=listing(dict.fromkeys(dependants)),
                together=together,
            )
        )


def _reverse(ledger: Ledger, steps: list[Step], reason: str | None) -> Draft:
    store, layer = ledger.workspace.store, ledger.layer
    before = state = ledger.view().state
    _refuse_if_built_on(store, layer, steps)
    reverts = []
    for step in reversed(steps):
        reversal = Reversal(step.run_id, ledger.run.actor, clock.now(), reason)
        changes = [change for _, change in store.changes(step_id=step.id)]
        state, undone = reverse_step(
            state, store.state(layer, step.id - 1), store.state(layer, step.id), changes, reversal
        )
        reverts += undone
    runs = listing(dict.fromkeys(step.run_id for step in steps))
    message = sentences(Message("Reverses {runs}.", runs=runs), reason)
    # A rollback cannot hold from before what it reverses, even if that was dated in the future.
    date = max(ledger.run.date, *(step.date for step in steps))
    facts = StepFacts(reverses=tuple(step.id for step in steps), message=message, date=date)
    return ledger.draft(before, state, reverts, facts=facts)
