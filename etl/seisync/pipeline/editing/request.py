"""What a person asks to be done to one record."""

from typing import Literal

from seisync.errors import InputError
from seisync.language import Message, sentences
from seisync.model import Model
from seisync.records.record import Record

Action = Literal["edit", "add", "retire", "merge", "restore"]


class RecordEdit(Model):
    """One change to one record, as a person typed it.

        RecordEdit(action="edit", record_id="HOS-000012", values={"beds": "120"}, reason="卫健委来函")

    Pass it to `edit_record`.
    """

    action: Action
    """`edit`, `add`, `retire`, `merge` or `restore`."""
    reason: str
    """Why, for the audit trail."""
    record_id: str | None = None
    """The record to change, for every action but `add`."""
    layer: str | None = None
    """The layer. It is needed for `add`, and for an id that several layers have."""
    values: dict[str, str] = {}
    """Texts by a field's name or Chinese label. An empty one empties the field."""
    position: str | None = None
    """`lon,lat`, or east and north, in `crs`."""
    crs: str | None = None
    """The coordinate system of `position`, such as cgcs2000 or gcj02."""
    into: str | None = None
    """For `merge`: the record that stays."""
    anyway: bool = False
    """Add or restore the record although it looks like another."""
    seen: dict[str, int] = {}
    """By record id, how many versions it had when the person saw it. One more since refuses the edit."""
    waive: tuple[str, ...] = ()
    """The names of checks that may fail in this edit."""
    dry_run: bool = False
    """Check the edit and report on it, but record nothing."""


class LookalikeError(InputError):
    """The layer may already have the record that is being added. `RecordEdit.anyway` goes past this."""

    def __init__(self, doubt: str, record: Record) -> None:
        super().__init__(sentences(doubt, Message("If they are two, repeat the command with --anyway.")))
        self.doubt, self.record = doubt, record
