"""Entries on their way from the process that prepared them to the one that matches them."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from seisync.matching.entries import Context, Entries
from seisync.matching.stored_names import to_arrow


class Parcel(NamedTuple):
    """It can be pickled. `Entries` cannot, because its names are rows of one process's table."""

    forms: pa.Table
    others: dict[str, Any]
    """The fields that hold no names."""

    @staticmethod
    def of(entries: Entries) -> "Parcel":
        others = {it.name: getattr(entries, it.name) for it in fields(entries)}
        del others["name"], others["forms"]
        return Parcel(to_arrow(entries.forms.text, entries.forms), others)

    def opened(self, context: Context) -> Entries:
        forms = context.parser.adopt(self.forms)
        return Entries(name=forms.take(np.arange(len(self.others["ids"]))), forms=forms, **self.others)
