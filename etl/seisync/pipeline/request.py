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
    """What `run_night` or `update_layer` is asked to do.

    `mode`, `county` and `waivers` apply to each source's newest snapshot, never to those caught up on.
    """

    date: dt.date | None = None
    """The business date. By default, today in Shanghai."""
    data_date: dt.date | None = None
    """For one file: the day that its contents describe. Freshness shows it, and no date rule looks at it."""
    layers: tuple[str, ...] = ()
    """The layers to update. By default, every layer that has a source."""
    mode: Mode | None = None
    """`full-load`, `change-detection` or `gap-fill`, in place of the configured mode."""
    county: DivisionCode | None = None
    """Change only the county with this code."""
    dry_run: bool = False
    """Plan and report, but publish nothing."""
    waivers: dict[str, str] = {}
    """The checks that may fail in this run, each with your reason."""
    actor: str | None = None
    """Who asked, for the audit trail. By default, the account that runs the program."""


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
    # A region that cannot be loaded stops the run before it begins. A dry run writes nothing to the cache.
    _ = workspace.region.boundaries if request.dry_run else workspace.boundary_marks
    known = {name for layer in layers for name in check_names(layer, workspace.suites)}
    require_known_checks(request.waivers, known)
    if request.county:
        check_county(workspace, request.county)


def check_county(workspace: Workspace, code: str) -> None:
    if not workspace.region.admits(code):
        raise InputError(
            Message(
                "The county {county} is not in {region}. Check its code.",
                county=code,
                region=workspace.region.name,
            )
        )
