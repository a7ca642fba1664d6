"""`seisync geocode`."""

from seisync.cli.app import JsonOption, WorkspaceOption, app
from seisync.cli.options import DryRunOption, LayersOption, open_workspace
from seisync.cli.summary import conclude


@app.command()
def geocode(
    layer: LayersOption = None,
    dry_run: DryRunOption = False,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Place records from their addresses. Every run and update does so too."""
    from seisync import pipeline

    workspace = open_workspace(folder)
    conclude(workspace, pipeline.geocode(workspace, layer or (), dry_run=dry_run), as_json)
