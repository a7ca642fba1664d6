"""Reading the user's lists of GB/T 2260 codes, their history, and towns."""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from seisync.errors import InputError
from seisync.geo.divisions import LIVING_MEMORY, Divisions, builtin_divisions
from seisync.geo.place_names import is_county
from seisync.geo.spellings import stem_of
from seisync.language import Message
from seisync.reading import read_tables
from seisync.reading.formats.decoding import detect

_HEADERS = {
    "code": ("code", "adcode", "代码", "区划代码", "行政区划代码", "统计用区划代码"),
    "name": ("name", "名称", "单位名称", "行政区划名称"),
    "ended": ("ended", "变更/弃用时间", "弃用时间"),
    "successors": ("successors", "新代码"),
}
_PLAIN_LIST = re.compile(rb"(\xef\xbb\xbf)?\s*[0-9]{6}")
_SUCCESSOR = re.compile(r"([0-9]{6})(?:\[([0-9]{4})\])?")


class DivisionRow(NamedTuple):
    code: str
    name: str
    ended: int | None = None
    successors: tuple[str, ...] = ()


def read_entries(path: Path, code_pattern: str = r"[0-9]{6}") -> list[DivisionRow]:
    """The rows of a table with a header, or of a plain list with a code and a name on each line."""
    content = path.read_bytes()
    rows = _plain_rows(path, content) if _PLAIN_LIST.match(content) else _table_rows(path)
    entries = [_entry(cells, code_pattern, where) for where, cells in rows]
    if not entries:
        raise InputError(
            Message("{file}: it lists no divisions. Name another file in [region].", file=path.name)
        )
    return entries


def _plain_rows(path: Path, content: bytes) -> Iterator[tuple[str, dict[str, str]]]:
    text = content.removeprefix(codecs.BOM_UTF8).decode(detect(content, path.name), errors="replace")
    for number, line in enumerate(text.splitlines(), start=1):
        if cells := line.replace(",", " ").split():
            yield (
                Message("{where}, row {row}", where=path.name, row=number),
                {"code": cells[0], "name": "".join(cells[1:2])},
            )


def _table_rows(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    fields = {header: field for field, headers in _HEADERS.items() for header in headers}
    for table in read_tables(path, is_header=lambda text: text.lower() in fields):
        columns = {fields[header.lower()]: header for header in table.cells if header.lower() in fields}
        if not {"code", "name"} <= set(columns):
            raise InputError(
                Message(
                    "{where}: no code and name columns. Head them code and name, or 代码 and 名称.",
                    where=table.place,
                )
            )
        for number, *cells in table.cells[list(columns.values())].fillna("").to_records().tolist():
            yield (
                Message("{where}, row {row}", where=table.place, row=number),
                dict(zip(columns, cells, strict=True)),
            )


def _entry(cells: dict[str, str], code_pattern: str, where: str) -> DivisionRow:
    if not re.fullmatch(code_pattern, cells["code"]) or not cells["name"]:
        raise InputError(
            Message(
                "{where}: {code!r} and {name!r} are not a code of the right length and a name. Correct "
                "the row, and keep codes as text.",
                where=where,
                code=cells["code"][:20],
                name=cells["name"][:20],
            )
        )
    if not cells.get("ended"):
        # A division in use lists as successors those it ceded land to, which changes no code.
        return DivisionRow(cells["code"], cells["name"])
    if not re.match(r"[0-9]{4}", cells["ended"]):
        raise InputError(
            Message(
                "{where}: {ended!r} is no year. Give the year that the code ended.",
                where=where,
                ended=cells["ended"][:20],
            )
        )
    ended = int(cells["ended"][:4])
    # A year in brackets marks land ceded earlier, which was no longer the division's when it ended.
    heirs = [c for c, year in _SUCCESSOR.findall(cells.get("successors", "")) if int(year or ended) >= ended]
    return DivisionRow(cells["code"], cells["name"], ended, tuple(heirs))


def load_divisions(
    lists: Sequence[Path], towns: Sequence[Path], mapped: Sequence[DivisionRow] = ()
) -> Divisions:
    """The built-in table, brought up to date by the user's lists (oldest first) or by `mapped` boundaries."""
    builtin = builtin_divisions()
    in_use = dict(zip(builtin.table["code"], builtin.table["name"], strict=True))
    history: list[DivisionRow] = []
    dropped: dict[str, str] = {}
    for path in lists:
        entries = read_entries(path)
        history += [entry for entry in entries if entry.ended]
        _supersede(in_use, dropped, {entry.code: entry.name for entry in entries if not entry.ended})
        for code in {entry.code for entry in entries if entry.ended} - {
            e.code for e in entries if not e.ended
        }:
            in_use.pop(code, None)
    # Boundaries that are older than the table must not bring its retired codes back.
    unlisted = {it.code: it.name for it in mapped if it.name and it.code not in builtin.successors}
    if lists:
        dropped |= {code: name for code, name in unlisted.items() if code not in in_use}
    elif any(code not in in_use and builtin.name_of(code) is None for code in unlisted):
        today = {heir for it in mapped for heir in builtin.heirs(it.code) if heir in in_use}
        _supersede(in_use, dropped, unlisted | {code: in_use[code] for code in today})

    # A list that is older than the table has its way: the codes that it gives are the ones in use.
    elders: dict[str, tuple[str, ...]] = {}
    for old, heirs in builtin.successors.items():
        for heir in heirs if old in in_use else ():
            elders[heir] = (*elders.get(heir, ()), old)
    steps = _reranked(dropped, in_use) | builtin.successors | elders
    steps |= {e.code: e.successors for e in sorted(history, key=lambda e: e.ended or 0) if e.successors}
    successors = {
        code: heirs for code in steps if code not in in_use and (heirs := _follow(code, steps, in_use))
    }
    return Divisions(
        _with_seats(in_use, successors, builtin),
        successors=successors,
        former=dict.fromkeys([*builtin.former, *_former_names(history, dropped, in_use)]),
        towns=_towns(towns, in_use.keys() | successors.keys()),
    )


def _towns(paths: Sequence[Path], counties: set[str]) -> Iterator[tuple[str, str]]:
    for path in paths:
        for town in read_entries(path, r"[0-9]{9}(?:000)?"):
            # Statisticians give development zones codes of their own, which GB/T 2260 does not have.
            yield town.code[:6] if town.code[:6] in counties else town.code[:4] + "00", town.name


def _supersede(in_use: dict[str, str], dropped: dict[str, str], newer: dict[str, str]) -> None:
    """A newer list replaces the counties of each prefecture whose counties it gives."""
    prefectures = {code[:4] for code in newer if is_county(code)}
    for code in [
        code for code in in_use if is_county(code) and code[:4] in prefectures and code not in newer
    ]:
        dropped[code] = in_use.pop(code)
    in_use.update(newer)


def _reranked(dropped: dict[str, str], in_use: dict[str, str]) -> dict[str, tuple[str, ...]]:
    """Without a history: 太谷县 left a prefecture and 太谷区 is in it now, so the one became the other."""
    bearers = defaultdict(list)
    for code, name in in_use.items():
        if is_county(code):
            bearers[code[:4], stem_of(name)].append(code)
    found = {code: bearers.get((code[:4], stem_of(name)), []) for code, name in dropped.items()}
    return {code: tuple(heirs) for code, heirs in found.items() if len(heirs) == 1}


def _follow(code: str, steps: dict[str, tuple[str, ...]], in_use: dict[str, str]) -> tuple[str, ...]:
    seen, waiting = {code}, [code]
    while waiting:
        fresh = set(steps.get(waiting.pop(), ())) - seen
        seen |= fresh
        waiting += [heir for heir in fresh if heir not in in_use]
    heirs = sorted(seen & in_use.keys())
    # A prefecture may list a county that it let go beside the prefecture that it became.
    return tuple([heir for heir in heirs if is_county(heir) == is_county(code)] or heirs)


def _former_names(
    history: list[DivisionRow], dropped: dict[str, str], in_use: dict[str, str]
) -> list[tuple[str, str]]:
    today = set(in_use.values())
    prefectures = {name for code, name in in_use.items() if not is_county(code)}
    names = [(code, dropped[code]) for code in sorted(dropped.keys() - {entry.code for entry in history})]
    for entry in history:
        lives_on = len(entry.successors) > 1 and entry.name in map(in_use.get, entry.successors)
        if lives_on or (entry.name in today and (entry.ended or 0) < LIVING_MEMORY):
            continue
        # A code that was given to another division since no longer stands for the old name.
        reused = entry.code in in_use and entry.successors and entry.code not in entry.successors
        names += [(code, entry.name) for code in (entry.successors if reused else (entry.code,))]
    return [(code, name) for code, name in names if name not in prefectures]


def _with_seats(
    in_use: dict[str, str], successors: dict[str, tuple[str, ...]], builtin: Divisions
) -> pd.DataFrame:
    """Seats come from the built-in table; a new county takes that of one it succeeded."""
    known = builtin.table.dropna(subset=["lon", "lat"]).set_index("code")[["lon", "lat"]]
    elders = {heir: code for code, heirs in successors.items() if code in known.index for heir in heirs}
    seats = known.reindex([code if code in known.index else elders.get(code, code) for code in in_use])
    return seats.reset_index(drop=True).assign(code=list(in_use), name=list(in_use.values()))
