"""Finds the layers and projects that changed since Airflow's Assets last had an event for them."""

import json

from seisync.evaluation.projects import open_project
from seisync.files import write_text
from seisync.sources.pulled import recall
from seisync.workspace import Workspace

_TOLD, _TOLD_OF_PROJECT = "announced.json", "announced-project.json"


def newly_changed(workspace: Workspace) -> list[str]:
    """The layers with a step since the last call. Losing the note of that call only repeats an event."""
    path = workspace.reports / _TOLD
    told = recall(path)
    heads = {step.layer: step.id for step in workspace.store.steps() if step.status == "published"}
    write_text(path, json.dumps(heads))
    return [layer for layer, head in heads.items() if told.get(layer) != head]


def newly_changed_project(workspace: Workspace) -> str | None:
    """The project named in `[risk]`, if it has a step since the last call. No other bears on the risk."""
    name, path = workspace.settings.risk.project, workspace.reports / _TOLD_OF_PROJECT
    if name is None or name not in workspace.project_names():
        return None
    history = open_project(workspace, name).store.steps()
    # Approving a project alters no record, but does alter what the risk report says of it.
    steps = [step.hash for step in history if step.status == "published" or step.kind == "decision"]
    if recall(path) == (head := {name: steps[-1:]}):
        return None
    write_text(path, json.dumps(head))
    return name
