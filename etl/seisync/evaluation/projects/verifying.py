"""`verify` for the emergency database and every project together."""

from collections.abc import Sequence

from seisync.evaluation.projects.project import Project
from seisync.language import Message
from seisync.pipeline.verify import Verification, verify_workspace
from seisync.workspace import Workspace


def verify_everything(workspace: Workspace, expected: Sequence[str] = ()) -> Verification:
    """Each project has a chain of its own. `expected` is about the emergency database's."""
    whole = verify_workspace(workspace, expected)
    if (
        any(fault.kind == "database" and not fault.layer for fault in whole.faults)
        and workspace.databases.url
    ):
        return whole
    faults, heads = list(whole.faults), {}
    for name in workspace.project_names():
        found = verify_workspace(Project.of(workspace, name), hash_snapshots=False)
        heads[name] = found.head
        faults += [
            fault.model_copy(
                update={
                    "message": Message("Project {name}: {message}", name=name, message=fault.message),
                    "remedy": fault.remedy.replace("seisync adopt", f"seisync adopt --project {name}"),
                }
            )
            for fault in found.faults
            if fault not in whole.faults
        ]
    checked = whole.checked | ({"projects": len(heads)} if heads else {})
    return whole.model_copy(update={"faults": faults, "checked": checked, "project_heads": heads})
