"""`import`: an agency's existing table becomes a layer's baseline."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from seisync import clock
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.night.accounts import count_intake, describe_reading
from seisync.pipeline.night.intake import read_input
from seisync.pipeline.night.jobs import SnapshotInput
from seisync.pipeline.runs import begin_run, finish_run
from seisync.quality import blocking
from seisync.quality.gates import require_known_checks
from seisync.reading import Reading, ReadOptions
from seisync.reports import RunReport
from seisync.update.baseline import IMPORT_SOURCE, Baseline, plan_import
from seisync.workspace import Workspace


def import_file(
    workspace: Workspace,
    path: Path,
    layer_name: str,
    options: ReadOptions | None = None,
    *,
    date: dt.date | None = None,
    new_ids: bool = False,
    waivers: Mapping[str, str] | None = None,
    actor: str | None = None,
) -> RunReport:
    """Load a table with its ids and extra columns. Rows imported before are left as they are.

    Without a `date`, a baseline that precedes every update stands for all earlier dates too.
    """
    layer = workspace.layer(layer_name)
    gates = workspace.gates(layer, waivers)
    require_known_checks(gates.waivers, [gates])
    options = options or ReadOptions()
    parameters = {
        "file": path.name,
        "layers": [layer.name],
        "new_ids": new_ids,
        "waivers": dict(gates.waivers),
    }
    parameters |= options.model_dump(mode="json", exclude_defaults=True)
    snapshot = workspace.snapshots.add(f"file-{layer.name}-baseline", date or clock.business_date(), path)
    # The table is the agency's own word on what the class holds, so no type code filters it.
    given = SnapshotInput(
        workspace.snapshots, snapshot, options.model_copy(update={"types": options.types or ()})
    )
    ledger = Ledger(workspace, begin_run(workspace, "import", date, actor, parameters), layer)
    facts = StepFacts(source=IMPORT_SOURCE, snapshot=timeline.summarise(snapshot))

    def work() -> Draft:
        steps = ledger.steps()
        state, reading = ledger.view(steps).state, read_input(ledger, given, clip=False)
        dates = [earlier.date for earlier in steps if earlier.altered_state]
        since = ledger.run.date if date or any(day > dt.date.min for day in dates) else dt.date.min
        known = count_intake(replace(facts, date=max([since, *dates])), reading)
        checks = gates.check_input(reading, Coverage(), {}, is_baseline=True)
        if blocking(checks):
            return ledger.draft(state, state, [], checks, known, describe_reading(reading, []))
        baseline = plan_import(reading, state, new_ids=new_ids)
        after, changes = baseline.state.apply(baseline.changes)
        details = describe_reading(reading, _left_out(reading, baseline))
        return ledger.draft(state, after, changes, [*checks, *gates.check_layer(after)], known, details)

    try:
        ledger.record(work)
    except Exception as error:  # a failed run has a report too
        ledger.record_failure(error, facts)
    return finish_run(workspace, ledger.run)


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
