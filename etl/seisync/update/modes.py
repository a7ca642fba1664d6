"""The three update modes: small policies over one pairing and one plan."""

from collections.abc import Mapping
from dataclasses import dataclass

from seisync.layers import Mode
from seisync.records.changes import ChangeKind

_ADDING: frozenset[ChangeKind] = frozenset({"add", "restore", "locate", "fill", "match"})


@dataclass(frozen=True)
class ModeRules:
    kinds: frozenset[ChangeKind]
    """The only kinds of change that the mode may propose."""
    fills_any_record: bool = False
    """Whether empty attributes are filled even on a record that a stronger source supplied."""


MODES: Mapping[Mode, ModeRules] = {
    "full-load": ModeRules(_ADDING),
    "gap-fill": ModeRules(_ADDING, fills_any_record=True),
    "change-detection": ModeRules(_ADDING | {"update", "rename", "move", "reshape", "retire", "merge"}),
}
