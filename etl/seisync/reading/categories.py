"""Type codes: which scheme a file uses, and which of its rows belong to the layer."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from seisync.errors import InputError
from seisync.layers import Layer, builtin_layers
from seisync.reading.headers import Headers, normalise
from seisync.reading.table import listed
from seisync.reading.text import narrow

_SHAPES = {"tiles": "[0-9]{7}", "amap": "[0-9]{5,6}", "osm": "[a-z_:]+=[^|]+"}
_POI_HEADERS = {"poiid", "typecode", "ntype", "newtype", "poitype"}
# Cut to ten characters, as a shapefile has them.
_EXPORT_HEADERS = {"imported_i", "origin", "confirmed_"}


@dataclass(frozen=True)
class Verdict:
    """What the filter makes of each distinct value of a category column."""

    cleaned: pd.Series
    kept: list[str] | None
    """None when nothing is filtered."""
    note: str | None = None


@dataclass(frozen=True)
class TypeFilter:
    layer: Layer | None
    types: tuple[str, ...] | None
    headers: Headers

    def push_down(
        self, place: str, headers: Sequence[str], count: Callable[[str], pd.Series]
    ) -> tuple[str, list[str]] | None:
        """Lets a database leave the unwanted rows unread."""
        if not (self.types or (self.types is None and self.layer)):
            return None
        header = self.headers.category(
            place, headers, lambda h: count(h).index.drop("", errors="ignore").to_series()
        )
        kept = self.judge(place, headers, count(header)).kept if header else None
        return None if header is None or kept is None else (header, kept)

    def judge(
        self, place: str, headers: Sequence[str], counts: pd.Series, scheme: str | None = None
    ) -> Verdict:
        """`counts` gives the rows of each value, with "" for the rows that have none."""
        written = counts.index.drop("", errors="ignore").astype("str").to_series()
        codes = (
            narrow(written)
            .str.replace(r"\.0+\b", "", regex=True)
            .str.replace(r"\s*[|;,]\s*", "|", regex=True)
        )
        scheme = scheme or self._scheme(headers, codes, counts)
        cleaned = written
        if scheme in ("amap", "tiles"):
            cleaned = codes.where(codes.str.fullmatch("[0-9|]+"), written)
        if scheme == "amap":
            cleaned = cleaned.str.replace(r"\b([0-9]{5})\b", r"0\1", regex=True)
        wanted, note = self._wanted(place, headers, scheme, cleaned)
        if not wanted:
            return Verdict(cleaned, None, note)
        pattern = "|".join(_pattern(entry, scheme) for entry in wanted)
        return Verdict(
            cleaned, cleaned.index[cleaned.str.contains(rf"(?:^|[|;])\s*(?:{pattern})\s*(?:$|[|;])")].tolist()
        )

    def _scheme(self, headers: Sequence[str], codes: pd.Series, counts: pd.Series) -> str | None:
        rows = counts[codes.index]
        from_a_map = bool(_POI_HEADERS & set(map(normalise, headers)))
        layers = [*builtin_layers().values(), *([self.layer] if self.layer else [])]
        for scheme, shape in _SHAPES.items():
            fitting = rows[codes.str.fullmatch(rf"{shape}(\|{shape})*")].sum()
            if not fitting or fitting < (0.5 * rows.sum() if from_a_map else 0.9 * counts.sum()):
                continue
            # An agency's own codes may have as many digits, so their shape alone proves nothing.
            known = [entry for layer in layers for entry in layer.types.get(scheme, ())]
            known += [entry for entry in self.types or () if entry.startswith("0")]
            padded = codes.str.zfill(6) if scheme == "amap" else codes
            if from_a_map or scheme == "osm" or padded.str.startswith(tuple(known)).any():
                return scheme
        return None

    def _wanted(
        self, place: str, headers: Sequence[str], scheme: str | None, values: pd.Series
    ) -> tuple[Sequence[str], str | None]:
        if self.types is not None:
            numeric = self.types and all(entry.isdigit() for entry in self.types)
            if numeric and len(values) and not values.str.contains("[0-9]").any():
                raise InputError(
                    f"{place}: its types are names ({listed(values, 3)}), but --types gives codes. "
                    "Give names, or point to the codes with --column category=HEADER."
                )
            return self.types, None
        # seisync's own export holds one layer already, whatever codes its records came with.
        if self.layer is None or scheme is None or {name[:10] for name in headers} >= _EXPORT_HEADERS:
            return (), None
        if wanted := self.layer.types.get(scheme):
            return wanted, None
        if scheme == "osm":
            return (), f"The layer {self.layer.name} lists no OpenStreetMap tags, so every type was kept."
        raise InputError(
            f"{place} holds type codes of the {scheme} scheme ({listed(values, 5)}), and the layer "
            f"{self.layer.name} lists none for it. Give the codes to keep with --types (`types` in a source)."
        )


def _pattern(entry: str, scheme: str | None) -> str:
    if scheme == "amap" and entry.isdigit():
        return f"{'0?' if len(entry) == 5 else ''}{entry}[0-9]*"
    if entry.endswith("*"):
        return f"{re.escape(entry[:-1])}[^|;]*"
    return re.escape(entry)
