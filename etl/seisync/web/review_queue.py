"""The review queue: its filters, its order and its pages."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd
from pydantic import BaseModel

from seisync.pipeline.queries.current_rows import containing
from seisync.records.changes import Row, rows_of
from seisync.records.questions import Question

PAGE_ROWS = 50
_STATUSES = {"published": ["published", "corrected"], "rejected": ["rejected", "reverted"]}


class Filter(BaseModel):
    """An empty value selects everything."""

    status: Literal["pending", "waiting", "accepted", "published", "rejected", "withdrawn", ""] = "pending"
    database: str = ""
    """`emergency`, or an evaluation project."""
    layer: str = ""
    kind: str = ""
    question: str = ""
    settled: Literal["desk", "county", ""] = ""
    """Where it can be answered. Whether a record that no map lists has closed, only its county knows."""
    county: str = ""
    batch: str = ""
    only: str = ""
    """Ids with commas between them."""
    q: str = ""
    order: Literal["raised", "distance", "county"] = "raised"

    def admits(self, reviews: pd.DataFrame) -> pd.Series:
        admitted = containing(reviews, self.q, ["name", "id", "record_id"])
        if self.only:
            admitted &= reviews["id"].isin(self.only.split(","))
        if self.settled:
            admitted &= _needs_the_county(reviews) == (self.settled == "county")
        if self.status:
            admitted &= reviews["status"].isin(_STATUSES.get(self.status, [self.status]))
        wanted = {"layer": self.layer, "kind": self.kind, "county_code": self.county, "batch": self.batch}
        for column, value in (wanted | {"question": self.question, "database": self.database}).items():
            if value:
                admitted &= reviews[column] == value
        return admitted


def _needs_the_county(reviews: pd.DataFrame) -> pd.Series:
    return reviews["question"] == Question.UNLISTED


def where_settled(reviews: pd.DataFrame, wanted: Filter) -> dict[str, int]:
    """How many reviews each value of `settled` would give, with the other filters as they are."""
    needs = _needs_the_county(reviews)[wanted.model_copy(update={"settled": ""}).admits(reviews)]
    return {"": len(needs), "desk": int((~needs).sum()), "county": int(needs.sum())}


@dataclass(frozen=True)
class Batch:
    id: str
    sample: int
    accepted: int
    """Of the sample."""
    waiting: int
    released: int
    """Members outside the sample that now need a decision each."""


def page_of(reviews: pd.DataFrame, wanted: Filter, after: str = "") -> tuple[list[Row], bool]:
    """The reviews that follow the one called `after`, and whether there are more.

    An offset would skip rows, because deciding takes reviews out of the list while it is being read.
    """
    admitted = wanted.admits(reviews)
    found = reviews.assign(admitted=admitted)[admitted | (reviews["id"] == after)]
    first = {"raised": [], "distance": ["nearness"], "county": ["county_code"]}[wanted.order]
    found = found.assign(nearness=-found["distance_m"], digits=found["id"].str.len())
    found = found.assign(
        of_a_project=found["id"].str.contains("/", regex=False), later=_needs_the_county(found)
    )
    found = found.sort_values(
        [*first, "later", "of_a_project", "database", "layer", "digits", "id"], ignore_index=True
    )
    cursor = found.index[found["id"] == after]
    found = found.iloc[cursor[0] + 1 if len(cursor) else 0 :]
    return rows_of(found.head(PAGE_ROWS)), len(found) > PAGE_ROWS


def choices(reviews: pd.DataFrame, wanted: Filter, field: str, column: str) -> dict[str, int]:
    """How many reviews each value of one filter would give, with the other filters as they are."""
    counts = reviews.loc[wanted.model_copy(update={field: ""}).admits(reviews), column].value_counts()
    chosen = getattr(wanted, field)
    return dict(sorted((({chosen: 0} if chosen else {}) | counts.to_dict()).items()))


def batch_progress(reviews: pd.DataFrame, batch: str) -> Batch:
    members = reviews[reviews["batch"] == batch]
    sampled, status = members["sampled"].notna(), members["status"]
    return Batch(
        id=batch,
        sample=int(sampled.sum()),
        accepted=int((sampled & status.isin(["accepted", "published"])).sum()),
        waiting=int((status == "waiting").sum()),
        released=int((~sampled & (status == "pending")).sum()),
    )
