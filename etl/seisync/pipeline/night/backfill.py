"""`backfill`: one run for each date of a range."""

import datetime as dt
from collections.abc import Iterator

from seisync import clock
from seisync.errors import InputError
from seisync.language import Message
from seisync.pipeline.night.nightly import run_night
from seisync.pipeline.night.rehearsal import rehearsing
from seisync.pipeline.request import Request
from seisync.reports import RunReport
from seisync.sources.pulled import Secrets
from seisync.workspace import Workspace

_MOST_NIGHTS = 1000


def backfill(
    workspace: Workspace,
    first: dt.date,
    last: dt.date,
    request: Request | None = None,
    *,
    secret: Secrets | None = None,
) -> Iterator[RunReport]:
    """Check the range at once, then run its nights, oldest first, as the reports are asked for.

    A night that is blocked or fails stops no later one, as on the schedule.
    """
    count = (last - first).days + 1
    if count < 1:
        raise InputError(
            Message(
                "The backfill would start on {first}, after its end on {last}. Swap the dates.",
                first=first,
                last=last,
            )
        )
    if last > (today := clock.business_date()):
        raise InputError(
            Message(
                "{last} is in the future. A backfill ends today, {today}, at the latest.",
                last=last,
                today=today,
            )
        )
    if count > _MOST_NIGHTS:
        raise InputError(
            Message(
                "{first} to {last} is {count:,} nights. Check the years, or go {most_nights:,} at a time.",
                first=first,
                last=last,
                count=count,
                most_nights=_MOST_NIGHTS,
            )
        )
    dates = [first + dt.timedelta(days) for days in range(count)]
    return _nights(workspace, dates, request or Request(), secret)


def _nights(
    workspace: Workspace, dates: list[dt.date], request: Request, secret: Secrets | None
) -> Iterator[RunReport]:
    with rehearsing(workspace, request.dry_run, several_nights=True) as workspace:
        for date in dates:
            yield run_night(workspace, request.model_copy(update={"date": date}), secret=secret)
