"""A link: what one source last said of one record, by which the pair is found again."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from seisync.records.record import Holder

LinkStatus = Literal[
    "present",  # the source listed the record when it last covered its area
    "absent",
    "deleted",  # a catalogue has withdrawn the event
]
LINKED_COLUMNS = ("name", "county_code", "lon", "lat")

# In a source record under review: the whole link that publishing it will make.
_READY_LINK = "_link"


def link_key(source: str, record_id: str) -> str:
    return f"{source}/{record_id}"


class Link(dict[str, Any]):
    """A link as it is stored: the members below, and the source's own values by column.

    Those are `LINKED_COLUMNS`, so that the pair is rechecked without trusting the source's id. For an event
    they are the catalogue's whole origin. A link is never altered; each method gives a new one.
    """

    __slots__ = ()

    @classmethod
    def of(cls, source: str, authority: str, record_id: str, source_record: Mapping[str, Any]) -> Self:
        """The link between a record and the source record that is listed for it."""
        if ready := source_record.get(_READY_LINK):
            return cls(ready, record_id=record_id)
        seen = {column: source_record[column] for column in LINKED_COLUMNS if column in source_record}
        ends = {"source": source, "source_id": source_record["id"], "record_id": record_id}
        return cls(ends | seen, authority=authority, status="present")

    @property
    def source(self) -> str:
        return str(self["source"])

    @property
    def record_id(self) -> str:
        return str(self["record_id"])

    @property
    def authority(self) -> str:
        return str(self["authority"])

    @property
    def giver(self) -> Holder:
        return Holder(self.authority, self.source)

    @property
    def status(self) -> LinkStatus:
        status: LinkStatus = self["status"]
        return status

    @property
    def key(self) -> str:
        return link_key(self.source, self.record_id)

    def with_values(self, values: Mapping[str, Any]) -> "Link":
        return Link({**self, **values})

    def with_status(self, status: LinkStatus) -> "Link":
        return Link(self, status=status)

    def carried_by(self, source_record: Mapping[str, Any]) -> dict[str, Any]:
        """The source record with this link inside it, for `Link.of` to take out once the record has an id."""
        return {**source_record, _READY_LINK: dict(self)}
