"""Type codes: which scheme a file uses, and which of its rows belong to the layer."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.layers import Layer, builtin_layers
from seisync.layers.profile import MatchProfile
from seisync.reading.headers import Headers, normalise
from seisync.reading.table import listed

_SHAPES = {"tiles": "[0-9]{7}", "amap": "[0-9]{5,6}", "osm": "[a-z_:]+=[^|]+"}
_DIGITS = re.compile("[0-9|]+")
_SHORT_CODE = re.compile(r"\b([0-9]{5})\b", re.ASCII)
_POI_HEADERS = {"poiid", "typecode", "ntype", "newtype", "poitype"}
# Cut to ten characters, as a shapefile has them.
_EXPORT_HEADERS = {"imported_i", "origin", "confirmed_"}


@dataclass(frozen=True)
class TypeVerdict:
    """What the filter makes of each distinct value of a category column."""

    scheme: str | None
    cleaned: dict[str, str]
    kept: list[str] | None
    """None when nothing is filtered."""
    note: str | None = None
    nearby: Sequence[str] = ()
    """The values whose rows are kept too if their names are of the class."""


@dataclass(frozen=True)
class TypeFilter:
    layer: Layer | None
    types: tuple[str, ...] | None
    headers: Headers
    misfiled: bool = False
    """Whether to look for the class under neighbouring codes, as for a kindergarten that has only 140000."""

    def push_down(
        self, where: str, headers: Sequence[str], count: Callable[[str], Mapping[str, int]]
    ) -> tuple[str, list[str], str | None] | None:
        """Lets a database leave the unwanted rows unread."""
        if not (self.types or (self.types is None and self.layer)):
            return None
        header = self.headers.category(
            where, headers, lambda h: pd.Series([*filter(None, count(h))], dtype="str")
        )
        verdict = self.judge(where, headers, count(header)) if header else None
        return (
            None
            if not header or not verdict or verdict.kept is None
            else (header, [*verdict.kept, *verdict.nearby], verdict.scheme)
        )

    def judge(
        self, where: str, headers: Sequence[str], counts: Mapping[str, int], scheme: str | None = None
    ) -> TypeVerdict:
        """`counts` gives the rows of each value, with "" for the rows that have none."""
        codes = {written: _as_code(written) for written in counts if written}
        scheme = scheme or self._scheme(headers, codes, counts)
        cleaned = {written: written for written in codes}
        if scheme in ("amap", "tiles"):
            cleaned |= {written: code for written, code in codes.items() if _DIGITS.fullmatch(code)}
        if scheme == "amap":
            cleaned = {written: _SHORT_CODE.sub(r"0\1", text) for written, text in cleaned.items()}
        wanted, note = self._wanted(where, headers, scheme, cleaned.values())
        if not wanted:
            return TypeVerdict(scheme, cleaned, None, note)
        kept = _fitting(cleaned, wanted, scheme)
        if not (self.misfiled and self.layer and self.types is None and scheme == "amap"):
            return TypeVerdict(scheme, cleaned, kept)
        group = _fitting(cleaned, [code[:2] for code in wanted], scheme)
        unwanted = [it for it in self.layer.matching.excluded_categories if it.isdigit()]
        settled = {*kept, *_fitting(cleaned, unwanted, scheme)}
        return TypeVerdict(scheme, cleaned, kept, nearby=[it for it in group if it not in settled])

    def named_alike(self, names: pd.Series) -> pd.Series:
        """Whether each name has a word of the class, outside brackets. The matcher has the last word."""
        profile = self.layer.matching if self.layer else MatchProfile()
        words = [re.escape(it) for it in (*profile.type_words, *profile.possible_words) if len(it) > 1]
        words += [f"{re.escape(it)}$" for it in profile.name_endings]
        bare = names.str.replace("[(（][^)）]*[)）]", "", regex=True)
        return bare.str.contains("|".join(words), na=False) & bool(words)

    def _scheme(
        self, headers: Sequence[str], codes: Mapping[str, str], counts: Mapping[str, int]
    ) -> str | None:
        from_a_map = bool(_POI_HEADERS & set(map(normalise, headers)))
        rows = sum(counts.values())
        enough = 0.5 * (rows - counts.get("", 0)) if from_a_map else 0.9 * rows
        for scheme, shape in _SHAPES.items():
            fits = re.compile(rf"{shape}(\|{shape})*").fullmatch
            fitting = sum(counts[written] for written, code in codes.items() if fits(code))
            if not fitting or fitting < enough:
                continue
            if from_a_map or scheme == "osm":
                return scheme
            # An agency's own codes may have as many digits, so their shape alone proves nothing.
            layers = [*builtin_layers().values(), *([self.layer] if self.layer else [])]
            known = [entry for layer in layers for entry in layer.types.get(scheme, ())]
            known += [entry for entry in self.types or () if entry.startswith("0")]
            if any(
                code.zfill(6 if scheme == "amap" else 0).startswith(tuple(known)) for code in codes.values()
            ):
                return scheme
        return None

    def _wanted(
        self, where: str, headers: Sequence[str], scheme: str | None, values: Collection[str]
    ) -> tuple[Sequence[str], str | None]:
        if self.types is not None:
            numeric = self.types and all(entry.isdigit() for entry in self.types)
            if numeric and values and not re.search("[0-9]", "".join(values)):
                raise InputError(
                    Message(
                        "{where}: its types are names ({types}), but --types gives codes. Give names, "
                        "or point to the codes with --column category=HEADER.",
                        where=where,
                        types=listed(values, 3),
                    )
                )
            return self.types, None
        # seisync's own export holds one layer already, whatever codes its records came with.
        if self.layer is None or scheme is None or {name[:10] for name in headers} >= _EXPORT_HEADERS:
            return (), None
        if wanted := self.layer.types.get(scheme):
            return wanted, None
        if scheme == "osm":
            return (), Message(
                "The layer {layer} lists no OpenStreetMap tags, so every type was kept.",
                layer=self.layer.name,
            )
        raise InputError(
            Message(
                "{where} holds type codes of the {scheme} scheme ({types}), and the layer {layer} lists "
                "none for it. Give the codes to keep with --types (`types` in a source).",
                where=where,
                scheme=scheme,
                types=listed(values, 5),
                layer=self.layer.name,
            )
        )


def _as_code(written: str) -> str:
    if _DIGITS.fullmatch(written):
        return written
    plain = re.sub(r"\.0+\b", "", unicodedata.normalize("NFKC", written), flags=re.ASCII)
    return re.sub(r"\s*[|;,]\s*", "|", plain)


def _fitting(cleaned: Mapping[str, str], entries: Sequence[str], scheme: str | None) -> list[str]:
    """The values, as written, that hold one of the `entries`."""
    any_entry = "|".join(_pattern(entry, scheme) for entry in entries) or "(?!)"
    # Tencent parts the levels of a type with colons, which OpenStreetMap has inside its keys.
    parting = "[|;]" if scheme else "[|;:]"
    pattern = re.compile(rf"(?:^|{parting})\s*(?:{any_entry})\s*(?:$|{parting})")
    return [written for written, text in cleaned.items() if pattern.search(text)]


def _pattern(entry: str, scheme: str | None) -> str:
    if scheme == "amap" and entry.isdigit():
        return f"{'0?' if len(entry) == 5 else ''}{entry}[0-9]*"
    if entry.endswith("*"):
        return f"{re.escape(entry[:-1])}[^|;]*"
    return re.escape(entry)
