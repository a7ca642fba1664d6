"""What can be seen of seisync from outside, as plain data. The oracle is given nothing else."""

import datetime as dt
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Offer:
    """A source's row, and the values that taking it would write."""

    row: dict
    new: dict


@dataclass(frozen=True)
class Proposal:
    """A change, whether it was published or is the subject of a review."""

    kind: str
    record_id: str | None = None
    source: str = ""
    offer: Offer = field(default_factory=lambda: Offer({}, {}))
    candidates: tuple[Offer, ...] = ()
    merged_into: str | None = None
    review_id: str | None = None
    status: str = "published"

    def __str__(self):
        shown = [each.row.get("name") for each in self.candidates] or self.offer.new or self.merged_into
        parts = (self.review_id, self.kind, self.record_id, shown, self.source and f"from {self.source}")
        return " ".join(str(part) for part in parts if part)

    @property
    def is_open(self):
        return self.status in ("pending", "waiting")

    @property
    def is_addition(self):
        return self.kind in ("add", "restore")

    @property
    def is_pairing(self):
        return bool(self.candidates and self.record_id) and self.kind not in ("add", "merge")


@dataclass(frozen=True)
class View:
    records: dict[str, dict] = field(default_factory=dict)
    """The export, by id, without its empty values."""
    reviews: tuple[Proposal, ...] = ()
    snapshots: tuple[str, ...] = ()
    runs: int = 0


@dataclass
class Act:
    """One use of seisync, and what it reported."""

    kind: str
    """night, update, rehearsal, import, decision, rollback, adoption or edit."""
    date: dt.date
    run_id: str = ""
    deliveries: list = field(default_factory=list)
    """Those that it was the first to be due to apply."""
    published: list[Proposal] = field(default_factory=list)
    blocked: dict[str, list[str]] = field(default_factory=dict)
    """The failed checks, by source."""
    errors: list[str] = field(default_factory=list)
    reversed_runs: tuple[str, ...] = ()

    @property
    def by_person(self):
        return self.kind in ("import", "decision", "rollback", "adoption", "edit")
