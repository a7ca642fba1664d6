"""`verify` for the emergency database and every project together."""

from collections.abc import Sequence

from seisync.evaluation.projects.project import Project
from seisync.language import Message, either, show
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
                    "message": Message("Project {project}: {fault}", project=name, fault=fault.message),
                    "remedy": _for_project(fault.remedy, name),
                }
            )
            for fault in found.faults
            if fault not in whole.faults
        ]
    checked = whole.checked | ({"projects": len(heads)} if heads else {})
    return whole.model_copy(update={"faults": faults, "checked": checked, "project_heads": heads})


def _for_project(remedy: str, project: str) -> str:
    """The remedy with `--project` in its commands, which are typed alike in both languages."""
    plain, own = "seisync adopt", f"seisync adopt --project {project}"
    return (
        either(remedy.replace(plain, own), show(remedy, "zh").replace(plain, own))
        if plain in remedy
        else remedy
    )
