"""What an operator, or the schedule, asks of a run."""

import datetime as dt

from seisync.errors import InputError
from seisync.geo.region_settings import DivisionCode
from seisync.language import Message
from seisync.layers import Layer, Mode
from seisync.model import Model
from seisync.quality.suite_files import check_names, require_known_checks
from seisync.workspace import Workspace


class Request(Model):
    """`mode`, `county` and `waivers` apply to each source's newest snapshot, never to those caught up on."""

    date: dt.date | None = None
    """The business date; today in Shanghai if None."""
    data_date: dt.date | None = None
    """For one file: the day that its contents describe. Freshness shows it, and no date rule looks at it."""
    layers: tuple[str, ...] = ()
    """Every layer that has a source, if empty."""
    mode: Mode | None = None
    county: DivisionCode | None = None
    dry_run: bool = False
    waivers: dict[str, str] = {}
    """Reasons, by the name of the check that they waive."""
    actor: str | None = None
    """Who asked; the account running the program if None."""


def check_data_date(data_date: dt.date | None, date: dt.date) -> None:
    """Refuse a file that is said to describe a day after `date`, on which it is loaded."""
    if data_date and data_date > date:
        raise InputError(
            Message(
                "The file's data cannot be of {data_date}, as it is loaded for {date}. Check both dates.",
                data_date=data_date,
                date=date,
            )
        )


def check_request(workspace: Workspace, request: Request, layers: list[Layer]) -> None:
    _ = workspace.boundary_marks  # A region that cannot be loaded stops the run before it begins.
    known = {name for layer in layers for name in check_names(layer, workspace.suites)}
    require_known_checks(request.waivers, known)
    if request.county and not workspace.region.admits(request.county):
        raise InputError(
            Message(
                "The county {county} is not in {region}. Check its code.",
                county=request.county,
                region=workspace.region.name,
            )
        )
