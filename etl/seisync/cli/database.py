"""`seisync copy`."""

from typing import Annotated

import typer

from seisync.cli.app import WorkspaceOption, app, say
from seisync.cli.running import open_workspace

SchemaOption = Annotated[str, typer.Option("--schema", help="The PostGIS schema to keep the store in.")]


@app.command()
def copy(
    to: Annotated[
        str, typer.Option("--to", metavar="URL", help="postgresql://USER@HOST/DATABASE, or geopackage.")
    ],
    schema: SchemaOption = "seisync",
    folder: WorkspaceOption = None,
) -> None:
    """Move the workspace's databases, with their history, between GeoPackage and PostGIS."""
    from seisync.pipeline.relocation import move_stores

    aside = move_stores(open_workspace(folder), None if to.lower() in ("geopackage", "gpkg") else to, schema)
    say(f"The workspace now uses {open_workspace(folder).store.place}.")
    say(f"The originals are kept until you delete them: {', '.join(aside)}.")
