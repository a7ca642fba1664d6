"""The stretch of time that each event's time stands for: `1303-09-17` is a whole day, and `-0230` a year."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

Period = tuple[np.datetime64, np.datetime64]
"""The first and the last millisecond, in UTC."""

_STORED = re.compile(r"-?[0-9]{4}[-0-9T:.]*")
_UNKNOWN = np.datetime64("NaT", "ms")


def period_of(time: str) -> Period:
    """For ISO 8601 in UTC with only the known parts. Both ends are NaT if the text is no such time."""
    if _STORED.fullmatch(text := time.removesuffix("Z")):
        with suppress(ValueError):
            # NumPy takes the unit from the text, so the next value is the next year, day or second.
            given = np.datetime64(text)
            following = given + np.timedelta64(1, np.datetime_data(given.dtype)[0])  # type: ignore[call-overload]
            start, end = given.astype("datetime64[ms]"), following.astype("datetime64[ms]")
            return start, max(start, end - np.timedelta64(1, "ms"))
    return _UNKNOWN, _UNKNOWN


def event_periods(times: pd.Series) -> pd.DataFrame:
    """`start` and `end` of each. pandas' parser reads neither years before Christ nor a time's precision."""
    periods = np.array([period_of(time) for time in times.fillna("").tolist()], dtype="datetime64[ms]")
    return pd.DataFrame(periods.reshape(-1, 2), times.index, ["start", "end"])
