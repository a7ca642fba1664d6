"""`seisync risk` and `seisync risk scenario`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import (
    JsonOption,
    WorkspaceOption,
    app,
    as_note,
    as_warning,
    print_json,
    print_table,
    say,
)
from seisync.cli.help import Commands
from seisync.cli.options import layer_shown, open_workspace
from seisync.cli.words import heading, word
from seisync.language import Message

if TYPE_CHECKING:
    from seisync.risk import Inputs

CountyOption = Annotated[
    str | None, typer.Option("--county", metavar="CODE", help="Assess only this county or prefecture.")
]

risk = Commands()
app.add_typer(risk, name="risk")


@risk.callback(invoke_without_command=True)
def assess_risk(
    context: typer.Context,
    check: Annotated[bool, typer.Option("--check", help="Only list the inputs and their state.")] = False,
    county: CountyOption = None,
    project: Annotated[
        str | None,
        typer.Option(
            "--project",
            metavar="NAME",
            help="Use this evaluation project's tables 38 to 41, and give spectra.",
        ),
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Compute hazard and risk from the databases. Each run writes a new version of the results."""
    if context.invoked_subcommand:
        source = context.get_parameter_source("folder")
        if check or county or project or as_json or (source and source.name == "COMMANDLINE"):
            raise typer.BadParameter(Message("Put the options after `scenario`."))
        return
    from seisync.risk import assess, gather_inputs, write_assessment
    from seisync.risk.output import remark_of

    inputs = gather_inputs(open_workspace(folder), county=county, project=project)
    if not as_json:
        _print_checklist(inputs)
    inputs.require()
    written = None if check else write_assessment(assess(inputs))
    if as_json:
        items = [asdict(item) for item in inputs.items.values()]
        print_json(
            {
                "folder": written,
                "remark": remark_of(inputs),
                "inputs": items,
                "notes": [*inputs.warnings, *inputs.notes],
            }
        )
    else:
        say(_wrote(written, inputs) if written else Message("The inputs are ready."))


@risk.command()
def scenario(
    lon: Annotated[float, typer.Option("--lon", help="The epicentre's longitude, in CGCS2000.")],
    lat: Annotated[float, typer.Option("--lat", help="Its latitude.")],
    magnitude: Annotated[float, typer.Option("--magnitude", help="Ms, from 4 to 9.")],
    strike: Annotated[float, typer.Option("--strike", help="Degrees clockwise from north.")],
    county: CountyOption = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Estimate one earthquake's losses. The facilities in each intensity zone are listed."""
    from seisync.risk import estimate_scenario, gather_inputs, write_scenario
    from seisync.risk.output import remark_of, rows_of

    inputs = gather_inputs(open_workspace(folder), county=county, hazard=False)
    found = estimate_scenario(inputs, lon, lat, magnitude, strike)
    written = write_scenario(found)
    zones = rows_of(found.zones)
    if as_json:
        print_json({"folder": written, "remark": remark_of(inputs), "zones": zones, "notes": found.notes})
        return
    shown = ["intensity", "population", "deaths", "injuries", "direct_loss_yuan"]
    print_table(
        [heading(column) for column in shown],
        [[Message("no data") if row[it] is None else f"{row[it]:,.0f}" for it in shown] for row in zones],
    )
    for note in found.notes:
        say(as_note(note))
    say(_wrote(written, inputs))


def _wrote(folder: Path, inputs: "Inputs") -> str:
    from seisync.risk.output import remark_of

    return Message("Wrote {path} ({remark}).", path=folder / "report.html", remark=remark_of(inputs))


def _print_checklist(inputs: "Inputs") -> None:
    rows = []
    for item in inputs.items.values():
        if item.present:
            state = "incomplete" if item.problem else "ready"
        else:
            state = "missing" if item.problem else "unused"
        covered = None if item.coverage is None else f"{item.coverage:.1%}"
        rows.append(
            [
                layer_shown(inputs.workspace, item.name),
                word(state),
                item.run_id,
                item.age_days,
                item.year,
                covered,
            ]
        )
    print_table(
        [
            Message("input"),
            Message("state"),
            Message("run"),
            Message("days old"),
            Message("year"),
            Message("area covered"),
        ],
        rows,
    )
    for warning in inputs.warnings:
        say(as_warning(warning))
    for note in inputs.notes:
        say(as_note(note))
