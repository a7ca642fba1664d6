"""Which layers changed since Airflow was last told, whoever changed them."""

import json

from seisync.files import write_text
from seisync.sources.pulled import recall
from seisync.workspace import Workspace

_TOLD = "announced.json"


def newly_changed(workspace: Workspace) -> list[str]:
    """The layers with a step since the last call. Losing the note of that call only repeats an event."""
    path = workspace.reports / _TOLD
    told = recall(path)
    heads = {step.layer: step.id for step in workspace.store.steps() if step.status == "published"}
    write_text(path, json.dumps(heads))
    return [layer for layer, head in heads.items() if told.get(layer) != head]
