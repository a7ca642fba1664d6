"""Everything that a report says, as data."""

from collections import Counter
from collections.abc import Iterable

from pydantic import ConfigDict, computed_field

from seisync.language import Language, Message, either, listing, phrases, sentences, show
from seisync.language.storing import AnyWithText, Text, Worded
from seisync.model import Model
from seisync.quality import Check
from seisync.records.changes import Change, ChangeKind, Review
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
_LAYERS_NAMED = 6
_GRAVEST_FIRST: tuple[Status, ...] = ("failed", "blocked", "planned", "published", "replayed", "unchanged")


def gravest(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=_GRAVEST_FIRST.index, default="unchanged")


def count_changes(changes: Iterable[Change]) -> dict[str, int]:
    return dict(Counter(COUNTED_AS[change.kind] for change in changes))


def counts_in_words(counts: dict[str, int]) -> Message:
    """The changes among `counts`, as in `3 added, 2 moved`. Empty if there are none."""
    return phrases(
        *(Message(COUNTS[name], n=counts[name]) for name in COUNTED_AS.values() if counts.get(name))
    )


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
    exit_status: int = 0


class SourceOutcome(Worded):
    """What asking one source for its deliveries gave."""

    source: str
    taken: int = 0
    warnings: list[Text] = []
    error: Text | None = None
    exit_status: int = 0
    retry: bool = False
    """Whether the failure may pass by itself."""


class RunReport(Model):
    # The JSON also carries the computed fields, which are worked out afresh on reading.
    model_config = ConfigDict(extra="ignore")

    format: int = 1
    title: str
    synthetic: bool
    run: Run
    sources: list[SourceOutcome] = []
    outcomes: list[Outcome]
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
        latest = {}
        for outcome in self.outcomes:
            counts = outcome.step.counts
            total.update({name: counts[name] for name in COUNTED_AS.values() if name in counts})
            latest[outcome.step.layer, outcome.step.source] = counts
        # The other figures describe a state, so a run that catches up gives its last night's.
        for counts in latest.values():
            total.update({name: count for name, count in counts.items() if name not in COUNTED_AS.values()})
        return dict(total)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> str:
        """The run in a sentence or two, as a message."""
        failures = [Message("The source {source} failed.", source=s.source) for s in self.sources if s.error]
        statuses = {outcome.step.status for outcome in self.outcomes} - {"unchanged"}
        results = [self._result(status) for status in _GRAVEST_FIRST if status in statuses]
        return sentences(*(failures + results or [Message("Nothing was published.")]), self._left_to_review())

    def verdict_in(self, language: Language) -> str:
        return show(self.verdict, language)

    def _result(self, status: Status) -> Message:
        """What became of the steps that have this status."""
        outcomes = [outcome for outcome in self.outcomes if outcome.step.status == status]
        labels = {outcome.step.layer: outcome.label_zh for outcome in outcomes}
        layers = listing(either(name, label) for name, label in labels.items())
        if len(labels) > _LAYERS_NAMED:
            layers = Message("{n} layers", n=len(labels))
        if status == "failed":
            return Message("Failed: {layers}.", layers=layers)
        if status == "blocked":
            return Message("Blocked by a quality gate: {layers}. That data was not published.", layers=layers)
        if status == "replayed":
            return Message(
                "Replayed for the report only, as newer data is in place: {layers}.", layers=layers
            )
        counts = count_changes(change for outcome in outcomes for change in outcome.changes)
        changes = counts_in_words(counts) or Message("no change")
        if status == "planned":
            return Message("Dry run, nothing published. It would make: {changes}.", changes=changes)
        return Message("Published to {layers}: {changes}.", layers=layers, changes=changes)

    def _left_to_review(self) -> Message | None:
        waiting, supposed = self.counts["review"], self.status in ("planned", "replayed")
        if waiting == 1:
            return Message("1 change would go to review." if supposed else "1 change awaits review.")
        if waiting and supposed:
            return Message("{n:,} changes would go to review.", n=waiting)
        return Message("{n:,} changes await review.", n=waiting) if waiting else None
