"""What an operator, or the schedule, asks of a run."""

import datetime as dt

from seisync.geo.region import DivisionCode
from seisync.layers import Mode
from seisync.model import Model


class Request(Model):
    """`mode`, `county` and `waivers` apply to each source's newest snapshot, never to those caught up on."""

    date: dt.date | None = None
    """The business date; today in Shanghai if None."""
    layers: tuple[str, ...] = ()
    """Every layer that has a source, if empty."""
    mode: Mode | None = None
    county: DivisionCode | None = None
    dry_run: bool = False
    waivers: dict[str, str] = {}
    """Reasons, by the name of the check that they waive."""
    actor: str | None = None
    """Who asked; the account running the program if None."""
