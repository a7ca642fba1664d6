"""Each place's kind within its class, by the rules that `PlaceKind` describes.

A kind is never stored. It follows from the name and category, so it holds for imported records too, follows a
rename, and can be redefined without a change to any record.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.columns import contains
from seisync.layers import Layer
from seisync.matching.text import any_of, normalise

KIND_LABEL_ZH = "细类"


def kinds_of(places: pd.DataFrame, layer: Layer) -> pd.Series:
    """The name of each row's kind, from its `name` and any `category`. Empty in a layer without kinds."""
    if not layer.kinds or places.empty:
        return pd.Series(None, places.index, "str")
    texts = places.reindex(columns=["name", "category"]).astype("str").fillna("")
    (name_at, names), (category_at, categories) = (_distinct(texts[it]) for it in texts)
    names = names.str.replace(r"(.)\([^)]*\)?", r"\1", regex=True)
    words = {name: any_of(normalise(kind.words)) for name, kind in layer.kinds.items() if kind.words}
    codes = {name: _any_category(kind.categories) for name, kind in layer.kinds.items() if kind.categories}
    by_name = _first_fits(names, words)
    if (worded := by_name.astype(bool)).any():
        by_name[worded] = _either(_first_fits(_last_unit(names[worded], layer), words), by_name[worded])
    found = _either(by_name[name_at], _first_fits(categories, codes)[category_at])
    return pd.Series(found, places.index, "str").fillna(layer.remaining_kind)


def _distinct(texts: pd.Series) -> tuple[NDArray[np.intp], pd.Series]:
    """The distinct texts in normal form, after the place of each row's among them."""
    places, distinct = texts.factorize()
    return places, pd.Series(normalise(distinct.tolist()), dtype="str")


def _first_fits(texts: pd.Series, patterns: Mapping[str, str]) -> NDArray[Any]:
    """For each text, the name of the first pattern that it contains, or None."""
    found = np.full(len(texts), None, dtype=object)
    for name, pattern in reversed(list(patterns.items())):
        found[contains(texts, pattern).to_numpy()] = name
    return found


def _either(first: NDArray[Any], otherwise: NDArray[Any]) -> NDArray[Any]:
    return np.where(first.astype(bool), first, otherwise)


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
