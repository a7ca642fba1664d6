"""The demo's evaluation project: built, checked, loaded and synced."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from seisync.demo.evaluation_project import build_project
from seisync.errors import SeisyncError
from seisync.evaluation.projects import sync_projects
from seisync.evaluation.projects.loading import load_database
from seisync.language import Message
from seisync.reports import RunReport
from seisync.workspace import Workspace


def run_project(workspace: Workspace, actor: str) -> Iterator[tuple[str, RunReport]]:
    # Writing 85 layers to a file and reading them back would take longer than all the rest.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "synthetic-project")
        database = build_project(folder)
        loaded = load_database(workspace, database, folder, actor=actor)
    if loaded.report is None:
        raise SeisyncError(
            Message(
                "The synthetic project did not pass its check. See {page}.",
                page=loaded.check_page,
            )
        )
    yield (
        Message(
            "The evaluation project {project} is loaded. {verdict}",
            project=database.name,
            verdict=loaded.check.verdict,
        ),
        loaded.report,
    )
    for synced in sync_projects(workspace, actor=actor):
        if synced.error:
            raise synced.error
        if synced.report:
            yield Message("Earthquakes and faults are synced into it"), synced.report
