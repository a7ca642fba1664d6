"""The projects' review queues, for those who show them beside the emergency database's."""

from contextlib import suppress

from seisync.errors import SeisyncError
from seisync.evaluation.projects.project import Project
from seisync.workspace import Workspace


def pending_by_project(workspace: Workspace) -> dict[str, int]:
    """How many reviews each project has that need a person, if any. `verify` reports a damaged project."""
    counts = {}
    for name in workspace.databases.projects():
        with suppress(SeisyncError):
            tallies = Project.of(workspace, name).store.tallies()
            counts[name] = sum(count for (_, status), count in tallies.items() if status == "pending")
    return {name: count for name, count in counts.items() if count}
