"""The audit report for a period: what it says, as data, and its page."""

import datetime as dt
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import pydantic

from seisync.files import write_text
from seisync.language import Message, bilingual, listing, sentences
from seisync.language.storing import Text, Worded
from seisync.model import Model
from seisync.reports.completeness import AGES, SHORTAGES, Completeness
from seisync.reports.outcome import counts_in_words
from seisync.reports.page import write_page

FOLDER, PAGE, DATA, ENTRY = "audits", "report.html", "audit.json", "entry.json"

Word = Literal["source", "register", "baseline", "address", "person", "sample", "rollback"]
WORDS: dict[Word, Message] = {
    "source": Message("A map source"),
    "register": Message("A register"),
    "baseline": Message("An imported table"),
    "address": Message("The record's address"),
    "person": Message("A person"),
    "sample": Message("A reviewed sample"),
    "rollback": Message("A rollback"),
}


class Changed(Worded):
    """The changes that one layer took on one word."""

    layer: str
    word: Word
    who: Text
    """The source's name, or the person's."""
    kind: str
    """Of the steps that published them."""
    counts: dict[str, int]
    rolled_back: int
    """How many of them have been reversed since."""


class Deed(Worded):
    """A run that a person made, other than a night or a set of decisions."""

    run: str
    kind: str
    actor: str
    made_at: dt.datetime
    layers: list[str]
    subject: Text
    """Its file, reason or message."""
    counts: dict[str, int]
    rolled_back: bool


class Trouble(Worded):
    """One cause, with all the runs that it stopped."""

    status: Literal["blocked", "failed", "unfinished"]
    layer: str
    source: str
    cause: Text
    dates: list[dt.date]
    runs: list[str]


class Waiver(Worded):
    run: str
    actor: str
    layer: str
    check: str
    reason: str
    observed: Text | None
    """None if the check did not fail, so that the waiver was not needed."""


class ReviewTimes(Model):
    """The decisions of a period, in one layer or by one person."""

    name: str
    accepted: int
    rejected: int
    median_days: float
    longest_days: int


class Proof(Worded):
    """What `verify` found when the report was made."""

    head: str | None
    checked: dict[str, int]
    faults: list[Text]
    remedies: list[Text]
    project_heads: dict[str, str | None]
    unchecked_projects: list[str]
    dropped_snapshots: int
    earlier_audit: str | None
    """The last audit that found the chain sound. Its head hash was expected."""


class Period(Model):
    """What the history says of the period."""

    runs: dict[str, int]
    """By kind."""
    made_outside: list[str]
    """Runs that were dated inside the period and made outside it, or the reverse."""
    changed: list[Changed]
    deeds: list[Deed]
    troubles: list[Trouble]
    nights_due: int
    nights_missed: list[dt.date]
    waivers: list[Waiver]
    reviews_by_layer: list[ReviewTimes]
    reviews_by_person: list[ReviewTimes]
    before: Completeness
    after: Completeness

    @property
    def changes(self) -> int:
        return sum(sum(each.counts.values()) for each in self.changed)

    @property
    def troubled_runs(self) -> int:
        return len({run for trouble in self.troubles for run in trouble.runs})

    @property
    def layers_with_gaps(self) -> int:
        return sum(standing.has_gaps for standing in self.after.standings)


class AuditEntry(Worded):
    """The little of an audit that the index and the next audit need."""

    id: str
    first: dt.date
    last: dt.date
    made_at: dt.datetime
    actor: str
    status: Literal["passed", "warning", "failed"]
    verdict: Text
    head: str | None


class AuditReport(Model):
    format: int = 1
    id: str = ""
    title: str
    synthetic: bool
    first: dt.date
    last: dt.date
    made_at: dt.datetime
    actor: str
    code_version: str
    labels: dict[str, dict[str, str]]
    """By layer, then language."""
    proof: Proof
    period: Period | None
    """None if the history is too damaged to be read."""

    @property
    def sound(self) -> bool:
        return not self.proof.faults

    @property
    def command(self) -> str | None:
        """What proves, at any later time, that the history up to this report is unaltered."""
        return self.proof.head and f"seisync verify --expect {self.proof.head}"

    @property
    def findings(self) -> Message:
        """What an auditor should look at, apart from the chain."""
        if not (period := self.period):
            return Message("The history cannot be read, so the period is not described.")
        waived = sum(waiver.observed is not None for waiver in period.waivers)
        counted = {
            Message(
                "Runs blocked, failed or unfinished: {n:,}.", n=period.troubled_runs
            ): period.troubled_runs,
            Message("Nights with no run: {n:,}.", n=len(period.nights_missed)): len(period.nights_missed),
            Message("Failed checks waived: {n:,}.", n=waived): waived,
            Message(
                "Layers that are stale, undated or short in some county: {n:,}.", n=period.layers_with_gaps
            ): period.layers_with_gaps,
        }
        return sentences(*(words for words, count in counted.items() if count))

    @property
    def verdict(self) -> Message:
        return sentences(
            Message("The audit trail is sound.")
            if self.sound
            else Message("The audit trail is NOT sound. Faults found: {n:,}.", n=len(self.proof.faults)),
            Message("Changes published: {n:,}.", n=self.period.changes) if self.period else None,
            self.findings,
        )

    @property
    def entry(self) -> AuditEntry:
        return AuditEntry(
            **self.model_dump(include={"id", "first", "last", "made_at", "actor"}),
            status="failed" if not self.sound else "warning" if self.findings else "passed",
            verdict=self.verdict,
            head=self.proof.head,
        )


def write_audit(report: AuditReport, reports: Path) -> AuditReport:
    """Write into a new folder under `reports`, and give the report with that folder's name as its id.

    An earlier report of the same period stays as it is, since it may have been signed.
    """
    report = report.model_copy(update={"id": _new_folder(reports / FOLDER, f"{report.first}_{report.last}")})
    page = audit_path(reports, report.id)
    write_text(page.with_name(DATA), report.model_dump_json())
    write_page(
        page,
        "audit.html",
        f"{bilingual('Audit report')} {report.id}",
        report=report,
        entry=report.entry,
        whose=WORDS,
        ages=AGES,
        shortages=SHORTAGES,
        counts_in_words=counts_in_words,
        days_in_words=days_in_words,
    )
    # Written last: an audit that has no entry was never finished.
    write_text(page.with_name(ENTRY), report.entry.model_dump_json())
    return report


def _new_folder(parent: Path, period: str) -> str:
    names = (period if serial == 1 else f"{period}.{serial}" for serial in itertools.count(1))
    while True:
        try:
            (parent / (name := next(names))).mkdir(parents=True)
        except FileExistsError:
            continue
        return name


def audit_path(reports: Path, audit_id: str) -> Path:
    return reports / FOLDER / audit_id / PAGE


def list_audits(reports: Path) -> list[AuditEntry]:
    """The audits that have been made, the latest first."""
    return sorted(_entries(reports), key=lambda it: (it.made_at, it.last, len(it.id), it.id), reverse=True)


def _entries(reports: Path) -> Iterator[AuditEntry]:
    for path in reports.glob(f"{FOLDER}/*/{ENTRY}"):
        try:
            yield AuditEntry.model_validate_json(path.read_bytes()).model_copy(
                update={"id": path.parent.name}
            )
        except (OSError, pydantic.ValidationError):
            continue


def days_in_words(days: Iterable[dt.date]) -> Message:
    """`2026-03-01, 2026-03-04 to 2026-03-09`"""
    runs = itertools.groupby(enumerate(sorted(set(days))), key=lambda at: at[1].toordinal() - at[0])
    spans = ([day for _, day in run] for _, run in runs)
    return listing(
        Message("{first} to {last}", first=it[0], last=it[-1]) if it[1:] else it[0] for it in spans
    )
