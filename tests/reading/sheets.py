"""Write a grid with merged cells in each format that the layout of a table survives in."""

import csv
from html import escape

import xlsxwriter

LEFT, UP = "<", "^"
"""A cell that is merged with the one to its left, or the one above it."""
FORMATS = ("csv", "xlsx", "html", "xml")


def grid(text):
    """Rows parted by | and cells by commas."""
    return [row.split(",") for row in text.split("|")]


def _cells(rows):
    """Row, column, text, rows down and columns across of each cell that no other covers."""
    for r, row in enumerate(rows):
        for c, text in enumerate(row):
            if text not in (LEFT, UP):
                across = next((n for n, cell in enumerate([*row[c + 1 :], ""]) if cell != LEFT))
                down = next(n for n, below in enumerate([*rows[r + 1 :], []]) if below[c : c + 1] != [UP])
                yield r, c, text, down, across


def write_sheet(folder, rows, format, hidden_rows=(), hidden_columns=()):
    """Hidden rows and columns count from 0."""
    path = folder / f"table.{format}"
    if format == "csv":
        width = max(map(len, rows))
        with path.open("w", encoding="utf-8", newline="") as stream:
            padded = ([*row, *[""] * (width - len(row))] for row in rows)
            csv.writer(stream).writerows([cell * (cell not in (LEFT, UP)) for cell in row] for row in padded)
    elif format == "xlsx":
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True, "in_memory": True}) as book:
            sheet = book.add_worksheet()
            for r, c, text, down, across in _cells(rows):
                if down or across:
                    sheet.merge_range(r, c, r + down, c + across, text)
                else:
                    sheet.write(r, c, text)
            for r in hidden_rows:
                sheet.set_row(r, None, None, {"hidden": True})
            for c in hidden_columns:
                sheet.set_column(c, c, None, None, {"hidden": True})
    else:
        markup = _html if format == "html" else _spreadsheet_xml
        lines = [[cell for cell in _cells(rows) if cell[0] == r] for r in range(len(rows))]
        path.write_text(markup(lines, hidden_rows, hidden_columns), encoding="utf-8")
    return path


def _html(lines, hidden_rows, hidden_columns):
    hide = ' style="display: none"'
    body = "".join(
        f"<tr{hide * (r in hidden_rows)}>"
        + "".join(
            f'<td rowspan="{down + 1}" colspan="{across + 1}"{hide * (c in hidden_columns)}>'
            f"{escape(text)}</td>"
            for _, c, text, down, across in line
        )
        + "</tr>"
        for r, line in enumerate(lines)
    )
    return f"<html><body><table>{body}</table></body></html>"


def _spreadsheet_xml(lines, hidden_rows, hidden_columns):
    columns = "".join(f'<Column Index="{c + 1}" Hidden="1"/>' for c in hidden_columns)
    body = "".join(
        f'<Row Hidden="{int(r in hidden_rows)}">'
        + "".join(
            f'<Cell Index="{c + 1}" MergeDown="{down}" MergeAcross="{across}">'
            f"<Data>{escape(text)}</Data></Cell>"
            for _, c, text, down, across in line
        )
        + "</Row>"
        for r, line in enumerate(lines)
    )
    return f"<Workbook><Worksheet><Table>{columns}{body}</Table></Worksheet></Workbook>"
