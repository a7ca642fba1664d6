"""Which of the standard's tables a layer or sheet is, and which field each of its columns holds."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from seisync.evaluation.database import GEOMETRY
from seisync.evaluation.dictionary import FieldSpec, tables

GEOMETRY_LABEL = "几何图形"
GUIDE_SHEET = "填写说明"
_GEOMETRY_HEADERS = (GEOMETRY, GEOMETRY_LABEL, "wkt", "geom", "the_geom", "shape")
_KEPT_BY_A_GIS = re.compile(r"(?i)(objectid|fid|oid)(_1|_seisync|_)?|shape_(length|leng|le_1|area|ar_1)")
_BRACKETS = re.compile(r"\s*[(（\[]([^)）\]]*)[)）\]]")
_PROJECT_PREFIX = re.compile(r"^[0-9]{6}[0-9A-Za-z#]{16}[-_ ]*")
# Appendix B splits each geohazard's zones into a layer for every level of acceleration.
_ACCELERATION = re.compile(r"[-_ (（]*0?[._]?[0-9]{2}g[)）]?$")
_SHEET_NAME_CHARACTERS = 31
_DBF_NAME_BYTES = 10
_LEAST_FIT = 0.6


@dataclass(frozen=True)
class Columns:
    fields: dict[str, str]
    """The header of each field that was found, and of `geometry` if it is written in a column."""
    by_position: dict[str, str]
    """Those of `fields` whose shortened headers only the order of the columns tells apart."""
    unclear: dict[str, tuple[str, ...]]
    """Shortened headers, with the fields that each could stand for."""


@lru_cache(maxsize=16_384)
def folded(name: str) -> str:
    """A name without case, width, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name[:200]).casefold())


def bracketed(header: str) -> list[str]:
    return _BRACKETS.findall(header)


def is_kept_by_a_gis(header: str) -> bool:
    """Whether this is a row number, length or area that a GIS adds to every layer."""
    return bool(_KEPT_BY_A_GIS.fullmatch(header))


def is_header(text: str) -> bool:
    return any(spelling in _every_header() for spelling in _spellings(text))


def table_named(name: str) -> int | None:
    """The table that a layer, sheet or file is called after, as in `borehole` or `表30 钻孔基本信息`."""
    text = folded(_ACCELERATION.sub("", _PROJECT_PREFIX.sub("", name)))
    if text in _table_names():
        return _table_names()[text]
    # 53 50年超越概率… runs together, so the number is tried with both digits and with one.
    for digits in (2, 1):
        found = re.fullmatch(rf"(表|table|tab|t)?([0-9]{{{digits}}})(.*)", text)
        if found and int(found[2]) in tables():
            if found[3] in _table_names():
                return _table_names()[found[3]]
            if found[1] and not found[3]:
                return int(found[2])
    return None


def tables_fitting(headers: Sequence[str]) -> list[int]:
    """The tables whose fields these headers resemble most, if they resemble any."""
    given = [header for header in headers if not is_kept_by_a_gis(header)]
    fits = {}
    for number, spec in tables().items():
        found = len(match_columns(number, given).fields.keys() - {GEOMETRY})
        fits[number] = found / (len(spec.fields) + len(given) - found)
    best = max(fits.values())
    return [number for number, fit in fits.items() if fit == best >= _LEAST_FIT]


def match_columns(
    number: int, headers: Sequence[str], other_rows: Mapping[str, Sequence[str]] | None = None
) -> Columns:
    """`other_rows` gives all that heads a column, where a sheet names it in two languages."""
    known, fields = _headers(number), dict[str, str]()
    # A field's own name comes before a label or an alias, wherever it stands.
    for header in sorted(headers, key=lambda header: header not in tables()[number].fields):
        texts = (header, *reversed((other_rows or {}).get(header, ())))
        spellings = (spelling for text in texts for spelling in _spellings(text))
        name = next((known[spelling] for spelling in spellings if spelling in known), None)
        if name is not None:
            fields.setdefault(name, header)
    left, lacking = _unmatched(number, headers, fields)
    if any(_could_be(header, lacking, number) for header in left):
        # Among shortened names, Gamma100a1 may be that field or what is left of Gamma100a10.
        cuts = {cut for spec in lacking for cut in _cuts(spec.name, spec.name_zh)}
        fields = {name: header for name, header in fields.items() if header.casefold() not in cuts}
        left, lacking = _unmatched(number, headers, fields)
    by_position, unclear = dict[str, str](), dict[str, tuple[str, ...]]()
    for group in _groups({header: _could_be(header, lacking, number) for header in left}):
        names = [spec.name for spec in lacking if any(spec.name in each for each in group.values())]
        pairs = dict(zip(names, group, strict=False))
        if len(names) == len(group) and all(name in group[header] for name, header in pairs.items()):
            fields |= pairs
            by_position |= pairs if len(pairs) > 1 else {}
        else:
            unclear |= group
    return Columns(fields, by_position, unclear)


def _unmatched(
    number: int, headers: Sequence[str], fields: dict[str, str]
) -> tuple[list[str], list[FieldSpec]]:
    left = [header for header in headers if header not in fields.values()]
    return left, [spec for spec in tables()[number].fields.values() if spec.name not in fields]


def _spellings(header: str) -> list[str]:
    """`断层总长度（km）*`, `编码 (ID)` and `编码 ID` each hold a name."""
    parts = (header, _BRACKETS.sub("", header), *bracketed(header))
    both = re.fullmatch(r"(.*[\u4e00-\u9fff].*?)[\s/]*([A-Za-z][A-Za-z0-9_]+)\W*", header[:200])
    return [folded(part) for part in (*parts, *(both.groups() if both else ()))]


def _could_be(header: str, lacking: Iterable[FieldSpec], number: int) -> tuple[str, ...]:
    """The fields that a shapefile would shorten to this. Names that then collide end in a serial number."""
    text = header.casefold()
    exact = tuple(spec.name for spec in lacking if text in _cuts(spec.name, spec.name_zh))
    serial = re.fullmatch(r"(.{2,}?)(_[0-9]{1,2}|[0-9]{1,2})", text)
    if exact or not serial or len(text.encode()) < _DBF_NAME_BYTES - 2:
        return exact
    return tuple(
        spec.name
        for spec in lacking
        if any(cut.startswith(serial[1]) for cut in _cuts(spec.name, spec.name_zh) & _colliding(number))
    )


@cache
def _cuts(*names: str) -> frozenset[str]:
    return frozenset(
        name.casefold().encode(encoding)[:_DBF_NAME_BYTES].decode(encoding, "ignore")
        for name in names
        for encoding in ("utf-8", "gb18030")
    )


@cache
def _colliding(number: int) -> frozenset[str]:
    cuts = [cut for spec in tables()[number].fields.values() for cut in _cuts(spec.name, spec.name_zh)]
    return frozenset(cut for cut in cuts if cuts.count(cut) > 1)


def _groups(candidates: dict[str, tuple[str, ...]]) -> list[dict[str, tuple[str, ...]]]:
    """The headers that compete for the same fields, each group in the order of the columns."""
    rivals: list[set[str]] = []
    for names in map(set, filter(None, candidates.values())):
        joined = names.union(*(others for others in rivals if others & names))
        rivals = [*(others for others in rivals if not others & names), joined]
    return [{header: names for header, names in candidates.items() if each & set(names)} for each in rivals]


@cache
def _headers(number: int) -> dict[str, str]:
    spec = tables()[number]
    known = dict.fromkeys(map(folded, _GEOMETRY_HEADERS), GEOMETRY) if spec.geometry else {}
    for field in spec.fields.values():
        known |= dict.fromkeys(map(folded, (field.name, field.name_zh, *field.aliases)), field.name)
    return known


@cache
def _every_header() -> frozenset[str]:
    return frozenset(header for number in tables() for header in _headers(number))


@cache
def _table_names() -> dict[str, int]:
    return {
        folded(name): spec.number
        for spec in tables().values()
        for name in (
            spec.name,
            spec.name[:_SHEET_NAME_CHARACTERS],
            spec.title_zh,
            spec.title_en,
            *spec.aliases,
        )
    }
