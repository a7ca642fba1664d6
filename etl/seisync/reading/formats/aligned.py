"""Text whose columns are lined up with spaces. A blank cell leaves only a gap, so position decides."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.language import Message
from seisync.reading.formats.layout import build_grid, check_size, find_tables
from seisync.reading.table import Table, TableRequest, listed, messages_by_row

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_DATE = re.compile(r"[0-9]{1,4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,4}日?")
_CLOCK = re.compile("[0-9]{1,2}[:：时][0-9]")
_RULE = re.compile(r"[-=+_─━\s]*[-=_─━]{3}[-=+_─━\s]*")
_WHOLE_PART = re.compile("[-+]?[0-9]+")
_NUMERIC = re.compile(r"[-+]?[0-9.][^A-DF-Za-df-z\u3400-\u9fff]*")
_NUMBER_AMONG_WORDS = re.compile(r"^-?[0-9.]+ | -?[0-9.]+$")
_HEADER_WITHIN_LINES = 60
_SAMPLE_LINES = 200
_LEAST_SHARE_ALIGNED = 0.6

Measure = Callable[[str], int]


@cache
def _screen_width(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


# Programs pad to the width on a screen, to a count of characters, or to a count of bytes.
_MEASURES: tuple[Measure, ...] = (
    _screen_width,
    len,
    lambda character: len(character.encode("utf-8", "replace")),
    lambda character: len(character.encode("gb18030", "replace")),
)


class _Word(NamedTuple):
    text: str
    start: int
    end: int

    def joined(self, other: "_Word") -> "_Word":
        return _Word(f"{self.text} {other.text}", self.start, other.end)

    def edges(self) -> set[tuple[str, int]]:
        """The places by which a column may be aligned."""
        middle = self.start + self.end
        edges = {("left", self.start), ("right", self.end), ("mid", middle // 2), ("mid", (middle + 1) // 2)}
        whole = _WHOLE_PART.match(self.text)
        return edges | {("point", self.start + whole.end())} if whole else edges


def _width(text: str, measure: Measure) -> int:
    return len(text) if text.isascii() else sum(map(measure, text))


def _words(line: str, measure: Measure = len) -> list[_Word]:
    line = line.expandtabs()
    at = range(len(line) + 1) if line.isascii() else [0, *itertools.accumulate(map(measure, line))]
    return [_Word(found[0], at[found.start()], at[found.end()]) for found in _WORD.finditer(line)]


def _join(words: Sequence[_Word], belongs: Callable[[_Word, _Word], object]) -> list[_Word]:
    joined = list(words[:1])
    for word in words[1:]:
        if word.start - joined[-1].end == 1 and belongs(joined[-1], word):
            joined[-1] = joined[-1].joined(word)
        else:
            joined.append(word)
    return joined


def _with_whole_times(words: Sequence[_Word]) -> list[_Word]:
    return _join(words, lambda left, right: _DATE.fullmatch(left.text) and _CLOCK.match(right.text))


def _one_each(words: Sequence[_Word], width: int) -> list[_Word] | None:
    """The words, if there is one for each column."""
    if len(words) > width:
        words = _with_whole_times(words)
    return list(words) if len(words) == width else None


@dataclass(frozen=True)
class _Columns:
    headers: list[str]
    measure: Measure
    cuts: list[int]
    """A position in each gap between two columns."""
    edges: Sequence[set[tuple[str, int]]] = ()
    """For each column, the edges that at least half of its cells share."""
    disorder: int = 0
    """How many cells are out of line, have a wide gap inside, or mix text and numbers."""

    def place(self, words: Sequence[_Word]) -> list[_Word | None] | None:
        """Each column's cell, or None if a word lies across a gap."""
        cells: list[_Word | None] = [None] * len(self.headers)
        at = 0
        for word in words:
            while at < len(self.cuts) and self.cuts[at] < word.start:
                at += 1
            if at < len(self.cuts) and self.cuts[at] < word.end:
                return None
            before = cells[at]
            cells[at] = before.joined(word) if before else word
        return cells

    def in_line(self, cells: Sequence[_Word | None]) -> bool:
        return all(
            cell is None or cell.edges() & edges for cell, edges in zip(cells, self.edges, strict=True)
        )


def _possible_cuts(anchors: Sequence[_Word], rows: Sequence[list[_Word]]) -> list[list[int]]:
    """Between each two anchors, a position in each stretch that the fewest words cover, the widest first."""
    covered = np.zeros(anchors[-1].end + 1)
    for words in rows:
        for word in words:
            covered[word.start : word.end] += 1
        for word in _with_whole_times(words):
            covered[word.start : word.end] += 0.001
    cuts = []
    for left, right in itertools.pairwise(anchors):
        gap = covered[left.end : right.start]
        free = np.flatnonzero(gap == gap.min()) + left.end
        merits = [
            (len(run), run[0] == left.end or run[-1] + 1 == right.start, int(run[len(run) // 2]))
            for run in np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
        ]
        cuts.append([merit[-1] for merit in sorted(merits, reverse=True)])
    return cuts


def _surveyed(columns: _Columns, anchors: list[_Word], rows: list[list[_Word]]) -> _Columns:
    """The columns with the edges and the disorder that these rows show."""
    placed = list(filter(None, map(columns.place, rows)))
    edges, disorder = [], sum(map(_is_crowded, placed))
    for anchor, *column in zip(anchors, *placed, strict=True):
        cells = [cell for cell in column if cell]
        counts = Counter(edge for cell in (anchor, *cells) if cell for edge in cell.edges())
        edges.append({edge for edge, count in counts.items() if 2 * count > len(cells)})
        numbers = sum(_kinds([cell.text for cell in cells]))
        disorder += len(cells) + 1 - max(counts.values()) + min(numbers, len(cells) - numbers)
        disorder += sum(cell.end - cell.start > _width(cell.text, columns.measure) for cell in cells)
        disorder += sum(bool(_NUMBER_AMONG_WORDS.search(cell.text)) for cell in cells)
    return replace(columns, edges=edges, disorder=disorder)


def _fit(headers: list[_Word], anchors: list[_Word], rows: list[list[_Word]], measure: Measure) -> _Columns:
    possible = _possible_cuts(anchors, rows)
    first = _Columns([header.text for header in headers], measure, [cuts[0] for cuts in possible])
    best = _surveyed(first, anchors, rows)
    # Words that lie under no header go to the side on which they keep the columns in order.
    for at, cuts in enumerate(possible):
        for cut in cuts[1:4]:
            other = _surveyed(replace(best, cuts=[*best.cuts[:at], cut, *best.cuts[at + 1 :]]), anchors, rows)
            best = other if other.disorder < best.disorder else best
    return best


def _header_readings(words: list[_Word], is_header: Callable[[str], bool]) -> list[list[_Word]]:
    """A header's words as columns; and, where gaps are wider, with `Origin Time` as one."""

    def is_one(left: _Word, right: _Word) -> bool:
        known = is_header(left.text) and is_header(right.text)
        return right.text[0] in "([（" or (is_header(f"{left.text} {right.text}") and not known)

    def may_be_one(left: _Word, right: _Word) -> bool:
        return is_header(f"{left.text} {right.text}") or not (is_header(left.text) and is_header(right.text))

    plain = _join(words, is_one)
    phrases = _join(plain, may_be_one)
    return [plain, phrases] if 1 < len(phrases) < len(plain) else [plain]


def _find_columns(header: str, sample: list[str], is_header: Callable[[str], bool]) -> _Columns | None:
    """The columns that most lines keep to, or None if the text is only separated by spaces."""
    best, most = None, (0, 0, False, 0)
    for measure in _MEASURES[: 1 if (header + "".join(sample)).isascii() else None]:
        rows = [_words(line, measure) for line in sample]
        for headers in _header_readings(_words(header, measure), is_header):
            # A header that was typed above a program's output does not line up with it, but a full row does.
            full = next(filter(None, (_one_each(words, len(headers)) for words in rows)), None)
            for anchors in filter(None, (headers, full)):
                if any(left.end >= right.start for left, right in itertools.pairwise(anchors)):
                    continue
                columns = _fit(headers, anchors, rows, measure)
                placed = [cells for cells in map(columns.place, rows) if cells and not _is_crowded(cells)]
                merit = (
                    sum(map(columns.in_line, placed)),
                    len(placed),
                    anchors is headers,
                    -columns.disorder,
                )
                # A row always lines up with itself.
                if merit > most and (anchors is headers or merit[0] > 1):
                    best, most = columns, merit
    is_padded = any(re.search(r"\S(\s\s|\t|\u3000)\s*\S|^\s", line) for line in (header, *sample))
    return best if is_padded and most[1] >= _LEAST_SHARE_ALIGNED * len(sample) else None


def _is_crowded(cells: Sequence[_Word | None]) -> bool:
    """Whether a cell holds two numbers, which belong to two columns."""
    return any(cell and re.fullmatch(r"[-+]?[0-9.]+( [-+]?[0-9.]+)+", cell.text) for cell in cells)


def _kinds(texts: Sequence[str]) -> list[bool]:
    return [bool(_NUMERIC.fullmatch(text)) for text in texts]


def _by_kind(texts: list[str], kinds: list[bool]) -> list[str | None] | None:
    """A row of too few or too many words, if its numbers and its text can be placed in only one way."""
    own, width = _kinds(texts), len(kinds)
    if len(texts) > width:
        ends_in_words = own[:width] == kinds and kinds[-2:] == [True, False]
        return [*texts[: width - 1], " ".join(texts[width - 1 :])] if ends_in_words else None

    def earliest(wanted: list[bool], columns: range) -> list[int | None]:
        remaining = iter(columns)
        return [next((at for at in remaining if kinds[at] == kind), None) for kind in wanted]

    places = earliest(own, range(width))
    if None in places or places != earliest(own[::-1], range(width)[::-1])[::-1]:
        return None
    return list(map(dict(zip(places, texts, strict=True)).get, range(width)))


class _Splitter:
    def __init__(self, header: str, sample: list[str], is_header: Callable[[str], bool]) -> None:
        self.columns = _find_columns(header, sample, is_header)
        plain = _header_readings(_words(header), is_header)[0]
        self.headers = self.columns.headers if self.columns else [word.text for word in plain]
        full = list(filter(None, (_one_each(_words(line), len(self.headers)) for line in sample)))
        patterns = Counter(tuple(_kinds([word.text for word in words])) for words in full)
        self.kinds = list(patterns.most_common(1)[0][0]) if patterns else None
        self.has_whole_times = 2 * sum(len(_words(line)) > len(self.headers) for line in sample) > len(sample)

    def split(self, line: str) -> tuple[Sequence[str | None], bool]:
        """A line's cells, and whether they are sure."""
        words = _words(line, self.columns.measure if self.columns else len)
        cells = self.columns.place(words) if self.columns else None
        placed = [cell and cell.text for cell in cells or ()]
        if self.columns and cells and not _is_crowded(cells) and (all(cells) or self.columns.in_line(cells)):
            return placed, True
        if self.has_whole_times or len(words) > len(self.headers):
            words = _with_whole_times(words)
        texts = [word.text for word in words]
        # In aligned text, a space in a name and a blank cell may make up the count between them.
        if len(texts) == len(self.headers) and (not self.columns or _kinds(texts) == self.kinds):
            return texts, True
        if self.kinds and any(_kinds(texts)) and len(texts) > 1 and (sure := _by_kind(texts, self.kinds)):
            return sure, True
        # A row of units, which becomes part of the header, is seldom lined up exactly.
        if self.columns and cells is None:
            middles = [word._replace(start=(word.start + word.end) // 2, end=0) for word in words]
            placed = [cell and cell.text for cell in self.columns.place(middles) or ()]
        return placed or texts[: len(self.headers)], False


def is_aligned_with_tabs(sample: str) -> bool:
    """Whether runs of tabs pad the cells, as a typist's do. Otherwise each tab ends a cell."""
    lines = [line for line in sample.splitlines()[:_SAMPLE_LINES] if line.strip()]
    if len({line.count("\t") for line in lines}) < 2:
        return False
    rows = [[bool(cell) for cell in line.rstrip("\t").split("\t")] for line in lines]
    full = {tuple(row) for row in rows if sum(row) == sum(rows[0])}
    return len(full) > 1 and max(map(sum, rows)) == sum(rows[0])


def read_aligned(text: str, file: str, request: TableRequest) -> list[Table]:
    """Cells are told by their position, or else by their count. A row that allows neither is at fault."""
    written = re.split(r"\r*\n|\r", text)
    lines = ["" if _RULE.fullmatch(line) else line.rstrip() for line in written]
    top = [line.split() for line in lines[:_HEADER_WITHIN_LINES]]
    scores = [(sum(map(request.is_header, set(words[:200]))), len(words)) for words in top]
    first = scores.index(max(scores))
    check_size(file, len(lines), len(top[first]))
    header = re.sub(r"^\s*[#%]+", lambda mark: " " * len(mark[0]), lines[first])
    body = [line for line in lines[first + 1 :] if line and not line.startswith("#")]
    body = [line for line in body if re.search("[0-9]", line)] or body
    splitter = _Splitter(header, body[:: len(body) // _SAMPLE_LINES + 1], request.is_header)

    # A program that writes one space after each cell marks a blank one as a CSV does.
    is_separated = {line.count(" ") + 1 for line in written[first:] if line} == {len(splitter.headers)}

    rows: list[Sequence[str | None]] = []
    unsure = []
    for at, line in enumerate(lines):
        cells: Sequence[str | None]
        if at == first:
            cells, sure = splitter.headers, True
        elif not line or line.startswith("#") or (at < first and 2 * len(top[at]) <= len(top[first])):
            cells, sure = [line], True
        elif is_separated and at > first:
            cells, sure = written[at].split(" "), True
        else:
            cells, sure = splitter.split(line)
        rows.append([cell and re.sub('^"(.*)"$', r"\1", cell) if '"' in line else cell for cell in cells])
        if not sure:
            unsure.append(at + 1)
    reason = Message(
        "The row neither lines up with the header nor has one value for each column, so its values cannot be "
        "placed. Line it up, or write - in each blank cell and put quotation marks round text with spaces."
    )
    reasons = dict.fromkeys(unsure, reason)
    lengths = [max((at for at, cell in enumerate(row) if cell), default=0) for row in rows[first + 1 :][-20:]]
    if lines[-1] and len(lengths) > 1 and lengths[-1] < min(lengths[:-1]):
        reasons[len(lines)] = Message("The file ends in the middle of this row. Fetch or save it again.")
    faults = messages_by_row(reasons)
    tables = find_tables([build_grid(rows, file)], file, "csv", request.is_header)
    return [_with_faults(table, faults, first + 1) for table in tables]


def _with_faults(table: Table, faults: pd.Series, header_row: int) -> Table:
    if rows := [row for row in faults.index if header_row < row <= (table.header_row or 0)]:
        table = table.noting(
            Message(
                "{where}: row {rows} does not line up with the header above it. Its words were given to the "
                "nearest columns; check the units.",
                where=table.place,
                rows=listed(rows),
            )
        )
    return replace(table, faults=faults[faults.index.isin(table.cells.index)])
