"""Writes a run's report: `report.html` for people, `report.json` for programs, and `lists.xlsx`."""

from __future__ import annotations

import logging
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisync.errors import InputError
from seisync.language import Message, bilingual
from seisync.layers import Layer
from seisync.memory import without_collection
from seisync.quality import Check
from seisync.records.changes import Change, Review
from seisync.records.questions import Question
from seisync.reports import tally
from seisync.reports.as_json import ReportJson, StepJson
from seisync.reports.deferred import maps, questions, reasons
from seisync.reports.digests import ROWS_IN_A_TABLE, Glance
from seisync.reports.index import add_to_index
from seisync.reports.lists import Labels, sheets_of
from seisync.reports.outcome import IGNORED, Outcome, RunReport, counts_in_words
from seisync.reports.page import write_page
from seisync.reports.wording import CHECK_RESULTS, change_in_words, chinese_labels
from seisync.sources.origins import origin_in_words
from seisync.store.journal import to_json
from seisync.xlsx import Sheet, write_workbook

if TYPE_CHECKING:
    from seisync.geo.region import Region

LISTS = "lists.xlsx"
LONG_WORKBOOK_ROWS = 10_000
"""A shorter one is written sooner than another process is started for it."""

Beside = Callable[[Callable[[], object]], AbstractContextManager[None]]
"""Has some work done while its block runs, and waits for it at the end. The work may fail in silence."""

# More rows make the page slow to open and long to print. The workbook has them all.
_ROWS_ON_THE_PAGE, _FEWEST_ROWS = 1500, 10
_log = logging.getLogger(__name__)


@without_collection()
def write_report(
    report: RunReport,
    folder: Path,
    region: Region | None = None,
    layers: Mapping[str, Layer] | None = None,
    *,
    serialised: Iterable[StepJson] = (),
    beside: Beside | None = None,
) -> None:
    """Write into `folder`, and enter the run in the index beside it.

    `region` gives the map its counties, and `layers` give fields their Chinese names. `serialised` are
    steps of the report whose JSON is at hand. With `beside`, a long workbook is written along with the page.
    """
    entries = tally.list_entries(report)
    labels = {o.step.layer: chinese_labels((layers or {}).get(o.step.layer)) for o in report.outcomes}
    sheets = sheets_of(report, entries, labels)
    is_long = sum(sheet.rows for sheet in sheets.values()) >= LONG_WORKBOOK_ROWS
    draft = folder / f".{uuid.uuid4().hex[:8]}.{LISTS}"
    try:
        # Compressing and syncing the JSON free the interpreter, so a thread will do for that.
        with (
            beside(partial(write_workbook, sheets, draft)) if beside and is_long else nullcontext(),
            ThreadPoolExecutor(1) as writer,
        ):
            json_written = writer.submit(ReportJson.of(report, serialised).write, folder)
            drawn = maps.draw_map(entries, region) if entries else None
            write = partial(_write_run_page, report, folder, entries, labels, drawn)
            write(lists=LISTS if sheets else None)
            json_written.result()
        if not _write_lists(sheets, folder / LISTS, draft):
            write(lists=None)
    finally:
        draft.unlink(missing_ok=True)
    add_to_index(folder.parent, report)


def _write_lists(sheets: Mapping[str, Sheet], path: Path, draft: Path) -> bool:
    """If `draft` is there, it is the finished workbook."""
    try:
        if draft.exists():
            draft.replace(path)
        elif sheets:
            write_workbook(sheets, path)
        else:
            path.unlink(missing_ok=True)
    except (OSError, InputError) as error:
        # Windows will not replace a workbook that someone has open. The page matters more.
        _log.warning(Message("{path} was not written: {cause}", path=path, cause=error))
        return False
    return True


def _write_run_page(
    report: RunReport,
    folder: Path,
    entries: Sequence[tally.ListedChange],
    labels: Mapping[str, Labels],
    drawn: maps.Map | None,
    lists: str | None,
) -> None:
    rows_shown = _rows_shown(report)
    sections = list(_sections(report, rows_shown))
    write_page(
        folder / "report.html",
        "report.html",
        f"{report.run.id} {bilingual(report.status)}" + (" (合成数据 synthetic)" if report.synthetic else ""),
        shared="map.html",
        report=report,
        busy=sorted((s for s in sections if not s.quiet), key=lambda s: not s.outcome.exit_status),
        quiet=[section for section in sections if section.quiet],
        snapshots=_snapshots(report),
        waivers=_waivers(report),
        last_step=max((o.step for o in report.outcomes if o.step.hash), key=lambda s: s.id, default=None),
        by_county=tally.count_by_county(entries) if entries else None,
        moves=tally.count_moves(entries),
        map=drawn,
        maps=maps,
        questions=questions,
        reasons=reasons,
        lists=lists,
        rows_shown=rows_shown,
        labels=labels,
        change_in_words=change_in_words,
        origin_in_words=origin_in_words,
        counts_in_words=counts_in_words,
        to_json=to_json,
    )


@dataclass(frozen=True)
class Section:
    """One step, as the page arranges it."""

    number: int
    outcome: Outcome
    again: bool
    """Whether the run had read this snapshot before, and came back for what another source added."""
    rows_shown: int

    @property
    def quiet(self) -> bool:
        """Whether there is nothing in it for a reader to look at."""
        found = self.outcome
        listed = (found.changes, found.reviews, found.refused, found.held, found.quarantine, found.warnings)
        # Without a row balance nothing was read, and the checks are an earlier run's.
        fresh_failure = found.balance and any(check.result == "failed" for check in found.checks)
        by_schedule = found.step.kind in ("nightly", "update")
        eventful = any(listed) or fresh_failure or found.reconciliation or found.step.altered_state
        return found.step.status in ("unchanged", "planned") and by_schedule and not eventful

    @property
    def checks(self) -> list[tuple[str, Check]]:
        """Each check with its result in a word, the gravest first."""
        found = [(_result(check), check) for check in self.outcome.checks]
        return sorted(found, key=lambda pair: list(CHECK_RESULTS).index(pair[0]))

    @property
    def results(self) -> Counter[str]:
        return Counter(result for result, _ in self.checks)

    @cached_property
    def _asked(self) -> Sequence[Glance]:
        return tally.glances_of(self.outcome.reviews)

    @cached_property
    def pending(self) -> list[Question]:
        return [Question(str(it.question)) for it in self._asked if it.status == "pending"]

    @cached_property
    def changes(self) -> list[Change]:
        """Those that the page shows."""
        kinds = [it.kind for it in tally.glances_of(self.outcome.changes)]
        return [self.outcome.changes[at] for at in _of_every_kind(kinds, self.rows_shown)]

    @cached_property
    def reviews(self) -> list[Review]:
        """Those that the page shows. Those that need a person come before those that follow a sample."""
        order = sorted(range(len(self._asked)), key=lambda at: self._asked[at].status == "waiting")
        kinds = [str(self._asked[at].question) for at in order]
        return [self.outcome.reviews[order[at]] for at in _of_every_kind(kinds, self.rows_shown)]


def _of_every_kind(kinds: Sequence[str], shown: int) -> list[int]:
    """The places of `shown` items, drawn from each kind in turn, so that none hides behind another."""
    serials: dict[str, Iterator[int]] = defaultdict(count)
    turns = [next(serials[kind]) for kind in kinds]
    return sorted(sorted(range(len(kinds)), key=turns.__getitem__)[:shown], key=kinds.__getitem__)


def _sections(report: RunReport, rows_shown: int) -> Iterator[Section]:
    read = set()
    for number, outcome in enumerate(report.outcomes, 1):
        snapshot = outcome.step.snapshot and (outcome.step.layer, outcome.step.snapshot["id"])
        yield Section(number, outcome, again=bool(snapshot) and snapshot in read, rows_shown=rows_shown)
        read.add(snapshot or None)


def _result(check: Check) -> str:
    if check.result != "failed" or check.blocks:
        return check.result
    return "waived" if check.waiver else "warning"


def _rows_shown(report: RunReport) -> int:
    tables = ("changes", "held", "reviews", "refused", "quarantine", *IGNORED)
    lengths = [len(getattr(outcome, table)) for outcome in report.outcomes for table in tables]
    limit = ROWS_IN_A_TABLE
    while limit > _FEWEST_ROWS and sum(min(length, limit) for length in lengths) > _ROWS_ON_THE_PAGE:
        limit -= _FEWEST_ROWS
    return limit


@dataclass(frozen=True)
class _Use:
    """A snapshot or a waiver, and the steps that rested on it."""

    subject: Any
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    """By layer."""


def _snapshots(report: RunReport) -> Sequence[_Use]:
    uses: dict[str, _Use] = {}
    for outcome in report.outcomes:
        if snapshot := outcome.step.snapshot:
            uses.setdefault(snapshot["id"], _Use(snapshot)).outcomes[outcome.step.layer] = outcome
    return list(uses.values())


def _waivers(report: RunReport) -> Sequence[_Use]:
    """Those that this run asked for, needed or not, and those in the results that it reused."""
    uses = {waiver: _Use(waiver) for waiver in report.run.parameters.get("waivers", {}).items()}
    for outcome in report.outcomes:
        for waiver in ((check.name, check.waiver) for check in outcome.checks if check.waiver):
            uses.setdefault(waiver, _Use(waiver)).outcomes[outcome.step.layer] = outcome
    return list(uses.values())
