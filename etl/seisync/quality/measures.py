"""The form in which measurements reach a suite: numbers, each with the same in words."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from seisync.language import Message
from seisync.layers import Layer


class Measure(NamedTuple):
    value: float | None
    """None where it does not apply."""
    words: str
    """What a check shows as `observed`."""
    rows: Sequence[dict[str, Any]] = ()
    """What was counted. A check that fails lists them."""


Measures = dict[str, Measure]
"""By the column that a suite's expectations name."""


@dataclass(frozen=True)
class Summary:
    """One row of measures, ready for the suite that judges it."""

    suite: str
    measures: Measures
    limits: Mapping[str, Any] = field(default_factory=dict)
    """Values for the suite's `$PARAMETER`s, over those in the layer's definition."""
    unchecked: Collection[str] = ()
    """Columns whose checks are left out, and not even reported as not applicable."""


def measure_share(part: int, whole: int, wording: str, **arguments: object) -> Measure:
    """`wording` is a template with the fields `part`, `whole` and `share`, and those of `arguments`."""
    if not whole:
        return Measure(None, Message("nothing to compare"))
    return Measure(part / whole, Message(wording, part=part, whole=whole, share=part / whole, **arguments))


def tolerant(share: float, whole: int, layer: Layer) -> float:
    """A limit on a share, widened so that a handful of rows in a small layer never fails it."""
    return min(1.0, max(share, layer.gates.tolerated_rows / max(whole, 1)) + 1e-9)
