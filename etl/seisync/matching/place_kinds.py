"""Each place's kind within its class, by the rules that `PlaceKind` describes.

A kind is never stored. It follows from the name and category, so it holds for imported records too, follows a
rename, and can be redefined without a change to any record.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from seisync.columns import contains
from seisync.layers import Layer
from seisync.matching.text import any_of, normalise

KIND_LABEL_ZH = "细类"


def kinds_of(places: pd.DataFrame, layer: Layer) -> pd.Series:
    """The name of each row's kind, from its `name` and any `category`. Empty in a layer without kinds."""
    if not layer.kinds or places.empty:
        return pd.Series(None, places.index, "str")
    texts = places.reindex(columns=["name", "category"]).astype("str").fillna("")
    names, categories = (pd.Series(normalise(texts[it].tolist()), places.index, "str") for it in texts)
    names = names.str.replace(r"(.)\([^)]*\)?", r"\1", regex=True)
    words = {name: any_of(normalise(kind.words)) for name, kind in layer.kinds.items() if kind.words}
    codes = {name: _any_category(kind.categories) for name, kind in layer.kinds.items() if kind.categories}
    found = np.full(len(places), None, dtype=object)
    for column, patterns in ((_last_unit(names, layer), words), (names, words), (categories, codes)):
        for name, pattern in patterns.items():
            if (unsorted := pd.isna(found)).any():
                found[unsorted & contains(column, pattern).to_numpy()] = name
    return pd.Series(found, places.index, "str").fillna(layer.remaining_kind)


def kinds_of_rows(rows: Iterable[Mapping[str, Any]], layer: Layer) -> pd.Series:
    """The same for records, or the values of changes, in their order."""
    given = [(row.get("name"), row.get("category")) for row in rows]
    return kinds_of(pd.DataFrame(given, columns=["name", "category"]), layer)


def kind_column(taken: Collection[str]) -> str:
    """What to call the column of kinds. A field or an imported column called `kind` keeps its name."""
    column, lower = "kind", {name.casefold() for name in taken}
    while column in lower:
        column = f"place_{column}"
    return column


def _last_unit(names: pd.Series, layer: Layer) -> pd.Series:
    if not layer.matching.type_words:
        return names
    word = any_of(normalise(layer.matching.type_words))
    # Marked first, so that a type word which holds another, as 公安分局 does 分局, counts once.
    marked = names.str.replace(f"({word})", "\\1\n", regex=True)
    return marked.str.replace(r"(?s)^.*\n([^\n]*\n)", r"\1", regex=True).str.replace("\n", "")


def _any_category(categories: Collection[str]) -> str:
    levels = (f"{it}[0-9]*" if it.isdigit() else re.escape(it) for it in normalise(list(categories)))
    return f"(?:^|[|;])(?:{'|'.join(levels)})(?:$|[|;])"
