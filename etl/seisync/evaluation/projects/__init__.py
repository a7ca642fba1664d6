"""Evaluation projects in a workspace: loading, approval, the sync in both directions, and export."""

from seisync.evaluation.projects.approval import approve_project
from seisync.evaluation.projects.exporting import export_project
from seisync.evaluation.projects.inbox import load_inbox
from seisync.evaluation.projects.loading import load_delivery
from seisync.evaluation.projects.project import Project, open_project
from seisync.evaluation.projects.sync import follow_night, sync_projects

__all__ = [
    "Project",
    "approve_project",
    "export_project",
    "follow_night",
    "load_delivery",
    "load_inbox",
    "open_project",
    "sync_projects",
]
