"""The commands that change a workspace's layers."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import CrsOption, JsonOption, LayerOption, WorkspaceOption, app, workspace_folder
from seisync.cli.files import (
    ColumnOption,
    EncodingOption,
    FileArgument,
    HelmertOption,
    RotationOption,
    SheetOption,
    TimezoneOption,
    TypesOption,
    UnitOption,
    YearOption,
    read_options,
)
from seisync.cli.options import (
    CountyOption,
    DateOption,
    DryRunOption,
    LayersOption,
    ProjectOption,
    ReasonOption,
    WaiveOption,
    make_request,
    open_workspace,
    parse_date,
    parse_division,
    waivers_of,
)
from seisync.cli.summary import conclude


class Mode(StrEnum):
    FULL_LOAD = "full-load"
    CHANGE_DETECTION = "change-detection"
    GAP_FILL = "gap-fill"


class Authority(StrEnum):
    POI = "poi"
    REGISTER = "register"


ModeOption = Annotated[
    Mode | None, typer.Option("--mode", help="How to update the layer (default: the configured mode).")
]
DataDateOption = Annotated[
    str | None,
    typer.Option("--data-date", metavar="YYYY-MM-DD", help="The day that the file's contents describe."),
]


@app.command("import")
def import_(
    file: FileArgument,
    layer: LayerOption,
    crs: CrsOption = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="The day from which the table holds.")
    ] = None,
    data_date: DataDateOption = None,
    new_ids: Annotated[
        bool,
        typer.Option("--new-ids", help="Give the records seisync's ids; the file's stay in imported_id."),
    ] = False,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    types: TypesOption = None,
    helmert: HelmertOption = None,
    rotation: RotationOption = None,
    year: YearOption = None,
    unit: UnitOption = None,
    timezone: TimezoneOption = None,
    waive: WaiveOption = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Load an existing table as a layer's baseline. Its ids and extra columns are kept."""
    from seisync.pipeline import import_file
    from seisync.pipeline.runs import leaving_lists_unread

    workspace = open_workspace(folder)
    options = read_options(crs, encoding, sheet, column, types, helmert, rotation, year, unit, timezone)
    waivers = waivers_of(waive, reason)
    with leaving_lists_unread():
        report = import_file(
            workspace,
            file,
            layer,
            options,
            date=parse_date(date),
            data_date=parse_date(data_date, "--data-date"),
            new_ids=new_ids,
            waivers=waivers,
        )
    conclude(workspace, report, as_json)


@app.command()
def run(
    date: DateOption = None,
    layer: LayersOption = None,
    mode: ModeOption = None,
    county: CountyOption = None,
    dry_run: DryRunOption = False,
    waive: WaiveOption = None,
    reason: ReasonOption = None,
    workers: Annotated[
        int | None,
        typer.Option(
            "--workers",
            min=1,
            help="Layers of a large delivery to refresh at once (default: the cores, up to 4).",
        ),
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Run one night from the configured sources."""
    from seisync.api import run_night
    from seisync.orchestration.webhooks import alerting
    from seisync.pipeline.runs import leaving_lists_unread
    from seisync.workers import default_workers

    request = make_request(
        date=parse_date(date),
        layers=layer or (),
        mode=mode and mode.value,
        county=county,
        dry_run=dry_run,
        waivers=waivers_of(waive, reason),
    )
    with alerting(workspace_folder(folder), request) as reports, leaving_lists_unread():
        workspace = open_workspace(folder)
        if request.county:
            parse_division(workspace, request.county)
        reports.append(run_night(workspace, request, workers=workers or default_workers()))
    if workspace.settings.brief.from_magnitude is not None:
        from seisync.orchestration.briefing import brief_after_night

        brief_after_night(workspace, reports[0].run)
    conclude(workspace, reports[0], as_json)


@app.command()
def update(
    file: FileArgument,
    layer: LayerOption,
    mode: ModeOption = None,
    crs: CrsOption = None,
    date: DateOption = None,
    data_date: DataDateOption = None,
    dry_run: DryRunOption = False,
    source: Annotated[
        str | None, typer.Option("--source", metavar="NAME", help="The source that the file counts as.")
    ] = None,
    authority: Annotated[
        Authority | None,
        typer.Option(
            "--authority",
            help="Whether the file is a map or a register "
            "(default: register if it has codes and no positions).",
        ),
    ] = None,
    register: Annotated[
        Path | None,
        typer.Option("--register", metavar="FILE", help="Reconcile the sites with this register."),
    ] = None,
    coverage: Annotated[
        list[str] | None,
        typer.Option(
            "--coverage", metavar="CODE", help="A division that the file covers fully. May be repeated."
        ),
    ] = None,
    county: CountyOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    types: TypesOption = None,
    helmert: HelmertOption = None,
    rotation: RotationOption = None,
    year: YearOption = None,
    unit: UnitOption = None,
    timezone: TimezoneOption = None,
    waive: WaiveOption = None,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Update one layer from one file or folder of tiles. It needs no configuration."""
    from seisync.geo.coverage import Coverage
    from seisync.pipeline import update_from_file
    from seisync.pipeline.runs import leaving_lists_unread

    workspace = open_workspace(folder)
    covered = tuple(parse_division(workspace, code, "--coverage") for code in coverage or ())
    request = make_request(
        mode=mode and mode.value,
        date=parse_date(date),
        data_date=parse_date(data_date, "--data-date"),
        dry_run=dry_run,
        county=county and parse_division(workspace, county),
        waivers=waivers_of(waive, reason),
    )
    with leaving_lists_unread():
        report = update_from_file(
            workspace,
            file,
            layer,
            request,
            read_options(crs, encoding, sheet, column, types, helmert, rotation, year, unit, timezone),
            source=source,
            authority=None if authority is None else authority.value,
            coverage=Coverage(divisions=covered) if covered else None,
            register=register,
        )
    conclude(workspace, report, as_json)


@app.command()
def rollback(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="As `seisync runs` lists them.")],
    reason: ReasonOption = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Reverse a run. Its changes then count as rejected until their evidence changes."""
    from seisync.pipeline import roll_back

    workspace = open_workspace(folder, project)
    conclude(workspace, roll_back(workspace, runs, reason=reason), as_json)


@app.command()
def adopt(
    layer: LayersOption = None,
    discard: Annotated[bool, typer.Option("--discard", help="Put the rows back instead.")] = False,
    reason: ReasonOption = None,
    as_json: JsonOption = False,
    project: ProjectOption = None,
    folder: WorkspaceOption = None,
) -> None:
    """Take rows edited in a GIS into the history. They count as an operator's changes."""
    from seisync.pipeline import adopt_edits

    workspace = open_workspace(folder, project)
    conclude(workspace, adopt_edits(workspace, layer or (), discard=discard, reason=reason), as_json)
