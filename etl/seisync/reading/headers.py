"""Which column holds which field, from Chinese and English headers in any case."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import pandas as pd

from seisync.characters import simplified
from seisync.columns import is_like, starts_like
from seisync.errors import InputError
from seisync.language import Message, listing, sentences
from seisync.layers import Layer
from seisync.layers.units import MARKED_UNIT
from seisync.reading.cells.text import PROVINCE_CODE
from seisync.reading.name_columns import NameColumns
from seisync.reading.table import listed, numbered_column

_WORDS = tomllib.loads(Path(__file__).with_name("synonyms.toml").read_text(encoding="utf-8"))
PARTS = {name: f"(?:{pattern})" for name, pattern in _WORDS["parts"].items()}
_SYNONYMS = {field: [each.format(**PARTS) for each in best] for field, best in _WORDS["fields"].items()}
KNOWN_WORDS: dict[str, list[str]] = _WORDS["words"]
_KIND = PARTS["kind"]
_PAIR = r"(?i)[\[(（\s]*(point|[-+NESW东北]\D?[0-9]|[0-9０-９]+[.,．°度])"
_LEVELS = ("大类", "中类", "次类", "小类")
_SERIAL = re.compile("序号|序|no|index|fid|objectid|oid|rownum(ber)?|unnamed0|column1")
_CODE = re.compile(f"code|代码|编码|{_KIND}(代码|编码|code)")
_NOT_A_NAME = "省|市|县|区|乡|镇|街道|村|部门|主管|上级|类|标准化|曾用|原|英文|法人|负责人|联系人|项目|专业"
_COPY_NUMBER = re.compile(r"(?<=[^0-9._# ])([._# ]{0,3}[0-9]|[(（][0-9][)）])$")
_MUST_BE_CLEAR = ("id", "name", "lon", "lat", "x", "y")
_COORDINATES = ("lon", "lat", "x", "y", "position")
STACK_HALVES = Message(
    "If they are the halves of one list, move the right half under the left, or its rows are not read."
)

Sample = Callable[[str], pd.Series]
"""Gives a column's filled cells, or its distinct ones."""
Stacks = Mapping[str, Sequence[str]]
"""For each column, all that heads it from the top down."""


class MissingColumnError(InputError):
    """The table lacks a column that records need, so it may be a cover sheet or a code list."""


def ambiguous_columns(where: str, field: str, columns: list[str]) -> InputError:
    """The error for a table in which several columns fit one field."""
    refusal = Message(
        "{where}: the columns {columns} could each be {field}. Choose one, as in --column {field}={first}.",
        where=where,
        columns=listed(columns),
        field=field,
        first=columns[0],
    )
    return InputError(sentences(refusal, STACK_HALVES if field == "name" else None))


def chosen_column(where: str, field: str, wanted: str, headers: Sequence[str]) -> str:
    """The column that `--column field=wanted` means: by its header, a spelling of that, or its number."""
    alike = [wanted] if wanted in headers else [h for h in headers if normalise(h) == normalise(wanted)]
    alike = alike or numbered_column(wanted, headers)
    if len(alike) != 1:
        raise MissingColumnError(
            Message(
                "{where} has no column {header!r} for {field}. Give one of: {headers}.",
                where=where,
                header=wanted,
                field=field,
                headers=listed(headers, 30),
            )
        )
    return alike[0]


@lru_cache(maxsize=4096)
def normalise(header: str) -> str:
    """`经度（°）`, ` Name_CHN*` and `名稱#2` become 经度, namechn and 名称."""
    text = simplified(unicodedata.normalize("NFKC", header[:200]).casefold())
    bare = re.sub(
        r"\([^)]*\)|\[[^\]]*\]|#[0-9]+$|/(k?m|[×x]?10\^?[2-9].*)$|/(" + MARKED_UNIT + ")$", "", text
    )
    return re.sub(r"[\W_]+", "", bare) or re.sub(r"[\W_]+", "", text)


def without_copy_number(header: str, headers: Collection[str]) -> str:
    """名称, of the 名称.1, 名称_1 or 名称2 that a program or a clerk made to tell it from another."""
    bare = _COPY_NUMBER.sub("", header)
    is_copy = any(other != header and _COPY_NUMBER.sub("", other) == bare for other in headers)
    return bare if bare != header and is_copy else header


def may_hold_names(header: str, stacks: Stacks) -> bool:
    """Whether the header is like 接诊点名称, and not like 街道名称 or 上级单位名称."""
    is_like = re.fullmatch(f"(?!.*(?:{_NOT_A_NAME})名称$).+名称", normalise(header))
    return bool(is_like) and not is_anothers(header, stacks)


def is_serial(header: str) -> bool:
    """Whether the column only numbers the rows."""
    return bool(_SERIAL.fullmatch(normalise(header)))


def _is_qualified_by(part: str, header: str, stacks: Stacks) -> bool:
    texts = (header, *stacks.get(header, ()))
    pieces = (piece for text in texts for piece in re.split(r"[()\[\]]", unicodedata.normalize("NFKC", text)))
    return any(re.search(PARTS[part], simplified(piece.casefold().strip())) for piece in pieces)


def is_anothers(header: str, stacks: Stacks) -> bool:
    """Whether the header, or a group above it, makes the column someone else's: 上级单位名称."""
    return _is_qualified_by("other", header, stacks)


def is_a_share(header: str, stacks: Stacks) -> bool:
    """Whether the header, or a group above it, makes a number less than the total: 教师数（女）."""
    return _is_qualified_by("share", header, stacks)


def _surroundings(header: str, stacks: Stacks) -> Stacks:
    """What `normalise` passes over: a header's brackets, and the groups above it."""
    above = [text for text in stacks.get(header, ()) if normalise(text) != normalise(header)]
    return {"": [*re.findall("[(（]([^)）]*)", header), *above]}


def _service_of(headers: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """In an export of a map service: the patterns of its own headers, and the headers that may be read."""
    for service in _WORDS["services"].values():
        if any(re.fullmatch(service["sign"], normalise(header)) for header in headers):
            unread = service.get("unread", "(?!)")
            return service["fields"], [h for h in headers if not re.fullmatch(unread, normalise(h))]
    return {}, list(headers)


class Headers:
    """The headers that the fields of a layer go by, with the user's own choices."""

    def __init__(self, layer: Layer | None, chosen: Mapping[str, str]) -> None:
        self.layer = layer
        self.patterns = {field: list(patterns) for field, patterns in _SYNONYMS.items()}
        for field, about in (layer.fields if layer else {}).items():
            own = [re.escape(normalise(header)) for header in (field, about.label_zh, *about.headers)]
            self.patterns[field] = list(dict.fromkeys([*self.patterns.get(field, ()), *own]))
        agency = (
            {ours: re.escape(normalise(theirs)) for ours, theirs in layer.export.columns.items()}
            if layer
            else {}
        )
        for field, patterns in self.patterns.items():
            others = [pattern for pattern in patterns if pattern not in agency.values()]
            self.patterns[field] = [agency[field], *others] if field in agency else others
        if unknown := sorted(set(chosen) - set(self.patterns)):
            raise InputError(
                Message(
                    "--column names the field {unknown}, which does not exist. The fields are: {fields}.",
                    unknown=listed(unknown),
                    fields=listing(self.patterns),
                )
            )
        self.chosen = dict(chosen)
        every = [pattern for patterns in self.patterns.values() for pattern in patterns if pattern != _KIND]
        every += [re.escape(normalise(header)) for header in chosen.values() if normalise(header)]
        counted = (f.label_zh for f in (layer.fields if layer else {}).values() if f.type == "integer")
        qualified = "|".join(["名称|地址|电话", *(re.escape(normalise(label)) for label in counted)])
        self._known = re.compile(
            "|".join([*every, _CODE.pattern, "序号", rf"\D{{1,8}}({qualified})|.{{1,8}}名称"])
        )

    def is_header(self, text: str) -> bool:
        return len(text) <= 60 and bool(self._known.fullmatch(normalise(text)))

    def assign(
        self,
        where: str,
        headers: Sequence[str],
        sample: Sample,
        *,
        has_shapes: bool = False,
        stacks: Stacks | None = None,
        without: Collection[str] = (),
    ) -> dict[str, list[str]]:
        """Field -> its column. Only `category` may have several, from broad to narrow.

        The columns in `without` are taken only if the user has chosen them.
        """
        found = {field: self._chosen_columns(where, field, headers) for field in self.chosen}
        stacks = stacks or {}
        preferred, readable = _service_of(headers)
        headers = [header for header in readable if header not in without]
        if has_shapes or set(found) & set(_COORDINATES):
            pair = (
                {"lon", "lat"}
                if set(found) & {"lon", "lat"}
                else {"x", "y"}
                if set(found) & {"x", "y"}
                else set()
            )
            found = {field: [] for field in _COORDINATES if field not in pair} | found
        # A layer's own fields choose first, so that its `type` or `class` is not taken for the category.
        for field in sorted(self.patterns, key=lambda field: field in _SYNONYMS):
            if field not in found:
                free = [header for header in headers if not any(header in used for used in found.values())]
                free = [header for header in free if not self._misleads(field, header, stacks)]
                if field == "name":
                    found[field] = self._name(where, free, sample, stacks)
                else:
                    found[field] = self._best(where, field, free, sample, preferred)
        free = [header for header in headers if not any(header in used for used in found.values())]
        if "name" not in self.chosen and not found["name"]:
            judge = NameColumns(self.layer, {header: normalise(header) for header in free}, sample)
            likely = [h for h in free if may_hold_names(h, stacks) and not judge.is_no_name(h)]
            own = [h for h in likely if self.layer and self.layer.label_zh in normalise(h)]
            found["name"] = _only(where, "name", own or likely, sample)
        levels = [h for level in _LEVELS for h in free if normalise(h).endswith(level)]
        settled = "category" in self.chosen or found["category"] == ["category"]
        if levels and not settled and not _holds(found["category"], sample, "[0-9]{5}|.*;"):
            found["category"] = levels
        for header in sorted(h for h in free if _CODE.fullmatch(normalise(h))):
            in_tile = normalise(header) == "code" and "poiid" in map(normalise, headers)
            kind = "county_code" if in_tile else _kind_of_code(header, sample(header))
            if kind and not found[kind] and kind not in self.chosen:
                found[kind] = [header]
        return {field: columns for field, columns in found.items() if columns}

    def category(self, where: str, headers: Sequence[str], sample: Sample) -> str | None:
        """The single column that gives the category, found without reading any other."""
        if "category" in self.chosen:
            columns = self._chosen_columns(where, "category", headers)
        elif any(normalise(header).endswith(_LEVELS) for header in headers):
            return None
        else:
            own = [p for field, patterns in self.patterns.items() if field not in _SYNONYMS for p in patterns]
            taken = [*own, *(re.escape(normalise(header)) for header in self.chosen.values())]
            preferred, readable = _service_of(headers)
            free = [header for header in readable if re.escape(normalise(header)) not in taken]
            columns = self._best(where, "category", free, sample, preferred)
        return columns[0] if len(columns) == 1 else None

    def _name(self, where: str, headers: Sequence[str], sample: Sample, stacks: Stacks) -> list[str]:
        """The layer's own noun outranks a header that fits any layer, but not an export's `name`."""
        judge = NameColumns(
            self.layer, {h: normalise(h) for h in headers if not is_anothers(h, stacks)}, sample
        )
        headers = [header for header in headers if not judge.is_no_name(header)]

        def matching(*patterns: str) -> list[str]:
            return [h for h in headers if any(re.fullmatch(each, normalise(h)) for each in patterns)]

        patterns = self.patterns["name"]
        exported = matching(*patterns[: patterns.index("名称")]) if "名称" in patterns else []
        if not exported and not (self.layer and self.layer.kind.has_totals):
            own = self.layer.fields["name"].headers if self.layer else ()
            each_own = (matching(re.escape(normalise(header))) for header in own)
            listed = next((found for found in each_own if any(len(sample(h)) for h in found)), [])
            general = [header for header in matching(*_SYNONYMS["name"]) if header not in listed]
            others = [h for h in headers if may_hold_names(h, stacks) and h not in (*listed, *general)]
            if likeliest := judge.likeliest(listed, general, others):
                return _only(where, "name", likeliest, sample)
        return self._best(where, "name", headers, sample, {})

    def _misleads(self, field: str, header: str, stacks: Stacks) -> bool:
        """Whether a listed header is not the field after all, as 名称 is not under 主管部门."""
        if header not in stacks and not re.search("[(（]", header):
            return False
        about, around = self.layer.fields.get(field) if self.layer else None, _surroundings(header, stacks)
        if about and about.type in ("integer", "real"):
            # A table of statistics lists a figure's parts as figures of their own.
            return bool(self.layer and not self.layer.kind.has_totals) and is_a_share("", around)
        # A contact's name is someone's by design.
        of_people = self.layer is not None and self.layer.geometry == "none"
        return field in ("name", "address", "id", "register_id") and not of_people and is_anothers("", around)

    def _chosen_columns(self, where: str, field: str, headers: Sequence[str]) -> list[str]:
        wanted = self.chosen[field]
        parts = wanted.split("+") if field == "category" and wanted not in headers else [wanted]
        return [chosen_column(where, field, part, headers) for part in filter(None, parts)]

    def _best(
        self, where: str, field: str, headers: Sequence[str], sample: Sample, preferred: Mapping[str, str]
    ) -> list[str]:
        empty: list[str] = []
        patterns = self.patterns[field]
        # The field's own name stays first, for an export of seisync's that has kept a service's columns.
        for pattern in [patterns[0], preferred[field], *patterns[1:]] if field in preferred else patterns:
            alike = [header for header in headers if re.fullmatch(pattern, normalise(header))]
            if field == "position" and pattern not in _SYNONYMS[field][:2]:
                alike = [header for header in alike if _holds([header], sample, _PAIR)]
            if field == "address" and pattern in ("location", "位置", "所在位置", "地理位置"):
                alike = [header for header in alike if not _holds([header], sample, _PAIR)]
            if filled := [header for header in alike if len(sample(header))]:
                return _only(where, field, filled, sample)
            # An export names every field, filled or not, and its other columns are not to stand in.
            if field in alike:
                return [field]
            empty = empty or alike[:1]
        return empty


def _holds(columns: Sequence[str], sample: Sample, pattern: str) -> bool:
    return any(
        len(cells := sample(column)) and starts_like(cells.head(1000), pattern).mean() > 0.5
        for column in columns
    )


def _only(where: str, field: str, columns: list[str], sample: Sample) -> list[str]:
    columns = [column for column in columns if column == simplified(column)] or columns
    exact = [column for column in columns if column == field and f"{field}#2" not in columns]
    if exact or all(sample(column).equals(sample(columns[0])) for column in columns[1:]):
        return exact or columns[:1]
    if field in _MUST_BE_CLEAR:
        raise ambiguous_columns(where, field, columns)
    return [
        min(columns, key=lambda column: (len(column), not re.search(f"[(（]{PARTS['same']}", column), column))
    ]


def _kind_of_code(header: str, cells: pd.Series) -> str | None:
    """`Code` is the county in a tile, a statutory code in a register and a key elsewhere."""
    if cells.empty:
        return None
    school, credit = f"[1-4][0-9]{PROVINCE_CODE}[0-9]{{6}}", "[0-9A-Y]{2}[0-9]{6}[0-9A-Y]{10}"
    if is_like(cells, rf"{school}|{credit}|[0-9.]+[Ee]\+[0-9]+").mean() > 0.8:
        return "register_id"
    if normalise(header) in ("code", "代码", "编码"):
        from seisync.geo.divisions import builtin_divisions

        divisions = builtin_divisions().table["code"]
        codes = cells.str.replace(r"\.0+$", "", regex=True)
        # The table may be older than a county, but hardly than its prefecture.
        plausible = (codes.str.slice(0, 4) + "00").isin(divisions) & (codes.str.len() == 6)
        if (codes.isin(divisions) | plausible).mean() > 0.8:
            return "county_code"
    return "id" if cells.nunique() > 0.9 * len(cells) else None
