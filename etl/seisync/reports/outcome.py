"""Everything that a report says, as data."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable
from typing import Any, Protocol, Self

from pydantic import ConfigDict, SerializerFunctionWrapHandler, computed_field, model_serializer

from seisync import clock
from seisync.language import Language, Message, either, listing, phrases, sentences, show
from seisync.language.storing import AnyWithText, Text, Worded
from seisync.model import Model
from seisync.quality import Check
from seisync.reading.account import ColumnAccount
from seisync.records.changes import Change, ChangeKind, Review
from seisync.records.record import ADDRESS
from seisync.reports.digests import UnreadList, digest_at_hand
from seisync.reports.place_kinds import KindCount
from seisync.reports.placing import Placing
from seisync.reports.standing import Standing
from seisync.reports.wording import COUNTS
from seisync.store import Run, Step
from seisync.store.journal import Status

COUNTED_AS: dict[ChangeKind, str] = {
    "import": "imported",
    "add": "added",
    "restore": "restored",
    "locate": "located",
    "fill": "filled",
    "update": "updated",
    "rename": "renamed",
    "move": "moved",
    "reshape": "reshaped",
    "retire": "retired",
    "merge": "merged",
    "match": "paired",
    "edit": "edited",
    "revert": "reverted",
}
COUNTED = (*COUNTED_AS.values(), "geocoded", "unplaced")
"""The last two are positions that were given, or taken away, by address. `located` is a source's own."""
IGNORED = ("set_aside", "not_found", "disagreements")
"""The lists of `StepDetails` that hold what a step did not use."""
OF_REVIEWS, OF_CHANGES = ("reviews", "refused"), ("held", "changes")
"""The other lists of an `Outcome` that may be long."""
_LAYERS_NAMED = 6
_GAPS_TOLD = 3
_GRAVEST_FIRST: tuple[Status, ...] = ("failed", "blocked", "planned", "published", "replayed", "unchanged")


class Dated(Protocol):
    @property
    def date(self) -> dt.date: ...
    @property
    def started_at(self) -> dt.datetime: ...


def gravest(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=_GRAVEST_FIRST.index, default="unchanged")


def date_in_effect(run: Dated) -> dt.date:
    """The business date, for telling which run is newest. A mistyped year must not be the newest for ever."""
    return min(run.date, clock.business_date(run.started_at))


def count_changes(changes: Iterable[Change]) -> dict[str, int]:
    digest = digest_at_hand(changes)
    return dict(Counter((it.counted_as for it in digest.glances) if digest else map(counted_as, changes)))


def _ids_of(reviews: Iterable[Review]) -> list[str | None]:
    digest = digest_at_hand(reviews)
    return [it.review_id for it in digest.glances] if digest else [review.id for review in reviews]


def counted_as(change: Change) -> str:
    if change.kind == "locate" and change.authority == ADDRESS:
        return "unplaced" if change.new["lon"] is None else "geocoded"
    return COUNTED_AS[change.kind]


def counts_in_words(counts: dict[str, int]) -> Message:
    """The changes among `counts`, as in `3 added, 2 moved`. Empty if there are none."""
    return phrases(*(Message(COUNTS[name], n=counts[name]) for name in COUNTED if counts.get(name)))


class Balance(Worded):
    """Rows in = rows used + filtered out + quarantined."""

    rows_in: int
    used: int
    filtered: dict[Text, int]
    quarantined: int
    roles: dict[str, int] = {}
    """What the used rows turned out to be: site, part, other or review."""
    crs: Text | None = None
    columns: dict[str, Text] = {}
    accounts: list[ColumnAccount] = []
    """The columns in full, for each set of headers in the delivery."""


class Reconciliation(Worded):
    register_name: Text
    institutions: int
    without_site: list[dict[str, AnyWithText]]
    without_institution: list[dict[str, AnyWithText]]


class StepDetails(Worded):
    """What a report says of a step beyond its checks and changes."""

    mode: str | None = None
    coverage: Text | None = None
    balance: Balance | None = None
    reviews: list[Review] = []
    """Open after this step, new or not."""
    refused: list[Review] = []
    """Earlier decisions that kept a change from being proposed again."""
    held: list[Change] = []
    """Not published, because the record was edited outside seisync."""
    quarantine: list[dict[str, AnyWithText]] = []
    unread_cells: list[dict[str, AnyWithText]] = []
    """Optional cells that could not be read, and were left empty in rows that were used."""
    estimated_cells: int = 0
    """Cells such as 约7600人, which were read as the figure that they name."""
    set_aside: list[dict[str, AnyWithText]] = []
    """Rows that are no site: id, name, county_code, role, site_reason, and where each is. With them are the
    new sites that `add_kinds` kept out, which have the role `unchosen` and their `kind`."""
    not_found: list[dict[str, AnyWithText]] = []
    """Covered records for which the delivery has no usable row: id, name, county_code and reason."""
    disagreements: list[dict[str, AnyWithText]] = []
    """Values that the source gave and that were not used: record_id, name, field, ours, theirs and reason."""
    reconciliation: Reconciliation | None = None
    notes: list[Text] = []
    warnings: list[Text] = []


class Outcome(StepDetails):
    """One step in full."""

    step: Step
    label: str
    label_zh: str
    checks: list[Check] = []
    changes: list[Change] = []
    """Published if the step's status says so; otherwise what would have been."""
    records_before: int | None = None
    records_after: int | None = None
    kinds: list[KindCount] = []
    """Empty for a layer without kinds, and for a step that was blocked or had nothing to read."""
    exit_status: int = 0
    unlisted: dict[str, int] = {}
    """In `report.json`, how many rows were cut from each long list."""

    @model_serializer(mode="wrap")
    def _write_wording(self, dump: SerializerFunctionWrapHandler) -> Any:
        outcome = self.with_real_lists()
        fields = dump(outcome)
        return fields | outcome.wording_beside(fields)

    def with_real_lists(self) -> Self:
        """While a run's report is being written, the long lists are `UnreadList`s. This reads them."""
        read = {name: list(value) for name, value in self if isinstance(value, UnreadList)}
        return self.model_copy(update=read) if read else self

    @property
    def keeps_extras(self) -> bool:
        """Only an import stores the columns that fill no field."""
        return self.step.kind == "import"

    @property
    def advice_on_filling(self) -> Message | None:
        """Importing the file again would leave its records as they are, whatever the options."""
        is_stored = self.keeps_extras and self.step.status in ("published", "unchanged")
        if is_stored and self.balance and any(account.unfilled for account in self.balance.accounts):
            return Message(
                "These records are stored now, so give that option to `seisync update --authority register`."
            )
        return None

    @property
    def reading_counts(self) -> dict[str, int]:
        """What was not read just as it was written, in rows that were used all the same."""
        return {
            "unread_cells": len(self.unread_cells) + self.unlisted.get("unread_cells", 0),
            "estimated_cells": self.estimated_cells,
            "notes": len(self.notes) + self.unlisted.get("notes", 0),
        }

    @property
    def ignored(self) -> dict[str, int]:
        return {name: len(getattr(self, name)) + self.unlisted.get(name, 0) for name in IGNORED}


class SourceOutcome(Worded):
    """What asking one source for its deliveries gave."""

    source: str
    taken: int = 0
    warnings: list[Text] = []
    error: Text | None = None
    exit_status: int = 0
    retry: bool = False
    """Whether the failure may pass by itself."""


class Queue(Model):
    """A layer's open reviews after a run, whichever run or source raised them."""

    layer: str
    pending: int
    waiting: int
    """Changes that follow their batch's sample."""


class RunReport(Model):
    # The JSON also carries the computed fields, which are worked out afresh on reading.
    model_config = ConfigDict(extra="ignore")

    format: int = 1
    title: str
    synthetic: bool
    run: Run
    sources: list[SourceOutcome] = []
    outcomes: list[Outcome]
    queues: list[Queue] = []
    reviews_elsewhere: int = 0
    """The open reviews of the layers that the run did not visit."""
    placings: list[Placing] = []
    overtaken: list[str] = []
    """Layers blocked or failed here that had already run for a later date, which says how they stand."""
    standings: list[Standing] = []
    """How fresh and complete the layers that had a delivery are after the run, county by county."""
    county_names: dict[str, str] = {}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> Status:
        if any(source.error for source in self.sources):
            return "failed"
        found = gravest(outcome.step.status for outcome in self.outcomes)
        return "planned" if found == "unchanged" and self.run.parameters.get("dry_run") else found

    @property
    def exit_status(self) -> int:
        statuses = [part.exit_status for parts in (self.sources, self.outcomes) for part in parts]
        return min((status for status in statuses if status), default=0)

    @property
    def needs_alert(self) -> bool:
        """Whether something is wrong now, and not only on a past night."""
        bad = [o.step for o in self.outcomes if o.exit_status]
        now = [step for step in bad if step.retry or step.layer not in self.overtaken]
        return bool(now) or any(source.exit_status for source in self.sources)

    @property
    def first_readings(self) -> list[Outcome]:
        """The outcomes without the second passes, which meet the same rows again."""
        read, first = set(), []
        for outcome in self.outcomes:
            reading = (outcome.step.layer, outcome.step.source, outcome.step.snapshot_id)
            if reading not in read:
                first.append(outcome)
            if outcome.balance and outcome.step.snapshot_id:
                read.add(reading)
        return first

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ignored(self) -> dict[str, int]:
        """How many rows each list of what was not used has, over all the steps."""
        return {name: sum(outcome.ignored[name] for outcome in self.outcomes) for name in IGNORED}

    @property
    def refused(self) -> int:
        """How many changes were left out because a person had refused them."""
        # In a run of decisions, the refusals are the person's own of this moment.
        deliveries = [o for o in self.outcomes if o.step.kind in ("nightly", "update")]
        listed = {(o.step.layer, review_id) for o in deliveries for review_id in _ids_of(o.refused)}
        # A step that reuses an earlier one's results has its count, but not its list.
        most = Counter(layer for layer, _ in listed)
        for (layer, _), counts in self._latest_counts().items():
            most[layer] = max(most[layer], counts.get("refused", 0))
        return most.total()

    def _latest_counts(self) -> dict[tuple[str, str | None], dict[str, int]]:
        return {(o.step.layer, o.step.source): o.step.counts for o in self.first_readings}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def counts(self) -> dict[str, int]:
        """Changes by kind, records `unchanged` and `missing`, questions in `review`, rows `quarantined`."""
        always = (
            "added",
            "restored",
            "located",
            "filled",
            "updated",
            "renamed",
            "moved",
            "retired",
            "merged",
        )
        total = Counter(dict.fromkeys((*always, "unchanged", "missing", "review", "quarantined"), 0))
        steps = [outcome.step for outcome in self.outcomes]
        # Beside changes that were really made, those of a replay would pass for made too.
        made = [step for step in steps if step.status in ("published", "planned")]
        for step in made if any(map(counts_in_words, (step.counts for step in made))) else steps:
            total.update({name: step.counts[name] for name in COUNTED if name in step.counts})
        # The other figures describe a state, so a run that catches up gives its last night's.
        unchanged = Counter[str]()
        for (layer, _), counts in self._latest_counts().items():
            total.update({name: count for name, count in counts.items() if name not in COUNTED})
            # Each source of a layer looks at the same records.
            unchanged[layer] = max(unchanged[layer], counts.get("unchanged", 0))
        total["unchanged"] = unchanged.total()
        if self._counts_the_queue:
            total["review"] = sum(queue.pending + queue.waiting for queue in self.queues)
        if self.refused:
            total["refused"] = self.refused
        return dict(total)

    @property
    def _counts_the_queue(self) -> bool:
        """A replay tells what its own day would have asked, and an older report has only its steps."""
        return bool(self.queues) and self.status != "replayed"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> str:
        """The run in a sentence or two, as a message."""
        failures = [Message("The source {source} failed.", source=s.source) for s in self.sources if s.error]
        statuses = {outcome.step.status for outcome in self.outcomes} - {"unchanged"}
        results = [self._result(status) for status in _GRAVEST_FIRST if status in statuses]
        return sentences(
            *(failures + results or [Message("Nothing was published.")]),
            self._past(),
            self._left_to_review(),
            self._following_samples(),
            self._left_elsewhere(),
            self._left_out(),
        )

    @property
    def caveat(self) -> Message | None:
        """What a good verdict must not hide: layers that are behind or short in some counties."""
        gapped = [standing for standing in self.standings if standing.has_gaps or standing.is_uneven]
        if len(gapped) <= _GAPS_TOLD:
            return sentences(*(standing.warning for standing in gapped)) or None
        return Message(
            "{n} layers are not equally fresh and complete in every county. The overview page says where.",
            n=len(gapped),
        )

    def verdict_in(self, language: Language) -> str:
        return show(self.verdict, language)

    def _result(self, status: Status) -> Message:
        """What became of the steps that have this status."""
        outcomes = [outcome for outcome in self.outcomes if outcome.step.status == status]
        layers = _layers_of(outcomes)
        if status == "failed":
            return Message("Failed: {layers}.", layers=layers)
        if status == "blocked":
            return Message("Blocked by a quality gate: {layers}. That data was not published.", layers=layers)
        if status == "replayed":
            return Message(
                "Replayed for the report only, as newer data is in place: {layers}.", layers=layers
            )
        counts = sum((Counter(count_changes(outcome.changes)) for outcome in outcomes), Counter[str]())
        changes = counts_in_words(counts) or Message("no change")
        if status == "planned":
            return Message("Dry run, nothing published. It would make: {changes}.", changes=changes)
        if (n := len({outcome.step.layer for outcome in outcomes})) > _LAYERS_NAMED:
            return Message("Published to {n} layers: {changes}.", n=n, changes=changes)
        return Message("Published to {layers}: {changes}.", layers=layers, changes=changes)

    def _left_to_review(self) -> Message | None:
        waiting, supposed = self.counts["review"], self.status in ("planned", "replayed")
        if waiting == 1:
            return Message("1 change would go to review." if supposed else "1 change awaits review.")
        if waiting and supposed:
            return Message("{n:,} changes would go to review.", n=waiting)
        return Message("{n:,} changes await review.", n=waiting) if waiting else None

    def _following_samples(self) -> Message | None:
        waiting = sum(queue.waiting for queue in self.queues)
        if not (waiting and self._counts_the_queue):
            return None
        pending = sum(queue.pending for queue in self.queues)
        return Message(
            "To decide: {pending:,}. Following a sample: {waiting:,}.", pending=pending, waiting=waiting
        )

    def _left_elsewhere(self) -> Message | None:
        """Or the run's count would be taken for that of the whole queue."""
        waiting = self.reviews_elsewhere if self.status not in ("planned", "replayed") else 0
        return Message("Open reviews in other layers: {n:,}.", n=waiting) if waiting else None

    def _past(self) -> Message | None:
        if not (outcomes := [outcome for outcome in self.outcomes if outcome.step.layer in self.overtaken]):
            return None
        return Message(
            "That concerns {date} only: a later run says how things stand for {layers}.",
            date=self.run.date,
            layers=_layers_of(outcomes),
        )

    def _left_out(self) -> Message | None:
        if not self.refused:
            return None
        return Message(
            "Changes left out because a person had rejected them or rolled them back: {n:,}. "
            "`seisync review list --all` shows them, and `seisync review reopen ID` takes a refusal back.",
            n=self.refused,
        )


def _layers_of(outcomes: Iterable[Outcome]) -> Message:
    labels = {outcome.step.layer: outcome.label_zh for outcome in outcomes}
    if len(labels) > _LAYERS_NAMED:
        return Message("{n} layers", n=len(labels))
    return listing(either(name, label) for name, label in labels.items())
