"""A workspace: a folder with its configuration, inbox, snapshots, reports and database."""

from seisync.workspace.folder import Workspace
from seisync.workspace.settings import Settings

__all__ = ["Settings", "Workspace"]
