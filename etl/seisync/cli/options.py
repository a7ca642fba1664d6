"""The options of the commands that work on a workspace, and what they are turned into."""

import datetime as dt
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.cli.app import warn, workspace_folder
from seisync.clock import date_from
from seisync.errors import InputError
from seisync.language import Message, either, labelled, show

if TYPE_CHECKING:
    import pydantic

    from seisync.pipeline import Request
    from seisync.workspace import Workspace

CountyOption = Annotated[
    str | None, typer.Option("--county", metavar="CODE", help="Change only this county.")
]
DateOption = Annotated[
    str | None,
    typer.Option("--date", metavar="YYYY-MM-DD", help="The business date (default: today in Shanghai)."),
]
LayersOption = Annotated[list[str] | None, typer.Option("--layer", help="Only this layer. May be repeated.")]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Plan and report, but publish nothing.")]
WaiveOption = Annotated[
    list[str] | None,
    typer.Option("--waive", metavar="CHECK", help="Let this check fail in this run. Needs --reason."),
]
ReasonOption = Annotated[str | None, typer.Option("--reason", help="Why, for the audit trail.")]
ByOption = Annotated[str | None, typer.Option("--by", help="Who decided (default: your account).")]
ProjectOption = Annotated[
    str | None,
    typer.Option("--project", metavar="NAME", help="An evaluation project, not the emergency database."),
]


def open_workspace(option: Path | None, project: str | None = None) -> "Workspace":
    from seisync.workspace import Workspace

    workspace = Workspace.open(workspace_folder(option))
    if project is None:
        return workspace
    from seisync.evaluation.projects import open_project

    return open_project(workspace, project)


def layer_shown(workspace: "Workspace", name: str) -> str:
    """A layer's name with its Chinese label. Any other name stays as it is."""
    return labelled(name, workspace.layers[name].label_zh) if name in workspace.layers else name


def parse_division(workspace: "Workspace", code: str, flag: str = "--county") -> str:
    """A code that can be in the region. One that no table lists may be newer than them, so it only warns."""
    region = workspace.region
    if not re.fullmatch("[1-9][0-9]{5}", code):
        raise InputError(
            Message(
                "{flag} {code} is no division code. Give six digits, such as {example}.",
                flag=flag,
                code=code,
                example=region.code,
            )
        )
    if not region.admits(code):
        raise InputError(
            Message(
                "{flag} {code} is no division of {region}. Check its digits.",
                flag=flag,
                code=code,
                region=region.name,
            )
        )
    if not region.divisions.name_of(code):
        warn(
            Message(
                "Warning: {flag} {code} is in no division table, so it may select nothing. Check its digits.",
                flag=flag,
                code=code,
            )
        )
    return code


def parse_date(text: str | None, flag: str = "--date") -> dt.date | None:
    return None if text is None else date_from(text, flag)


def waivers_of(checks: list[str] | None, reason: str | None) -> dict[str, str]:
    if checks and not (reason or "").strip():
        raise InputError(Message("A waiver is recorded with its reason. Add --reason."))
    return dict.fromkeys(checks or (), reason or "")


def make_request(**given: Any) -> "Request":
    import pydantic

    from seisync.pipeline import Request

    try:
        return Request(**given)
    except pydantic.ValidationError as error:
        raise refusal_of(error) from None


def refusal_of(error: "pydantic.ValidationError") -> InputError:
    """A model's complaints about its fields, as complaints about the options of the same names."""
    from seisync.complaints import complaint_of

    faults: dict[str, None] = {}
    for fault in error.errors():
        cause = complaint_of(fault)
        whole = cause if cause.endswith(".") else Message("{sentence}.", sentence=cause)
        faults[Message("{where}: {cause}", where=f"--{fault['loc'][0]}", cause=whole)] = None
    return InputError(either("\n".join(faults), "\n".join(show(line, "zh") for line in faults)))
