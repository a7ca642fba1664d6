"""The long lists of what a run did not use: kept whole for the workbook, and cut short in `report.json`."""

import gzip
from pathlib import Path

from seisync.files import replacing, write_text
from seisync.reports.outcome import IGNORED, Outcome, RunReport

WHOLE = "report.json.gz"
_ROWS_IN_JSON = 1000


def without_repeats(outcomes: list[Outcome]) -> list[Outcome]:
    """A second pass over a snapshot meets the same rows again, and lists only what is new."""
    passes: dict[object, list[Outcome]] = {}
    distinct = []
    for outcome in outcomes:
        step = outcome.step
        earlier = passes.setdefault((step.layer, step.source, step.snapshot_id), [])
        if earlier and step.snapshot_id:
            update: dict[str, object] = {
                name: []
                for name in ("quarantine", "unread_cells", "set_aside")
                if any(getattr(o, name) for o in earlier)
            }
            for name in ("not_found", "disagreements"):
                listed = {repr(row) for other in earlier for row in getattr(other, name)}
                update[name] = [row for row in getattr(outcome, name) if repr(row) not in listed]
            outcome = outcome.model_copy(update=update)
        earlier.append(outcome)
        distinct.append(outcome)
    return distinct


def write_json(report: RunReport, folder: Path) -> None:
    """`report.json` is read whole by the index and by `verify`, so long lists go beside it, compressed."""
    outcomes = [_cut_short(outcome) for outcome in report.outcomes]
    if any(outcome.unlisted for outcome in outcomes):
        with replacing(folder / WHOLE) as draft:
            draft.write_bytes(gzip.compress(report.model_dump_json().encode(), compresslevel=1))
    else:
        (folder / WHOLE).unlink(missing_ok=True)
    write_text(folder / "report.json", report.model_copy(update={"outcomes": outcomes}).model_dump_json())


def read_json(folder: Path) -> RunReport:
    """The report with its lists in full."""
    if (folder / WHOLE).exists():
        return RunReport.model_validate_json(gzip.decompress((folder / WHOLE).read_bytes()))
    return RunReport.model_validate_json((folder / "report.json").read_bytes())


def _cut_short(outcome: Outcome) -> Outcome:
    long = {name: rows for name in IGNORED if len(rows := getattr(outcome, name)) > _ROWS_IN_JSON}
    if not long:
        return outcome
    unlisted = {name: len(rows) - _ROWS_IN_JSON for name, rows in long.items()}
    kept = {name: rows[:_ROWS_IN_JSON] for name, rows in long.items()}
    return outcome.model_copy(update={**kept, "unlisted": unlisted})
