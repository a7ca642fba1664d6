"""A delivery's stated date against the dates of the data that the layer already holds."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from seisync.language import Message
from seisync.quality.measures import Measure, Summary

DATA_DATE_CHECK = "input.data_date"


class NewerData(NamedTuple):
    """Data in the layer, of the delivery's area and of a later day."""

    date: dt.date
    run_id: str
    is_at_risk: bool
    """Whether the delivery may overwrite it."""


def measure_data_date(stated: dt.date, newer: Sequence[NewerData]) -> Summary:
    """For `input_dates`."""

    def days_behind(is_at_risk: bool) -> Measure:
        if not (found := [each for each in newer if each.is_at_risk == is_at_risk]):
            return Measure(0, Message("its data is of {stated}", stated=stated))
        newest = max(found)
        days = (newest.date - stated).days
        words = Message(
            "its data is of {stated}, {days:,} days behind the data of {newer} that run {run} brought for "
            "the same area",
            days=days,
            stated=stated,
            run=newest.run_id,
            newer=newest.date,
        )
        return Measure(days, words)

    return Summary("input_dates", {"days_behind": days_behind(True), "days_behind_kept": days_behind(False)})
