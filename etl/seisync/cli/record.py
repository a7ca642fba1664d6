"""`seisync record`: an operator's own change to one record."""

from collections.abc import Callable
from functools import wraps
from inspect import Signature, signature
from typing import Annotated, Any

import typer

from seisync.cli.app import JsonOption, LayerOption, WorkspaceOption, app, as_warning, print_json, say, warn
from seisync.cli.help import Commands
from seisync.cli.options import ByOption, DryRunOption, ProjectOption, WaiveOption, open_workspace
from seisync.cli.summary import conclude
from seisync.errors import InputError
from seisync.language import Message

record = Commands(help="Change, add, retire, merge or restore one record.", no_args_is_help=True)
app.add_typer(record, name="record")

IdArgument = Annotated[str, typer.Argument(metavar="ID", help="The record's id.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="A field, by its name or Chinese label. FIELD= empties it. May be repeated.",
    ),
]
PositionOption = Annotated[
    str | None, typer.Option("--position", metavar="LON,LAT", help="The position. Needs --crs.")
]
SystemOption = Annotated[
    str | None,
    typer.Option("--crs", help="The position's system: gcj02, bd09, wgs84, cgcs2000 or an EPSG code."),
]
WhyOption = Annotated[str, typer.Option("--reason", help="Why, for the audit trail.")]
InLayerOption = Annotated[str | None, typer.Option("--layer", help="For an id that several layers have.")]
AnywayOption = Annotated[bool, typer.Option("--anyway", help="Go on although it looks like another record.")]


Edit = dict[str, Any]
"""Fields of a `RecordEdit`."""


def _save(
    edit: Edit,
    *,
    waive: WaiveOption = None,
    by: ByOption = None,
    dry_run: DryRunOption = False,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """The keyword arguments are the options that all five commands share."""
    from seisync.pipeline import RecordEdit, edit_record

    workspace = open_workspace(folder, project)
    if report := edit_record(
        workspace, RecordEdit(**edit, waive=tuple(waive or ()), dry_run=dry_run), actor=by
    ):
        changes = [change for outcome in report.outcomes for change in outcome.changes]
        if changes and not as_json and not report.exit_status:
            say(report.outcomes[0].step.message or "")
        conclude(workspace, report, as_json, {"record": changes[0].record_id if changes else None})
    verdict = Message("The record already is so. Nothing was changed.")
    if as_json:
        nothing = {"run": None, "status": "unchanged", "verdict": verdict}
        print_json({**nothing, "counts": {}, "report": None, "record": edit["record_id"]})
    else:
        say(verdict)


def _saving(describe: Callable[..., Edit]) -> Callable[..., None]:
    """A command that takes `describe`'s options and then `_save`'s, and saves the edit that is described."""
    own, (_, *shared) = (list(signature(it).parameters.values()) for it in (describe, _save))

    @wraps(describe)
    def command(**given: Any) -> None:
        options = {option.name: given.pop(option.name) for option in shared}
        _save(describe(**given), **options)

    # Typer finds a command's options in these two.
    vars(command)["__signature__"] = Signature([*own, *shared])
    command.__annotations__ = {option.name: option.annotation for option in (*own, *shared)}
    return command


@record.command()
@_saving
def edit(
    record_id: IdArgument,
    reason: WhyOption,
    values: SetOption = None,
    position: PositionOption = None,
    crs: SystemOption = None,
    layer: InLayerOption = None,
) -> Edit:
    """Change a record's values or position. No source overwrites them afterwards."""
    typed = _typed(values, position, crs)
    return {"action": "edit", "record_id": record_id, "layer": layer, "reason": reason, **typed}


@record.command()
@_saving
def add(
    layer: LayerOption,
    reason: WhyOption,
    values: SetOption = None,
    position: PositionOption = None,
    crs: SystemOption = None,
    anyway: AnywayOption = False,
) -> Edit:
    """Add a record that no source lists."""
    typed = _typed(values, position, crs)
    return {"action": "add", "layer": layer, "reason": reason, "anyway": anyway, **typed}


@record.command()
@_saving
def retire(record_id: IdArgument, reason: WhyOption, layer: InLayerOption = None) -> Edit:
    """Take a record out of the layer. It stays in the history."""
    return {"action": "retire", "record_id": record_id, "layer": layer, "reason": reason}


@record.command()
@_saving
def merge(
    record_id: IdArgument,
    into: Annotated[str, typer.Argument(metavar="INTO", help="The record that stays.")],
    reason: WhyOption,
    layer: InLayerOption = None,
) -> Edit:
    """Retire a record into another, which takes the values that it lacks."""
    return {"action": "merge", "record_id": record_id, "into": into, "layer": layer, "reason": reason}


@record.command()
@_saving
def restore(
    record_id: IdArgument, reason: WhyOption, anyway: AnywayOption = False, layer: InLayerOption = None
) -> Edit:
    """Bring back a retired or merged record, under its own id."""
    return {"action": "restore", "record_id": record_id, "layer": layer, "reason": reason, "anyway": anyway}


def _typed(settings: list[str] | None, position: str | None, crs: str | None) -> Edit:
    values: dict[str, str] = {}
    for setting in settings or ():
        name, equals, text = (setting if "=" in setting else setting.replace("＝", "=", 1)).partition("=")
        if not equals or not name.strip():
            raise InputError(Message("--set {setting}: write it as FIELD=VALUE.", setting=setting))
        if name in values:
            raise InputError(Message("{field} is given twice. Give it once.", field=name))
        values[name] = text
    if crs and position is None:
        warn(as_warning(Message("--crs says which system --position is in, and was not used.")))
    return {"values": values, "position": position, "crs": crs}
