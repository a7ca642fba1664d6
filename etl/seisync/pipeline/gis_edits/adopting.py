"""`adopt`: rows that someone edited in a GIS become an operator's changes, or are put back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from seisync.errors import InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import exactness_named
from seisync.language import Message, clauses, sentences
from seisync.pipeline.gis_edits.faults import faults_of
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run
from seisync.reading.typed_values import derived_from
from seisync.records.changes import Change, Row, metres_between
from seisync.records.record import OPERATOR, Record
from seisync.records.state import LayerState
from seisync.reports import RunReport
from seisync.reports.outcome import StepDetails
from seisync.store.features import OutsideEdit
from seisync.update.decisions import with_reason
from seisync.workspace import Workspace

_OWN_COLUMNS = ("imported_id", "origin", "confirmed_by")
_FAULTS_SHOWN = 10
_ROUNDING_M = 1


def adopt_edits(
    workspace: Workspace,
    layers: Sequence[str] = (),
    *,
    discard: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> RunReport:
    """Take outside edits into the history as an operator's or, with `discard`, put the rows back.

    Discarded values stay in the run's report.
    """
    chosen = [workspace.layer(name) for name in layers or workspace.layers]
    edited = []
    for layer in chosen:
        state, edits = workspace.store.state_with_edits(layer)
        edited += [layer] if edits else []
        if not discard:
            _refuse_faults(edits, state)
    run = begin_run(
        workspace, "adoption", None, actor, {"layers": list(layers), "discard": discard, "reason": reason}
    )
    work = partial(_adopt, discard=discard, reason=reason)
    return record_and_report(workspace, run, {layer.name: work for layer in edited})


def _adopt(ledger: Ledger, discard: bool, reason: str | None) -> Draft:
    view = ledger.view()
    adopted = Message("edited outside seisync; adopted by {person}", person=ledger.run.actor)
    evidence = with_reason(adopted, reason)
    if discard:
        message = Message("{n:,} rows that were edited outside seisync were put back.", n=len(view.edits))
        notes = [
            Message("Discarded from {edit}", edit=describe_edit(edit, view.state)) for edit in view.edits
        ]
        draft = ledger.draft(
            view.state, view.state, [], facts=StepFacts(message=message), details=StepDetails(notes=notes)
        )
    else:
        _refuse_faults(view.edits, view.state)
        after, changes = view.state.apply(list(_as_changes(view.edits, view.state, evidence)))
        draft = ledger.draft(
            view.state, after, changes, ledger.workspace.gates(ledger.layer).check_layer(after)
        )
    return replace(draft, settled_edits=view.edits)


def _refuse_faults(edits: Sequence[OutsideEdit], state: LayerState) -> None:
    if refusal := refusal_of(edits, state):
        raise InputError(sentences(refusal, Message("Nothing was adopted.")))


def refusal_of(edits: Sequence[OutsideEdit], state: LayerState) -> str | None:
    """Why a layer's edits cannot be adopted as they stand, and what to do."""
    if not (faults := faults_of(edits, state)):
        return None
    more = len(faults) - _FAULTS_SHOWN
    return sentences(
        *faults[:_FAULTS_SHOWN],
        Message("{more:,} more rows are at fault.", more=more) if more > 0 else None,
        Message("`seisync adopt --layer {layer} --discard` undoes all its edits.", layer=state.layer.name),
    )


def describe_edit(edit: OutsideEdit, state: LayerState) -> str:
    shown = {name: value for name, value in edit.new.items() if name != "geometry"}
    if edit.record_id is None:
        shown = {"id": edit.typed_id} | shown if edit.typed_id else shown
        return Message("row {fid}, which was added: {shown}", fid=edit.fid, shown=shown)
    record = f"{edit.record_id} {state.active[edit.record_id].name}"
    values = (
        Message("{field} {old} became {new}", field=name, old=repr(edit.old.get(name)), new=repr(value))
        for name, value in shown.items()
    )
    what = Message("deleted") if edit.fid is None else clauses(*values) or Message("its id is on two rows")
    return Message("{record}: {what}", record=record, what=what)


def _as_changes(edits: list[OutsideEdit], state: LayerState, evidence: str) -> Iterator[Change]:
    for edit in edits:
        row: Row = state.active.get(edit.record_id or "", {})
        new = {name: None if value == "" else value for name, value in edit.new.items()}
        new = {name: value for name, value in new.items() if name not in _OWN_COLUMNS}
        new = _with_exactness(new, state.active.get(edit.record_id or ""))
        known = {
            "record_id": edit.record_id or edit.typed_id,
            "name": (row | new).get("name") or Message("row {fid}", fid=edit.fid),
            "county_code": (row | new).get("county_code"),
        }
        if edit.fid is None:
            yield Change(kind="retire", evidence=evidence, **known)
        elif new:
            new |= derived_from(new, state.layer)
            old = {column: row[column] for column in new if column in row}
            new |= {"confirmed_by": OPERATOR}
            yield Change(kind="edit" if row else "add", old=old, new=new, evidence=evidence, **known)


def _with_exactness(new: Row, record: Record | None) -> Row:
    """A point that a person moved is surveyed, unless they say otherwise or their GIS merely rounded it."""
    exactness = exactness_named(new.get(EXACTNESS))
    values = {name: value for name, value in new.items() if name != EXACTNESS}
    moved_m = metres_between(record or {}, new)
    if not exactness and record and record.is_from_address and moved_m is not None and moved_m < _ROUNDING_M:
        exactness = record.exactness
    is_placed = {**(record or {}), **new}.get("lon") is not None
    return values | {EXACTNESS: exactness.value} if exactness and is_placed else values
