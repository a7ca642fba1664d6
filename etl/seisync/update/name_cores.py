"""What is distinctive in a name: no division, no word for the class, and nothing in brackets."""

import re
from collections.abc import Sequence
from functools import cache

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.cache import Cache, current_cache
from seisync.columns import as_arrow, from_arrow
from seisync.layers import Layer
from seisync.matching.places import gazetteer
from seisync.matching.text import any_of, normalise

MANY = 2000
"""Fewer names are worked out sooner one by one than as a column, or than their table is read and written."""


def cores_of(names: Sequence[str], layer: Layer) -> list[str]:
    without, places, names = _common(_class_words(layer)).sub, gazetteer(), normalise(names)
    rests = places.split_all(names)[1] if len(names) >= MANY else [places.split(name)[1] for name in names]
    return [without("", rest) for rest in rests]


def remembered_cores(names: pd.Series, layer: Layer, kept_as: str) -> pd.Series:
    """`cores_of`, worked out only for the names that the last list `kept_as` did not have."""
    store = current_cache() if len(names) >= MANY else Cache()
    key, names = [layer.name, kept_as, _class_words(layer)], names.astype("str").fillna("")
    kept = store.read("name-cores", key)
    cores = pd.Series(None, names.index, "str")
    if kept is not None:
        cores = from_arrow(kept["core"].take(pc.index_in(as_arrow(names), kept["name"])), names.index)
    if (is_new := cores.isna()).any():
        codes, new = pd.factorize(names[is_new])
        worked_out = as_arrow(cores_of(new.to_numpy().tolist(), layer)).take(codes)
        cores = cores.fillna(from_arrow(worked_out, names.index[is_new]))
        store.write("name-cores", key, pa.table({"name": as_arrow(names), "core": as_arrow(cores)}))
    return cores


def _class_words(layer: Layer) -> tuple[str, ...]:
    of_kinds = [word for kind in layer.kinds.values() for word in kind.words]
    return (*layer.matching.type_words, *layer.matching.possible_words, *of_kinds)


@cache
def _common(words: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(rf"{any_of(words)}|第|\(.*")
