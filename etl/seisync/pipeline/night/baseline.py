"""`import`: an agency's existing table becomes a layer's baseline."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from seisync import clock
from seisync.geo.coverage import Coverage
from seisync.language import Message, clauses, template
from seisync.layers import Layer
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Draft, Ledger, StepFacts, Vet
from seisync.pipeline.night.accounts import count_intake, describe_reading
from seisync.pipeline.night.intake import evident_coverage, read_input
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.pipeline.night.rehearsal import Rehearsal
from seisync.pipeline.request import check_data_date
from seisync.pipeline.runs import begin_run, finish_run
from seisync.quality import blocking
from seisync.quality.suite_files import require_known_checks
from seisync.reading import Reading, ReadOptions
from seisync.reading.table import listed, shown
from seisync.reports import RunReport
from seisync.store import Step, Store
from seisync.store.field_types import conform
from seisync.update.baseline import IMPORT_SOURCE, Baseline, EarlierImport, Remark, plan_import
from seisync.update.reach import Reach
from seisync.workspace import Workspace

_SUMMARIES = {
    "differs": template(
        "{rows:,} rows were imported before with other positions or values ({columns}), and are left as they "
        "were: {names}. If that import was wrong, run `seisync rollback {runs}` and import this file again. "
        "To change only some records, use `seisync update --authority register`. The report lists the "
        "differences."
    ),
    "present": template(
        "{rows:,} rows were not imported, because the layer already has them: {names}. To take their values, "
        "use `seisync update --authority register`. To have them under this file's ids, roll back the run "
        "that added them and import again. The report lists them."
    ),
    "resembles": template(
        "{rows:,} rows were imported as new, but resemble records that the layer already had: {names}. The "
        "report lists them. If they are the same, roll this run back and use `seisync update --authority "
        "register`."
    ),
}
_NOTES = {
    "differs": template("{where}: {name} was imported before as {record}, and differs: {differences}."),
    "present": template("{where}: {name} was not imported. It is the record {record}, from {origin}."),
    "resembles": template("{where}: {name} was imported, and may double the record {record}, from {origin}."),
}


def import_file(
    workspace: Workspace,
    path: Path,
    layer_name: str,
    options: ReadOptions | None = None,
    *,
    date: dt.date | None = None,
    data_date: dt.date | None = None,
    new_ids: bool = False,
    waivers: Mapping[str, str] | None = None,
    actor: str | None = None,
    vet: Vet | None = None,
) -> RunReport:
    """Load a table with its ids and extra columns. Rows imported before are left as they are.

    Without a `date`, a baseline that precedes every update stands for all earlier dates too.
    `data_date` is the day that the table describes. Without it, the table's age is unknown.
    """
    check_data_date(data_date, date or clock.business_date())
    layer = workspace.layer(layer_name)
    gates = workspace.gates(layer, waivers)
    require_known_checks(gates.waivers, gates.check_names())
    options = options or ReadOptions()
    parameters = {
        "file": path.name,
        "layers": [layer.name],
        "new_ids": new_ids,
        "dry_run": isinstance(workspace, Rehearsal),
        "data_date": data_date and data_date.isoformat(),
        "waivers": dict(gates.waivers),
    }
    parameters |= options.model_dump(mode="json", exclude_defaults=True)
    snapshot = workspace.snapshots.add(f"file-{layer.name}-baseline", date or clock.business_date(), path)
    # The table is the agency's own word on what the class holds, so no type code filters it.
    given = SnapshotInput(
        workspace.snapshots, snapshot, options.model_copy(update={"types": options.types or ()})
    )
    ledger = Ledger(workspace, begin_run(workspace, "import", date, actor, parameters), layer, vet)
    facts = StepFacts(source=IMPORT_SOURCE, snapshot=timeline.summarise(snapshot.describing(data_date)))

    def work() -> Draft:
        steps = ledger.steps()
        state, reading = ledger.view(steps).state, read_input(ledger, given, clip=False)
        _ = workspace.boundary_marks  # Now that the region is loaded, the next night need not wait for it.
        dates = [earlier.date for earlier in steps if earlier.altered_state]
        since = ledger.run.date if date or any(day > dt.date.min for day in dates) else dt.date.min
        known = count_intake(replace(facts, date=max([since, *dates])), reading)
        if data_date:
            reach = Reach.of(reading.records, evident_coverage(ledger, reading), layer)
            known = replace(known, reach=reach.model_dump(mode="json", exclude_defaults=True))
        checks = gates.check_input(reading, Coverage(), {}, is_baseline=True)
        if blocking(checks):
            return ledger.draft(state, state, [], checks, known, describe_reading(reading, []))
        baseline = plan_import(
            reading,
            state,
            _earlier_imports(workspace.store, layer, steps),
            file=(snapshot.digest, parameters.get("sheet")),
            new_ids=new_ids,
            vocabulary=workspace.vocabulary,
        )
        after, changes = baseline.state.apply(baseline.changes)
        details = describe_reading(reading, [*_left_out(reading, baseline), *_summarise(baseline.remarks)])
        details = details.model_copy(update={"notes": [*details.notes, *map(_in_words, baseline.remarks)]})
        return ledger.draft(state, after, changes, [*checks, *gates.check_layer(after)], known, details)

    try:
        ledger.record(work)
    except Exception as error:  # a failed run has a report too
        ledger.record_failure(error, facts)
    return finish_run(workspace, ledger.run)


def _earlier_imports(store: Store, layer: Layer, steps: Sequence[Step]) -> list[EarlierImport]:
    earlier = []
    for step in steps:
        if step.source == IMPORT_SOURCE and step.status == "published" and step.snapshot:
            file = (step.snapshot["digest"], store.run(step.run_id).parameters.get("sheet"))
            changes = (change for _, change in store.changes(step_id=step.id) if change.kind == "import")
            earlier += [EarlierImport(change, step.run_id, file) for change in changes]
    conform([each.change.new for each in earlier], layer)
    return earlier


def _left_out(reading: Reading, baseline: Baseline) -> list[str]:
    warnings: list[str] = [
        Message("{rows:,} rows were left out: {why}.", rows=rows, why=why)
        for why, rows in reading.filtered.items()
        if rows
    ]
    if baseline.already_present:
        warnings.append(
            Message(
                "{rows:,} rows were imported before, and are left as they are. To change them, use "
                "`seisync update --authority register`.",
                rows=baseline.already_present,
            )
        )
    return warnings


def _summarise(remarks: Sequence[Remark]) -> list[str]:
    warnings: list[str] = []
    for kind, wording in _SUMMARIES.items():
        if own := [remark for remark in remarks if remark.kind == kind]:
            columns = dict.fromkeys(column for remark in own for column, _, _ in remark.differences)
            warnings.append(
                Message(
                    wording,
                    rows=len(own),
                    names=listed((f"{remark.record.id} {remark.name}" for remark in own), 5),
                    columns=listed(map(_column_in_words, columns)),
                    runs=" ".join(sorted({remark.run_id for remark in own})),
                )
            )
    return warnings


def _column_in_words(column: str) -> str:
    return Message("position") if column == "position" else column


def _in_words(remark: Remark) -> str:
    differences = (
        Message(
            "{field} was {old} and is {new} here",
            field=_column_in_words(column),
            old="—" if old is None else shown(old),
            new="—" if new is None else shown(new),
        )
        for column, old, new in remark.differences
    )
    return Message(
        _NOTES[remark.kind],
        where=remark.where,
        name=remark.name,
        record=f"{remark.record.id} {remark.record.name}".strip(),
        origin=remark.record["origin"],
        differences=clauses(*differences),
    )
