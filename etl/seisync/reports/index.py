"""`reports/index.html`: the audits, the other reports, and the recent runs from a summary in `index.json`."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock
import pydantic

from seisync.files import write_text
from seisync.language import LANGUAGES, Message, bilingual, show
from seisync.model import Model
from seisync.reports.audit import list_audits
from seisync.reports.other_reports import other_reports
from seisync.reports.outcome import RunReport, date_in_effect
from seisync.reports.page import write_page
from seisync.reports.tally import took_effect
from seisync.store.journal import Status

# Counted by kind, so that a day of review decisions does not push the nights out.
_KEPT_OF_EACH_KIND = 120
_RUNS_CHARTED = 60
_LOCK_WAIT_S = 60
_log = logging.getLogger(__name__)


class RunEntry(Model):
    id: str
    kind: str
    dry: bool
    date: dt.date
    started_at: dt.datetime
    actor: str
    status: Status
    verdict: dict[str, str]
    caveat: dict[str, str] = {}
    """By language, the counties' gaps that a good verdict must not hide."""
    published: int
    review: int | None
    """None if the run did not get as far as the queue of every layer."""
    quarantined: int
    records: dict[str, int]
    """The size of each layer after the run."""


class Index(Model):
    runs: list[RunEntry] = []
    labels: dict[str, dict[str, str]] = {}
    """By layer, then language."""
    title: str = ""
    synthetic: bool = False

    def with_report(self, report: RunReport) -> "Index":
        runs = [run for run in self.runs if run.id != report.run.id] + [_summarise(report)]
        by_kind = defaultdict(list)
        for run in sorted(runs, key=_in_order):
            by_kind[run.kind, run.dry].append(run)
        kept = [run for alike in by_kind.values() for run in alike[-_KEPT_OF_EACH_KIND:]]
        labels = {o.step.layer: {"en": o.label, "zh": o.label_zh} for o in report.outcomes}
        runs = sorted(kept, key=_in_order)
        return Index(runs=runs, labels=self.labels | labels, title=report.title, synthetic=report.synthetic)


def _in_order(run: RunEntry) -> tuple[object, ...]:
    return run.started_at, len(run.id), run.id


def _summarise(report: RunReport) -> RunEntry:
    counts, real = report.counts, list(filter(took_effect, report.outcomes))
    caveat = report.caveat
    return RunEntry(
        **report.run.model_dump(include={"id", "kind", "date", "started_at", "actor"}),
        dry=bool(report.run.parameters.get("dry_run")),
        status=report.status,
        verdict={"en": report.verdict, "zh": report.verdict_in("zh")},
        caveat={language: show(caveat, language) for language in LANGUAGES} if caveat else {},
        published=sum(len(outcome.changes) for outcome in real),
        review=counts["review"] if len(real) == len(report.outcomes) else None,
        quarantined=counts["quarantined"],
        records={
            o.step.layer: o.records_after
            for o in real
            if o.records_after is not None and (o.records_after or o.records_before)
        },
    )


def add_to_index(folder: Path, report: RunReport) -> None:
    _rewrite(folder, lambda index: index.with_report(report), at_hand=report.run.id)


def refresh_index(folder: Path, title: str, synthetic: bool) -> None:
    """Write the index again, after an audit, an evaluation report or a risk report has been made."""
    _rewrite(folder, lambda index: index.model_copy(update={"title": title, "synthetic": synthetic}))


def _rewrite(folder: Path, change: Callable[[Index], Index], at_hand: str = "") -> None:
    """Concurrent runs take turns. An index that cannot be written never fails the run."""
    try:
        with filelock.FileLock(folder / ".index.lock", timeout=_LOCK_WAIT_S):
            index = change(_read_index(folder, at_hand))
            write_text(folder / "index.json", index.model_dump_json())
            _write_index_page(folder, index)
    except OSError as error:
        _log.warning(Message("The index of reports was not updated: {cause}", cause=error))


def indexed_runs(folder: Path) -> list[RunEntry]:
    """The recent runs that have a report; none if the index is lost."""
    try:
        return Index.model_validate_json((folder / "index.json").read_bytes()).runs
    except (OSError, pydantic.ValidationError):
        return []


def _read_index(folder: Path, at_hand: str) -> Index:
    """One that is lost is made again from the reports, except that of the run `at_hand`."""
    try:
        return Index.model_validate_json((folder / "index.json").read_bytes())
    except (FileNotFoundError, pydantic.ValidationError):
        index = Index()
    for path in (it for it in folder.glob("*/report.json") if it.parent.name != at_hand):
        try:
            index = index.with_report(RunReport.model_validate_json(path.read_bytes()))
        except pydantic.ValidationError:
            _log.warning(Message("{path} cannot be read, and is left out of the index.", path=path))
    return index


@dataclass(frozen=True)
class _Size:
    layer: str
    first: int
    last: int
    line: str


def _sizes(runs: list[RunEntry]) -> Iterator[_Size]:
    series = defaultdict(list)
    for run in runs:
        for layer, records in run.records.items():
            series[layer].append(records)
    for layer, sizes in series.items():
        shown = sizes[-_RUNS_CHARTED:] * (1 if len(sizes) > 1 else 2)
        points = (
            f"{160 * at / (len(shown) - 1):.0f},{22 - 20 * size / max(*shown, 1):.1f}"
            for at, size in enumerate(shown)
        )
        yield _Size(layer, shown[0], shown[-1], " ".join(points))


def _write_index_page(folder: Path, index: Index) -> None:
    deliveries = [run for run in index.runs if run.kind in ("nightly", "update") and not run.dry]
    write_page(
        folder / "index.html",
        "index.html",
        f"{index.title or 'seisync'} {bilingual('Quality reports')}",
        heading=index.title or "seisync",
        synthetic=index.synthetic,
        # Neither a rehearsal nor a backfilled night says how things stand.
        newest=max(index.runs[::-1], key=lambda run: (not run.dry, date_in_effect(run)), default=None),
        # A morning's decisions say nothing of freshness, so the last delivery's word on it stands.
        caveat=max(deliveries[::-1], key=date_in_effect).caveat if deliveries else {},
        audits=list_audits(folder),
        others=other_reports(folder),
        runs=index.runs[::-1],
        removed={run.id for run in index.runs if not (folder / run.id / "report.html").exists()},
        charted=sorted(deliveries, key=lambda run: run.date)[-_RUNS_CHARTED:],
        sizes=list(_sizes([run for run in index.runs if not run.dry])),
        labels=index.labels,
        kept=_KEPT_OF_EACH_KIND,
    )
