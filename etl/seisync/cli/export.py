"""`seisync export`."""

from enum import StrEnum
from typing import Annotated

import typer

from seisync.cli.app import OutOption, WorkspaceOption, app, print_table, say, warn
from seisync.cli.options import layer_shown, open_workspace, parse_date
from seisync.errors import InputError
from seisync.language import Message, labelled


class HeaderLanguage(StrEnum):
    EN = "en"
    ZH = "zh"


@app.command()
def export(
    out: OutOption,
    layer: Annotated[str | None, typer.Option("--layer", help="The layer, such as hospital.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every layer, into one .gpkg, .gdb or .xlsx.")
    ] = False,
    mapped: Annotated[
        bool, typer.Option("--mapped", help="Use the agency's own names and codes from seisync.toml.")
    ] = False,
    as_of: Annotated[
        str | None, typer.Option("--as-of", metavar="YYYY-MM-DD", help="The layer at the end of that day.")
    ] = None,
    bom: Annotated[bool, typer.Option("--bom", help="Mark a CSV file as UTF-8, for Excel and WPS.")] = False,
    # Never chosen by the locale, since programs read the columns.
    headers: Annotated[
        HeaderLanguage, typer.Option("--headers", help="zh gives an .xlsx or .csv Chinese headers.")
    ] = HeaderLanguage.EN,
    folder: WorkspaceOption = None,
) -> None:
    """Write a layer's active records, in CGCS2000. --out is .gpkg, .gdb, .shp, .geojson, .xlsx or .csv."""
    from seisync.pipeline import export_database, export_layer
    from seisync.store.field_types import misfit_warnings

    if everything == bool(layer):
        raise InputError(Message("Say what to export: either --layer NAME or --all."))
    workspace, date = open_workspace(folder), parse_date(as_of, "--as-of")
    if layer:
        count, names = (
            export_layer(workspace, layer, out, date, bom=bom, mapped=mapped, headers=headers.value),
            {layer},
        )
    else:
        tables = export_database(workspace, out, date, mapped=mapped, headers=headers.value)
        print_table(
            [Message("Table"), Message("Records")],
            [[layer_shown(workspace, name), f"{rows:,}"] for name, rows in tables.items()],
        )
        count = sum(tables.values())
        names = {name for name, _ in workspace.store.tallies() if name in workspace.layers}
    for name in sorted(names) if date is None else ():
        state, edits = workspace.store.state_with_edits(workspace.layer(name))
        if edits:
            warn(
                Message(
                    "Warning: {edits:,} outside edits are not exported from {layer}. Keep them with `seisync "
                    "adopt`.",
                    edits=len(edits),
                    layer=labelled(name, state.layer.label_zh),
                )
            )
        for misfits in misfit_warnings(state):
            warn(Message("Warning: {warning}", warning=misfits))
        unplaced = sum(row.get("lon") is None for row in state.active.values())
        if unplaced and state.layer.geometry != "none":
            warn(
                Message(
                    "Warning: {unplaced:,} records of {layer} have no position, so a map will not show them.",
                    unplaced=unplaced,
                    layer=labelled(name, state.layer.label_zh),
                )
            )
    if not count:
        warn(
            Message(
                "Warning: there are no records to export. `seisync status` lists the layers that have some."
            )
        )
    if workspace.settings.synthetic:
        say(Message("Wrote {count:,} synthetic records to {out}.", count=count, out=out))
    else:
        say(Message("Wrote {count:,} records to {out}.", count=count, out=out))
