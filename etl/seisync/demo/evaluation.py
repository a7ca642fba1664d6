"""The demo's evaluation project: delivered to the inbox, checked, loaded and synced."""

from collections.abc import Iterator

from seisync.demo.evaluation_project import build_project
from seisync.errors import SeisyncError
from seisync.evaluation import write_database
from seisync.evaluation.projects import load_delivery, sync_projects
from seisync.evaluation.projects.inbox import FOLDER
from seisync.reports import RunReport
from seisync.workspace import Workspace


def run_project(workspace: Workspace, actor: str) -> Iterator[tuple[str, RunReport]]:
    folder = workspace.inbox / FOLDER
    database = build_project(folder)
    write_database(database, path := folder / f"{database.name}.gpkg")
    loaded = load_delivery(workspace, path, actor=actor)
    if loaded.report is None:
        raise SeisyncError(f"The synthetic project did not pass its check. See {loaded.check_page}.")
    yield f"The evaluation project {database.name} is loaded. {loaded.check.verdict_in('en')}", loaded.report
    for synced in sync_projects(workspace, actor=actor):
        if synced.error:
            raise synced.error
        if synced.report:
            yield "Earthquakes and faults are synced into it", synced.report
