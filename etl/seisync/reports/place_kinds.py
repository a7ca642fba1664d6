"""A layer's records and a step's additions, counted by kind of place."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from seisync.language import Message, either, phrases
from seisync.model import Model
from seisync.records.changes import Change, Row

if TYPE_CHECKING:
    from seisync.records.state import LayerState


class KindCount(Model):
    kind: str
    label: str
    label_zh: str
    records: int
    """In the layer after the step."""
    added: int
    """By the step, whether imported, added or restored."""
    left_out: int
    """New sites that `add_kinds` kept out. They are listed with the rows set aside."""


def count_kinds(after: "LayerState", changes: Iterable[Change], set_aside: Iterable[Row]) -> list[KindCount]:
    """One count for each of the layer's kinds, the commonest first."""
    layer = after.layer
    if not layer.kinds:
        return []
    kinds = dict(zip(after.active, after.kinds.tolist(), strict=True))
    records = Counter(kinds.values())
    added = Counter(kinds.get(c.record_id or "") for c in changes if c.kind in ("import", "add", "restore"))
    left_out = Counter(row.get("kind") for row in set_aside)
    counts = (
        KindCount(
            kind=name,
            label=kind.label,
            label_zh=kind.label_zh,
            records=records[name],
            added=added[name],
            left_out=left_out[name],
        )
        for name, kind in layer.place_kinds.items()
    )
    return sorted(counts, key=lambda count: -count.records)


def kinds_in_words(counts: Sequence[KindCount]) -> list[str]:
    """Sentences for a summary, if the step added or left out anything."""

    def listed(figure: str) -> str:
        return phrases(
            *(
                Message("{what} {n:,}", what=either(count.kind, count.label_zh), n=n)
                for count in counts
                if (n := getattr(count, figure))
            )
        )

    added, left_out, records = map(listed, ("added", "left_out", "records"))
    said: list[str] = [Message("New records by kind: {counts}.", counts=added)] if added else []
    if added and records != added:
        said.append(Message("The layer by kind: {counts}.", counts=records))
    if left_out:
        said.append(
            Message("Left out by add_kinds: {counts}. The report's lists.xlsx has them.", counts=left_out)
        )
    return said
