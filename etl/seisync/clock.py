"""Business dates are always in Asia/Shanghai, whatever the machine's zone."""

import datetime as dt
from zoneinfo import ZoneInfo

SHANGHAI = ZoneInfo("Asia/Shanghai")


def now() -> dt.datetime:
    return dt.datetime.now(SHANGHAI).replace(microsecond=0)


def business_date(moment: dt.datetime | None = None) -> dt.date:
    """The date in Shanghai at an aware `moment`, by default now."""
    return (moment or now()).astimezone(SHANGHAI).date()
