"""A grid that is filled cell by cell, as HTML and SpreadsheetML list them."""

from dataclasses import replace

from seisync.reading.formats import limits
from seisync.reading.formats.hidden import Hidden
from seisync.reading.formats.layout import CellGrid, Span, build_grid, check_size
from seisync.reading.formats.styled import ByCell


class PlacedCells:
    """Cells placed by row and column, some of which span several."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.rows: list[list[str | None]] = []
        self.spans: list[Span] = []
        self.covered_until: dict[int, int] = {}
        self.width = 0
        self.hidden = Hidden()
        self.units: ByCell = {}

    def next_free(self, row: int, column: int) -> int:
        while self.covered_until.get(column, -1) >= row:
            column += 1
        return column

    def put(self, row: int, column: int, text: str | None, down: int, across: int, unit: str | None) -> None:
        """`down` and `across` count the further cells that it covers. `unit` is its number format's."""
        if unit:
            self.units.setdefault(column, {})[row + 1] = unit
        if down or across:
            across = min(across, limits.COLUMNS)
            self.spans.append(((row, column), (row + down, column + across)))
            self.covered_until |= dict.fromkeys(range(column, column + across + 1), row + down)
        if text:
            self.width = max(self.width, column + 1)
            check_size(self.file, row + 1, self.width)
        if text or any(until >= row for until in self.covered_until.values()):
            limits.check(self.file, row, limits.SHEET_ROWS, "rows in a sheet")
            self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        if text:
            cells = self.rows[row]
            cells.extend([None] * (column + 1 - len(cells)))
            cells[column] = text

    def grid(self, name: str) -> CellGrid:
        grid = build_grid(self.rows, self.file, name, self.spans)
        return replace(
            grid,
            hidden_rows=self.hidden.rows,
            hidden_columns=sorted(set(self.hidden.columns)),
            shown_units=self.units,
        )
