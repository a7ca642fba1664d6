"""`seisync grid`."""

from dataclasses import asdict
from typing import Annotated

import typer

from seisync.cli.app import JsonOption, OutOption, WorkspaceOption, app, as_note, print_json, print_table, say
from seisync.cli.options import LayersOption, layer_shown, open_workspace
from seisync.cli.summary import marked_if_synthetic
from seisync.language import Message, labelled


@app.command()
def grid(
    out: OutOption,
    year: Annotated[
        int | None,
        typer.Option("--year", help="Use each layer's newest year up to this (default: its newest)."),
    ] = None,
    county: Annotated[
        str | None, typer.Option("--county", metavar="CODE", help="Write only this county or prefecture.")
    ] = None,
    layer: LayersOption = None,
    cell_m: Annotated[int, typer.Option("--cell-m", help="The side of a cell, from 100 to 1000 m.")] = 1000,
    footprints: Annotated[
        bool, typer.Option("--footprints", help="Follow the floor area of building_footprint, not land area.")
    ] = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Put population, economy and buildings on a grid. Its cells have equal areas; --out is .gpkg or .csv."""
    from seisync.grid import build_grid, write_grid
    from seisync.grid.output import check_target

    workspace = open_workspace(folder)
    check_target(out)
    made = build_grid(
        workspace, year=year, county=county, layers=layer or (), cell_m=cell_m, footprints=footprints
    )
    write_grid(made, out)
    cells = made.cells
    summed = {
        name: labelled(name, field.label_zh)
        for each in workspace.layers.values()
        for name, field in each.fields.items()
        if field.sums
    }
    totals = {name: round(cells[name].sum()) for name in summed if name in cells}
    count, area_km2 = cells["cell_id"].nunique(), float(cells["area_km2"].sum())
    if as_json:
        inputs = [asdict(each) for each in made.inputs.values()]
        summary = {"out": out, "cells": count, "rows": len(cells), "area_km2": area_km2, "totals": totals}
        print_json(summary | {"inputs": inputs, "notes": made.notes, "synthetic": made.synthetic})
        return
    size = Message("{count:,} cells of {cell_m} m", count=count, cell_m=cell_m)
    say(
        Message(
            "{cells} cover {area_km2:,.0f} km2. Counties: {counties:,}. Towns: {towns:,}.",
            cells=marked_if_synthetic(size, made.synthetic),
            area_km2=area_km2,
            counties=cells["county_code"].nunique(),
            towns=cells["town_code"].nunique(),
        )
    )
    say()
    used = [
        [layer_shown(workspace, each.layer), each.year, each.run_id, f"{each.coverage:.1%}"]
        for each in made.inputs.values()
    ]
    print_table([Message("layer"), Message("year"), Message("run"), Message("area with figures")], used)
    say()
    width = max((len(f"{total:,}") for total in totals.values()), default=0)
    print_table(
        [Message("figure"), Message("on the grid")],
        [[summed[name], f"{total:{width},}"] for name, total in totals.items()],
    )
    say()
    for note in made.notes:
        say(as_note(note))
    say(
        Message(
            "Wrote {rows:,} rows to {out}. A cell on a border has a row for each side.",
            rows=len(cells),
            out=out,
        )
    )
