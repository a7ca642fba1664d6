"""Checks one edit of a record, and publishes it as a run of its own."""

from dataclasses import dataclass

from seisync import clock
from seisync.cache import caching_in
from seisync.errors import ConflictError, InputError
from seisync.language import Message, listing
from seisync.layers import Layer
from seisync.pipeline.editing.proposals import Proposer
from seisync.pipeline.editing.request import RecordEdit
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.queries.overview import record_history
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run, current_user
from seisync.quality.gates import Gates
from seisync.quality.suite_files import require_known_checks
from seisync.reading.typed_values import FieldError, tidied
from seisync.records.changes import OPEN, Change
from seisync.records.keyed import where_unlike
from seisync.records.state import LayerState
from seisync.reports import RunReport
from seisync.reports.outcome import StepDetails
from seisync.update.overruling import Signature, apply_own_change
from seisync.workspace import Workspace


@dataclass(frozen=True)
class _Worked:
    before: LayerState
    after: LayerState
    changes: list[Change]
    warnings: list[str]


def edit_record(workspace: Workspace, edit: RecordEdit, *, actor: str | None = None) -> RunReport | None:
    """Make one change to one record, as a run in the person's name. If nothing changes, there is no run.

    Raises InputError if the edit cannot be made, and ConflictError if the record is no longer as it was
    `seen`. Neither leaves a run. A gate that blocks the edit shows in the report's status.
    """
    if not (reason := tidied(edit.reason)):
        raise FieldError(
            {"reason": Message("Give a reason. It is kept with the change, for the audit trail.")}
        )
    _check_form(edit)
    layer, signed = _layer_of(workspace, edit), Signature(actor or current_user(), clock.now(), reason)
    gates = workspace.gates(layer, dict.fromkeys(edit.waive, reason))
    require_known_checks(gates.waivers, gates.check_names())
    with caching_in(workspace.cache):
        first = _work_out(workspace, layer, edit, signed)
    if not first:
        return None
    parameters = {"layers": [layer.name], "action": edit.action, "record": edit.record_id, "into": edit.into}
    parameters |= {"position": edit.position, "crs": edit.position and edit.crs, "reason": reason}
    run = begin_run(
        workspace,
        "edit",
        None,
        signed.person,
        {**parameters, "dry_run": edit.dry_run, "waivers": dict(gates.waivers)},
    )
    ready = [first]

    def draft(ledger: Ledger) -> Draft | None:
        # What is worked out already serves the first attempt. If it has gone stale, the store refuses it.
        worked = ready.pop() if ready else _work_out(workspace, layer, edit, signed)
        return _draft(ledger, worked, gates) if worked else None

    return record_and_report(workspace, run, {layer.name: draft})


def prepare_gates(workspace: Workspace, layer: Layer) -> None:
    """Load what a process's first edit or decision would wait seconds for."""
    workspace.gates(layer).check_layer(LayerState(layer))


def _check_form(edit: RecordEdit) -> None:
    takes_values = edit.action in ("edit", "add")
    wrong = {
        "record_id": (edit.record_id is None) != (edit.action == "add"),
        "layer": edit.action == "add" and not edit.layer,
        "into": (edit.into is None) == (edit.action == "merge"),
        "values": bool(edit.values) and not takes_values,
        "position": edit.position is not None and not takes_values,
    }
    if names := [name for name, is_wrong in wrong.items() if is_wrong]:
        wording = Message(
            "For {action}, this is missing or does not apply: {names}.",
            action=edit.action,
            names=listing(names),
        )
        raise InputError(wording)


def _layer_of(workspace: Workspace, edit: RecordEdit) -> Layer:
    if edit.record_id is None:
        return workspace.layer(edit.layer or "")
    names = [history.layer for history in record_history(workspace, edit.record_id, edit.layer)]
    if len(names) > 1:
        raise InputError(
            Message(
                "Several layers have a record {record}: {layers}. Choose one with --layer.",
                record=edit.record_id,
                layers=listing(names),
            )
        )
    return workspace.layer(names[0])


def _work_out(workspace: Workspace, layer: Layer, edit: RecordEdit, signed: Signature) -> _Worked | None:
    before = workspace.store.state_by_key(layer)
    # Versions are read after the state, so a change in between is refused here or by the store.
    _refuse_if_stale(workspace, layer, edit)
    proposer = Proposer(workspace, before, edit, signed)
    _refuse_if_in_gis(workspace, before, {edit.record_id, edit.into})
    if (change := proposer.change()) is None:
        return None
    after, changes = apply_own_change(before, change, signed)
    _refuse_if_in_gis(workspace, before, {changes[0].record_id} - {edit.record_id})
    return _Worked(before, after, changes, proposer.warnings)


def _refuse_if_stale(workspace: Workspace, layer: Layer, edit: RecordEdit) -> None:
    for record_id, seen in edit.seen.items():
        versions = record_history(workspace, record_id, layer.name)[0].versions
        if len(versions) != seen:
            raise ConflictError(
                Message(
                    "{record} was changed by {person} in run {run} after you opened it. Nothing was saved. "
                    "Reload the page, and make your change again.",
                    record=record_id,
                    person=versions[-1].run.actor,
                    run=versions[-1].run.id,
                )
            )


def _refuse_if_in_gis(workspace: Workspace, state: LayerState, record_ids: set[str | None]) -> None:
    if edited := workspace.store.edited_among(state, record_ids, or_typed=True):
        raise InputError(
            Message(
                "The row {record} has an edit from a GIS, which this would overwrite. First take that in "
                "with `seisync adopt --layer {layer}`, or drop it with --discard.",
                record=min(edited),
                layer=state.layer.name,
            )
        )


def _draft(ledger: Ledger, worked: _Worked, gates: Gates) -> Draft:
    before, after, change = worked.before, worked.after, worked.changes[0]
    were, are = where_unlike(before.reviews, after.reviews)
    withdrawn = [
        review.id
        for review in were.values()
        if review.status in (*OPEN, "accepted") and are[review.id].status == "withdrawn"
    ]
    notes = (
        [Message("This settles {reviews}, now withdrawn.", reviews=listing(withdrawn))] if withdrawn else []
    )
    message = Message("{record}: {what}", record=f"{change.record_id} {change.name}", what=change.evidence)
    checks = gates.check_layer(after)
    details = StepDetails(warnings=[*worked.warnings, *notes])
    return ledger.draft(before, after, worked.changes, checks, StepFacts(message=message), details)
