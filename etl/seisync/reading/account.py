"""The account of a delivery's columns: which filled what, which are left over, and which may be missed."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Self

from seisync.language import Message, listing
from seisync.language.storing import Text, Worded
from seisync.layers import Layer
from seisync.libraries import pd
from seisync.reading.table import file_in_words

if TYPE_CHECKING:
    from seisync.reading.headers import Stacks

GEOMETRY = Message("the file's geometry")
# For what the reader knows though the layer may have no such field.
_LABELS_ZH = {
    "id": "编号", "name": "名称", "address": "地址", "category": "类别", "tel": "电话", "parent": "上级编号",
    "register_id": "登记代码", "county_code": "行政区划代码", "district": "区县", "county": "区县",
    "city": "地市", "province": "省份", "lon": "经度", "lat": "纬度", "x": "X 坐标", "y": "Y 坐标",
    "position": "位置", "date": "日期", "month": "月", "day": "日", "hour": "时", "minute": "分",
    "second": "秒", "status": "状态", "updated": "修订时间", "other_ids": "其他编号",
}  # fmt: skip


class Unfilled(Worded):
    """A field that stayed empty, though a column looks like it."""

    field: str
    header: str
    option: str
    """What would fill it: `--column beds=ICU床位`."""


class ColumnAccount(Worded):
    """How the tables that have the same headers were read."""

    tables: list[Text]
    """Each file or sheet."""
    columns: dict[str, Text]
    """Field -> header."""
    units: dict[str, Text] = {}
    """Field -> the unit that its column was read in."""
    extras: list[str] = []
    """The columns that filled no field."""
    unfilled: list[Unfilled] = []
    labels_zh: dict[str, str] = {}
    """The Chinese names of the fields above."""

    def advising(self, flag: str) -> Self:
        """The same for a command that has another name for `--column`."""
        unfilled = [
            each.model_copy(update={"option": flag + each.option.removeprefix("--column")})
            for each in self.unfilled
        ]
        return self.model_copy(update={"unfilled": unfilled})


def account_for(
    rows: pd.DataFrame,
    fields: Collection[str],
    columns: Mapping[str, str],
    units: Mapping[str, str],
    layer: Layer | None,
    *,
    stacks: Stacks | None = None,
    joined: Mapping[str, Sequence[str]] | None = None,
) -> ColumnAccount:
    """`rows` are one table's, typed. Their columns that are not among `fields` are the extras.

    `joined` has the fields that were made of several columns, which the rows may hold as well.
    """
    from seisync.reading.inference import Guesser, guessable_fields

    extras = {_header_of(name, fields): name for name in rows if name not in fields}
    columns = dict(columns)
    for field, headers in (joined or {}).items():
        columns[field] = listing(dict.fromkeys([*filter(None, [columns.get(field)]), *headers]))
        extras = {header: name for header, name in extras.items() if header not in headers}
    if not columns.keys() & {"lon", "x", "position"} and rows["lon"].notna().any():
        columns["position"] = GEOMETRY
    # Where the file states no unit, the reader has taken the field's own.
    assumed = {name: f.unit for name, f in (layer.fields if layer else {}).items() if f.unit}
    empty = [name for name in guessable_fields(layer) if rows[name].isna().all()]
    empty = [name for name in empty if name not in ("lon", "lat") and (not layer or name in layer.fields)]
    empty += ["name"] if "name" not in columns and not rows["name"].any() else []
    guesser = Guesser(
        layer, [*columns.values(), *extras], lambda h: rows[extras[h]], columns.get("name"), stacks or {}
    )
    alike = [(field, header) for _, field, header in guesser.likenesses(empty, list(extras))]
    alike += guesser.resemblances(
        [name for name in empty if all(name != field for field, _ in alike)],
        [extra for extra in extras if all(extra != header for _, header in alike)],
    )
    labels = _LABELS_ZH | {name: field.label_zh for name, field in (layer.fields if layer else {}).items()}
    named = [*columns, *(field for field, _ in alike)]
    return ColumnAccount(
        tables=[file_in_words(file) for file in rows["source_file"].unique()],
        columns=columns,
        units={name: unit for name, unit in (assumed | dict(units)).items() if name in columns},
        extras=list(extras),
        unfilled=[
            Unfilled(field=field, header=header, option=f"--column {_quoted(f'{field}={header}')}")
            for field, header in alike
        ],
        labels_zh={name: re.sub("（.*）$", "", labels[name]) for name in named if name in labels},
    )


def _header_of(column: str, fields: Collection[str]) -> str:
    """An extra whose header is the name of a field is kept as `file_` and that name."""
    header = column.removeprefix("file_")
    return header if header in fields else column


def _quoted(argument: str) -> str:
    """In the double quotes that every shell knows, unless a shell would still act on the text inside."""
    if all(letter.isalnum() or letter in "=_.-/" or ord(letter) > 0x3000 for letter in argument):
        return argument
    return shlex.quote(argument) if set(argument) & set('"$`\\!') else f'"{argument}"'


def merge_accounts(accounts: Iterable[ColumnAccount]) -> tuple[ColumnAccount, ...]:
    """One account for all tables that were read alike, and one for a table that was read in parts."""
    by_table: dict[tuple[str, ...], list[ColumnAccount]] = {}
    for account in accounts:
        by_table.setdefault(tuple(account.tables), []).append(account)
    # A table with no rows is worth a mention only if there is no other.
    by_table = {tables: parts for tables, parts in by_table.items() if tables} or by_table
    merged: dict[object, ColumnAccount] = {}
    for account in map(_of_parts, by_table.values()):
        key = frozenset(account.columns.items()), frozenset(account.units.items()), frozenset(account.extras)
        if earlier := merged.get(key):
            unfilled = _distinct([*earlier.unfilled, *account.unfilled])
            account = earlier.model_copy(
                update={"tables": earlier.tables + account.tables, "unfilled": unfilled}
            )
        merged[key] = account
    return tuple(merged.values())


def _of_parts(parts: list[ColumnAccount]) -> ColumnAccount:
    def united(mappings: list[dict[str, str]]) -> dict[str, str]:
        found = {
            key: list(dict.fromkeys(m[key] for m in mappings if key in m)) for m in mappings for key in m
        }
        return {key: texts[0] if len(texts) == 1 else listing(texts) for key, texts in found.items()}

    used = {header for part in parts for header in part.columns.values()}
    return ColumnAccount(
        tables=parts[0].tables,
        columns=united([part.columns for part in parts]),
        units=united([part.units for part in parts]),
        extras=list(dict.fromkeys(header for part in parts for header in part.extras if header not in used)),
        unfilled=_distinct(each for part in parts for each in part.unfilled if each.header not in used),
        labels_zh={name: label for part in parts for name, label in part.labels_zh.items()},
    )


def _distinct(unfilled: Iterable[Unfilled]) -> list[Unfilled]:
    return list({each.option: each for each in unfilled}.values())


def without_advice_on(
    accounts: Iterable[ColumnAccount], fields: Collection[str]
) -> tuple[ColumnAccount, ...]:
    """Whoever has chosen a field's column, or chosen none, needs no advice on it."""
    return tuple(
        account.model_copy(update={"unfilled": [it for it in account.unfilled if it.field not in fields]})
        for account in accounts
    )
