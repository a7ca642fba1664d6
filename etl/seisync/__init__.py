"""Keeps an earthquake agency's emergency databases current.

    import seisync

    workspace = seisync.open_workspace("shanxi")
    print(seisync.run_night(workspace).verdict)

Each name is loaded when it is first used, so importing the package costs nothing.
docs/how-to/python.md has more.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seisync.api import (
        add_rule,
        audit_period,
        create_workspace,
        decide_reviews,
        edit_record,
        export_layer,
        list_reviews,
        list_rules,
        make_brief,
        match_records,
        measure_completeness,
        open_workspace,
        preview_rule,
        read_file,
        revoke_rule,
        run_night,
        update_layer,
        verify_workspace,
    )
    from seisync.errors import BlockedError, ConflictError, InputError, SeisyncError, TransientError
    from seisync.pipeline import Decision, RecordEdit, Request
    from seisync.reading import ReadOptions
    from seisync.records.rules import Conditions
    from seisync.risk.earthquake import Earthquake
    from seisync.workspace import Workspace

__version__ = "0.1.0"
__all__ = [
    "BlockedError",
    "Conditions",
    "ConflictError",
    "Decision",
    "Earthquake",
    "InputError",
    "ReadOptions",
    "RecordEdit",
    "Request",
    "SeisyncError",
    "TransientError",
    "Workspace",
    "add_rule",
    "audit_period",
    "create_workspace",
    "decide_reviews",
    "edit_record",
    "export_layer",
    "list_reviews",
    "list_rules",
    "make_brief",
    "match_records",
    "measure_completeness",
    "open_workspace",
    "preview_rule",
    "read_file",
    "revoke_rule",
    "run_night",
    "update_layer",
    "verify_workspace",
]

_CLASS_HOMES = {
    "Conditions": "records.rules",
    "Decision": "pipeline",
    "Earthquake": "risk.earthquake",
    "RecordEdit": "pipeline",
    "Request": "pipeline",
    "ReadOptions": "reading",
    "Workspace": "workspace",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'seisync' has no attribute {name!r}")
        home = _CLASS_HOMES.get(name, "errors" if name.endswith("Error") else "api")
        return getattr(import_module(f"seisync.{home}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
