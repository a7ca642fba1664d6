"""`copy`: moves a workspace's stores, with their history, between GeoPackage and PostGIS."""

import logging
from contextlib import ExitStack

from seisync import clock
from seisync.errors import InputError, SeisyncError
from seisync.language import Message
from seisync.pipeline.locks import taking_turns
from seisync.store.audit import audit_history
from seisync.store.opening import already_used, holds_runs
from seisync.store.transfer import transfer
from seisync.workspace import Workspace
from seisync.workspace.databases import DEFAULT_SCHEMA, Databases

_log = logging.getLogger(__name__)


def move_stores(workspace: Workspace, url: str | None, schema: str = DEFAULT_SCHEMA) -> list[str]:
    """Copy every store to PostGIS, or with no `url` to GeoPackages, and switch the workspace to the copies.

    The originals are renamed, never deleted. Returns where they now are.
    """
    old, new = workspace.databases, Databases(workspace.root, url, schema)
    if old.backend().place == new.backend().place:
        raise InputError(Message("The workspace already uses {place}.", place=old.backend().place))
    for layer in workspace.layers.values():
        if workspace.store.state_with_edits(layer)[1]:
            raise InputError(
                Message(
                    "{layer} has rows that were edited outside seisync. Run `seisync adopt` first.",
                    layer=layer.name,
                )
            )
    with taking_turns(workspace, "housekeeping"), ExitStack() as originals:
        projects = [None, *old.projects()]
        # Writers wait until the switch, and then find the old store gone.
        sources = [originals.enter_context(old.open(project).writing()) for project in projects]
        with ExitStack() as copies:
            for project, source in zip(projects, sources, strict=True):
                if holds_runs(new.backend(project)):
                    raise InputError(already_used(new.backend(project)))
                store = new.open(project)
                _log.info(Message("Copying to {place}.", place=store.place))
                target = copies.enter_context(store.writing())
                transfer(source, target)
                if audit_history(target).faults != audit_history(source).faults:
                    raise SeisyncError(
                        Message(
                            "The copy in {place} differs from its original. Nothing was switched.",
                            place=store.place,
                        )
                    )
        new.save()
        mark = f"old{clock.now():%y%m%d%H%M%S}"
        return [
            old.backend(project).set_aside(source, mark)
            for project, source in zip(projects, sources, strict=True)
        ]
