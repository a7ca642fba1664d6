"""`seisync init` and `copy`: making a workspace, and moving its databases."""

from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import WorkspaceOption, app, say
from seisync.cli.options import open_workspace
from seisync.language import Message, listing

SchemaOption = Annotated[str, typer.Option("--schema", help="The PostGIS schema to keep the store in.")]


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make it in.")],
    region: Annotated[
        str,
        typer.Option(
            "--region", metavar="CODE", help="The region's division code, such as 140000 for Shanxi."
        ),
    ],
    database: Annotated[
        str | None,
        typer.Option("--database", metavar="URL", help="Use PostGIS: postgresql://USER@HOST/DATABASE."),
    ] = None,
    schema: SchemaOption = "seisync",
    samples: Annotated[
        bool, typer.Option("--samples", help="Also write the tutorial's synthetic files into DIR/samples.")
    ] = False,
) -> None:
    """Make a workspace with a commented configuration."""
    from seisync.geo.history.table import LAST_YEAR
    from seisync.workspace import Workspace

    if samples:
        _init_with_samples(folder, region, database, schema)
        return
    workspace = Workspace.create(folder, region, database, schema)
    say(
        Message(
            "Made a workspace for {region} in {root}. Next:",
            region=workspace.region.name,
            root=workspace.root,
        )
    )
    say(
        Message(
            "seisync import FILE --layer LAYER -w {folder}   loads a table that you already have",
            folder=folder,
        ),
        indent=2,
    )
    say(
        Message(
            "seisync update FILE --layer LAYER -w {folder}   updates a layer from one file", folder=folder
        ),
        indent=2,
    )
    say(Message("For nightly runs, name your sources in {file}.", file=folder / "seisync.toml"))
    if workspace.region.has_boundaries:
        say(
            Message(
                "Division names and codes to {year} are built in, and so are county outlines for checking "
                "positions. To use your own, see [region] in that file.",
                year=LAST_YEAR,
            )
        )
    else:
        say(
            Message(
                "Division names and codes to {year} are built in, but no outline of {region} is. To check "
                "positions, give boundaries in [region].",
                year=LAST_YEAR,
                region=workspace.region.name,
            )
        )


def _init_with_samples(folder: Path, region: str, database: str | None, schema: str) -> None:
    from seisync.demo import samples
    from seisync.geo.region import Region
    from seisync.workspace import Workspace

    # Both refusals come first, so that neither leaves a workspace behind.
    world = samples.build_samples(Region(region))
    samples.refuse_to_replace(folder)
    workspace = Workspace.create(folder, region, database, schema)
    table, *deliveries = samples.write_samples(world, workspace.root)
    say(
        Message(
            "Made a workspace for {region} in {root}, with synthetic files to practise on:",
            region=workspace.region.name,
            root=workspace.root,
        )
    )
    say(Message("{file}   an agency's old table of middle schools, in CGCS2000", file=table), indent=2)
    for delivery in deliveries:
        say(Message("{file}   a delivery from a map, in GCJ-02", file=delivery), indent=2)
    say(Message("The schools are made up, so keep real data in another workspace."))
    say(Message("Next, go into {folder} and load the table, as the tutorial does:", folder=folder))
    command = ["seisync", "import", str(table), "--layer", samples.LAYER, "--crs", "cgcs2000"]
    say(" ".join(command), indent=2)


@app.command()
def copy(
    to: Annotated[
        str, typer.Option("--to", metavar="URL", help="postgresql://USER@HOST/DATABASE, or geopackage.")
    ],
    schema: SchemaOption = "seisync",
    folder: WorkspaceOption = None,
) -> None:
    """Move the databases between GeoPackage and PostGIS. Their history goes with them."""
    from seisync.pipeline.maintenance.relocation import move_stores

    aside = move_stores(open_workspace(folder), None if to.lower() in ("geopackage", "gpkg") else to, schema)
    say(Message("The workspace now uses {store}.", store=open_workspace(folder).store.place))
    say(Message("The originals are kept until you delete them: {originals}.", originals=listing(aside)))
