"""Which rows of a grid are its header, and what heads each column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.cells.text import tidy

Span = tuple[tuple[int, int], tuple[int, int]]
"""The first and last (row, column) of a merged cell, counted from 0."""
IsHeader = Callable[[str], bool]

NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*")
YEAR = re.compile(r"(19|20)\d\d\s*(年[度末底]?)?")
LABELLED = re.compile(r"[^(（]*[:：]")
TOTAL_WORDS = ("合计", "总计", "小计", "总数", "总量", "数量", "绝对数", "绝对值", "绝对额")
"""Under a group, these head the column that holds the group's own figure."""

_WITHIN_ROWS = 40
_MOST_ROWS = 8
_MARK = re.compile(r"[\[(（].{1,24}[\])）]|[-—/°′″'\"%‰分]|min|sec|度\W?分\W?秒?|°′″?|(?i:dms|d+\.?mm(ss)?)")
_MULTIPLE = re.compile("[×x*]?10[2-9]|[百千]?[万亿].{0,3}$")
_UNIT_LABEL = re.compile(r"(?i)(计量)?单位[:：]?|units?")
_AXES = {"E": "经度", "L": "经度", "N": "纬度", "B": "纬度", "X": None, "Y": None}
_CHINESE = re.compile("[\u3400-\u9fff]")
_TRANSLATED = re.compile(r"(.*[\u3400-\u9fff](?:\s*[(（][^)）]*[)）])?)[\s/]*[A-Za-z]{3}[^\u3400-\u9fff]*")


@dataclass(frozen=True)
class Header:
    names: list[str]
    """For each column of the grid, the words that it goes by. Empty where it has none."""
    stacks: list[tuple[str, ...]]
    """For each column, all that heads it from the top down."""
    rows: tuple[int, ...] = ()
    """The rows that the header takes up. A table without a header has none."""
    main_row: int = 0
    """The one of them with the most known headers."""


def is_figure(cell: str) -> bool:
    """A number that is no year, and so belongs to a record and not to a header."""
    return bool(NUMBER.fullmatch(cell)) and not YEAR.fullmatch(cell)


def is_unit(cell: str) -> bool:
    return bool(_MARK.fullmatch(cell) or parse_unit(cell))


def known_as(cell: str, is_header: IsHeader) -> str | None:
    """The cell if it is a known header, or its Chinese half if that is: 地区 of 地区 Region."""
    if not cell or NUMBER.fullmatch(cell):
        return None
    return next(filter(is_header, dict.fromkeys((cell, chinese_half(cell)))), None)


def chinese_half(cell: str) -> str:
    both = _TRANSLATED.fullmatch(cell[:200])
    return both[1] if both else cell


def numbers_columns(is_header: IsHeader) -> bool:
    """Whether the caller reads records, and so lets its user name columns by number."""
    return is_header("名称") or is_header("经度")


def as_rows(cells: pd.DataFrame) -> list[list[str]]:
    flat = tidy(pd.Series(cells.to_numpy().ravel(), dtype="str")).fillna("")
    rows: list[list[str]] = flat.to_numpy().reshape(cells.shape).tolist()
    return rows


def find_header(cells: pd.DataFrame, spans: Sequence[Span], is_header: IsHeader, main_row: int = 0) -> Header:
    """The header near the top of the cells, or the one around `main_row`."""
    top = _Top(cells.head(_WITHIN_ROWS + _MOST_ROWS), spans, is_header, follows_records=bool(main_row))
    main = top.numbers.index(main_row) if main_row else top.best_row()
    if main is not None:
        return top.header_around(main)
    widths = [sum(map(bool, row)) for row in top.rows[:_WITHIN_ROWS]]
    first = next((at for at, width in enumerate(widths) if width > 0.6 * max(widths)), 0)
    if top.is_record(first):
        return Header([""] * cells.shape[1], [()] * cells.shape[1], main_row=top.numbers[first])
    row, number = top.rows[first], top.numbers[first]
    return Header(row, [(cell,) if cell else () for cell in row], (number,), number)


class _Top:
    """The first rows of a grid. Rows are counted from 0 here, and `numbers` has those that a person sees."""

    def __init__(
        self, cells: pd.DataFrame, spans: Sequence[Span], is_header: IsHeader, *, follows_records: bool
    ) -> None:
        self.rows, self.is_header, self.follows_records = as_rows(cells), is_header, follows_records
        self.numbers: list[int] = cells.index.tolist()
        self.columns = range(cells.shape[1])
        self.spans = [span for span in spans if self.numbers[0] <= span[0][0] + 1 <= self.numbers[-1]]

    @cached_property
    def scores(self) -> list[int]:
        return [self._score(row) for row in self.rows]

    def _score(self, row: list[str]) -> int:
        known = sum(known_as(cell, self.is_header) is not None for cell in set(row))
        # A record's own values are "known" if they were given to --column as headers.
        figures = [cell for cell in row if is_figure(cell) and len(cell) > 2]
        return 0 if known and figures and (known == 1 or any(map(self.is_header, figures))) else known

    def best_row(self) -> int | None:
        merits = [
            (score, len(set(row) - {""}) > 1) for score, row in zip(self.scores, self.rows, strict=True)
        ]
        best = merits.index(max(merits[:_WITHIN_ROWS]))
        if not self.scores[best]:
            return None
        # The fuller header may be that of a second table.
        words = {parse_header(cell).stem for cell in self.rows[best] if cell}
        for at, row in enumerate(self.rows[:best]):
            if self.scores[at] and not any(map(is_figure, row)):
                shared = len(words & {parse_header(cell).stem for cell in row if cell})
                is_plain = self.scores[at] == sum(map(bool, row)) > 1
                if (shared > 1 or is_plain) and self._last_row(at) < self._first_row(best) - 1:
                    return at
        return best

    def is_record(self, at: int) -> bool:
        """Whether a first row in which no header is known is itself a record."""
        if not numbers_columns(self.is_header):
            return False
        over_numbers = [self.rows[at][column] for column in self._numeric(at) if self.rows[at][column]]
        by_number = any(self.is_header(str(column + 1)) for column in self.columns)
        if any(map(is_figure, over_numbers)):
            return by_number or sum(map(is_figure, over_numbers)) * 2 >= len(over_numbers)
        return not over_numbers and (by_number or self._reads_like_the_rest(at))

    def _reads_like_the_rest(self, at: int) -> bool:
        """Whether two of a row's cells end as those under them do. One alone may be a header: 定点医院."""
        rest = self.rows[at + 1 : at + 16]
        alike = [
            cell
            for column, cell in enumerate(self.rows[at])
            if cell and any(row[column][-1:] == cell[-1] for row in rest) and _CHINESE.match(cell[-1])
        ]
        return len(alike) > 1

    def _numeric(self, at: int) -> set[int]:
        """The columns that hold numbers in the records after this row."""
        records = [row for row in self.rows[at + 1 : at + 16] if any(map(is_figure, row))]
        filled = {column: [row[column] for row in records if row[column]] for column in self.columns}
        return {
            column
            for column, cells in filled.items()
            if cells and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) * 2 >= len(cells)
        }

    def _is_joined_to_next(self, at: int) -> bool:
        return any(
            top < self.numbers[at] and self.numbers[at + 1] <= end + 1 for (top, _), (end, _) in self.spans
        )

    def _first_row(self, main: int) -> int:
        first = main
        while first and main - first < _MOST_ROWS and self._is_upper(first - 1):
            first -= 1
        return first

    def _is_upper(self, at: int) -> bool:
        row, below = self.rows[at], self.rows[at + 1]
        filled = [column for column in self.columns if row[column]]
        if not filled or any(is_figure(cell) for cell in row):
            return False
        if self._is_joined_to_next(at):
            return True
        if any(LABELLED.match(cell) for cell in row):
            return False
        if len({row[column] for column in filled}) > 1:
            if self.follows_records and not self.scores[at]:
                return False
            return not any(parse_unit(cell) for cell in row) or len(filled) > 2 or bool(self.scores[at])
        # One cell alone is a title, unless it stands over some of the columns as a group does.
        cell, column = row[filled[0]], filled[0]
        is_merged = any(start == (self.numbers[at] - 1, column) for start, _ in self.spans)
        is_inset = any(below[:column]) and not parse_unit(cell)
        return is_inset and (is_merged or bool(self.scores[at]) or len(filled) > 1)

    def _last_row(self, main: int) -> int:
        last, above = main, self.rows[main]
        while last + 1 < len(self.rows) and last - main < _MOST_ROWS and self._is_lower(last + 1, above):
            last += 1
            above = [upper or lower for upper, lower in zip(above, self.rows[last], strict=True)]
        return last

    def _is_lower(self, at: int, above: list[str]) -> bool:
        """`above` has each column's topmost heading so far."""
        row = self.rows[at]
        if _is_row_of_ordinals(row):
            return not NUMBER.fullmatch(next(filter(None, row))) or not set(self.columns) <= self._numeric(at)
        own = {column: cell for column, cell in enumerate(row) if cell and cell != above[column]}
        if any(is_figure(cell) and not re.fullmatch("10[2-9]", cell) for cell in row) or not any(row):
            return False
        if self._is_joined_to_next(at - 1):
            return True
        stub = next(column for column in self.columns if above[column])
        if _UNIT_LABEL.fullmatch(own.get(stub, "")) and len(own) > 1:
            del own[stub]
        if stub not in own and row[stub] and self.scores[at]:
            return True
        if all(is_unit(cell) for cell in own.values()) and (len(own) > 1 or stub not in own):
            return True
        numeric, known = self._numeric(at), self.scores[at]
        units = sum(parse_unit(cell) is not None for column, cell in own.items() if column in numeric)
        if units > (stub in own):
            return True
        fills_gaps = any(not above[column] for column in own)
        if stub not in own and all(YEAR.fullmatch(cell) or is_unit(cell) for cell in own.values()):
            return True
        if any(NUMBER.fullmatch(cell) and not is_figure(cell) for cell in row) and not (known and fills_gaps):
            return False
        if stub not in own and own.keys() <= numeric:
            has_units = any(is_unit(cell) or _MULTIPLE.match(cell) for cell in own.values())
            return fills_gaps or bool(known) or has_units or _is_english(own)
        if any(map(is_figure, row)):
            return False
        stacked = [lower or upper for upper, lower in zip(above, row, strict=True)]
        if fills_gaps and self._score(stacked) >= self._score(above) and (known or stub not in own):
            return True
        if fills_gaps and stub not in own and all(_is_in_group(above, column) for column in own):
            return sum(not above[column] for column in own) < len(own) and (bool(known) or len(own) > 2)
        is_translation = bool(numeric) and numeric <= own.keys() and _is_english(own)
        return known >= max(2, len(own) / 2) or (is_translation and bool(_CHINESE.search("".join(above))))

    def header_around(self, main: int) -> Header:
        block = range(self._first_row(main), self._last_row(main) + 1)
        worded = [at for at in block if at == main or not _is_row_of_ordinals(self.rows[at])]
        spread = self._spread(worded)
        names, stacks = [], []
        for column in self.columns:
            stack = tuple(dict.fromkeys(row[column] for row in spread if row[column]))
            stack = tuple(cell for at, cell in enumerate(stack) if not (at and _UNIT_LABEL.fullmatch(cell)))
            groups = {
                row[column]
                for row in spread
                if row[column] in (*row[max(column - 1, 0) : column], *row[column + 1 : column + 2])
            }
            stacks.append(stack)
            names.append(self._name(stack, self.rows[main][column], groups))
        return Header(names, stacks, tuple(self.numbers[at] for at in block), self.numbers[main])

    def _spread(self, block: list[int]) -> list[list[str]]:
        """The header's rows, with each group written over every column that it spans."""
        rows = [list(self.rows[at]) for at in block]
        wide = [
            (row, left, min(right, self.columns[-1]))
            for (top, left), (end, right) in self.spans
            for row, at in enumerate(block)
            if left < min(right, self.columns[-1]) and top < self.numbers[at] <= end + 1
        ]
        for row, left, right in wide:
            for column in range(left + 1, right + 1):
                if any(self.rows[at][column] for at in block[row + 1 :]) or rows[row - 1][column]:
                    rows[row][column] = rows[row][left]
        for row in range(len(rows) - 1):
            for column in self.columns[1:]:
                is_parted = any(upper[column] != upper[column - 1] for upper in rows[:row])
                if not is_parted and not rows[row][column]:
                    beside, own = (self._under(block[row:], each) for each in (column - 1, column))
                    if _runs_on(rows[row][column - 1], beside, own, has_merges=bool(wide)):
                        rows[row][column] = rows[row][column - 1]
        return rows

    def _under(self, block: list[int], column: int) -> list[str]:
        """What stands under the first of these rows in a column."""
        upper, *lower = (self.rows[at][column] for at in block)
        return [cell for cell in lower if cell not in ("", upper)]

    def _name(self, stack: tuple[str, ...], main: str, groups: set[str]) -> str:
        if len(stack) < 2:
            return (known_as(stack[0], self.is_header) or stack[0]) if stack else ""
        years = [cell for cell in stack if YEAR.fullmatch(cell)]
        words = [cell for cell in stack if cell not in years and (not is_unit(cell) or self.is_header(cell))]
        words = [cell for cell in words if not _MULTIPLE.match(cell)]
        if not words:
            return (years or stack)[0]
        name = _axis_name(words) or self._known_name(words, main, groups) or _last_chinese(words)
        return f"{name}（{years[0]}）" if years else name

    def _known_name(self, words: list[str], main: str, groups: set[str]) -> str | None:
        leaf = _last_chinese(words)
        upper = words[: words.index(leaf)]
        own = [cell for cell in reversed(words) if cell not in groups]
        # A yearbook breaks a long name over two rows, and a group may complete the name under it.
        joined = [upper[-1] + leaf, leaf + upper[-1]] if upper else []
        is_total = re.sub(r"\s", "", leaf) in TOTAL_WORDS
        choices = [*([main] if main in own else []), leaf, *joined, *own, *(upper[-1:] if is_total else [])]
        return next(filter(None, (known_as(choice, self.is_header) for choice in choices)), None)


def _runs_on(group: str, under_left: list[str], under_own: list[str], *, has_merges: bool) -> bool:
    """Whether a heading also stands over the next column, though no merged cell says so."""
    if not under_own:
        return False
    if not under_left:
        # A yearbook steps a total's parts in under its right shoulder, and gives the unit once.
        return parse_header(group).unit is not None
    # A CSV keeps no merges. There a group runs on until it meets the next, or its 度, 分, 秒 end.
    return not has_merges and (not is_unit(under_left[0]) or is_unit(under_own[0]))


def _axis_name(words: list[str]) -> str | None:
    """Under 地理坐标, a letter is enough to name an axis."""
    letter = parse_header(words[-1]).stem.upper()
    if letter in _AXES and any(
        re.search("(?i)坐标|座標|[经經][纬緯]|位置|震中|coord", word) for word in words[:-1]
    ):
        return f"{_AXES[letter]}（{letter}）" if _AXES[letter] else words[-1]
    return None


def _last_chinese(words: list[str]) -> str:
    return next((word for word in reversed(words) if _CHINESE.search(word)), words[-1])


def _is_english(cells: dict[int, str]) -> bool:
    return all(re.search("[A-Za-z]{3}|^No", cell) and not _CHINESE.search(cell) for cell in cells.values())


def _is_in_group(above: list[str], column: int) -> bool:
    return not above[column] or above[column + 1 : column + 2] == [""]


def _is_row_of_ordinals(row: list[str]) -> bool:
    """A statistical form has a row such as 甲, 乙, 1, 2, 3 under its header."""
    cells = [cell.strip("()（）") for cell in row if cell]
    digits = [cell for cell in cells if not re.fullmatch("[甲乙丙丁]|栏次?", cell)]
    is_marked = cells[:1] == ["栏次"] or cells[:2] == ["甲", "乙"]
    return len(digits) > (0 if is_marked else 2) and digits == [str(at + 1) for at in range(len(digits))]
