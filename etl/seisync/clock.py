"""Business dates are always in Asia/Shanghai, whatever the machine's zone."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

from seisync.errors import InputError
from seisync.language import Message

SHANGHAI = ZoneInfo("Asia/Shanghai")


def now() -> dt.datetime:
    return dt.datetime.now(SHANGHAI).replace(microsecond=0)


def business_date(moment: dt.datetime | None = None) -> dt.date:
    """The date in Shanghai at an aware `moment`, by default now."""
    return (moment or now()).astimezone(SHANGHAI).date()


def date_from(text: str, flag: str) -> dt.date:
    """A date as people write it. `flag` names the option or argument in an error."""
    found = re.fullmatch(r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))", text.strip())
    try:
        return dt.date(*(int(part) for part in (found.groups() if found else ()) if part))
    except (TypeError, ValueError):
        raise InputError(
            Message("{flag} {text} is no date. Write it as in 2026-03-01.", flag=flag, text=text)
        ) from None
