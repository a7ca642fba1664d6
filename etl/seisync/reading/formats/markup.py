"""SpreadsheetML and HTML tables, which web systems hand out under the name .xls."""

import re

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats.html_tables import html_grids
from seisync.reading.formats.layout import CellGrid, find_tables
from seisync.reading.formats.spreadsheet_xml import spreadsheet_grids
from seisync.reading.formats.workbooks import choose_sheet, noting_hidden_sheets
from seisync.reading.formats.xml_files import root_name
from seisync.reading.table import Table, TableRequest, shown

_PAGE = re.compile(r"(?i)<(html|head|body|title|meta|script|form|div|h1|p)[\s>]")


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb"""<(?:\?xml|meta)[^>]*(?:encoding|charset)=["']?([\w-]+)""", data[:2048], re.I)
    return found[1].decode() if found else None


def read_markup(text: str, file: str, request: TableRequest) -> list[Table]:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    grids: list[CellGrid] = []
    hidden: list[str] = []
    if re.search(r"<(\w+:)?Workbook\b", text[:4096]) and not re.search("(?i)<html", text[:4096]):
        grids, hidden = spreadsheet_grids(text, file)
    # Other XML may have an element called Table, as a .NET data set does, and is no page for that.
    elif _PAGE.search(text) or re.search(r"(?i)<t[dh][\s>]", text):
        grids = list(html_grids(text, file))
    if not grids:
        raise InputError(_why_no_table(text, file))
    if request.sheet is not None:
        grids, hidden = [grids[choose_sheet([grid.sheet or "" for grid in grids], request.sheet, file)]], []
    shown = [grid for grid in grids if grid.sheet not in hidden]
    return noting_hidden_sheets(find_tables(shown, file, "workbook", request.is_header), hidden, file)


def _why_no_table(text: str, file: str) -> Message:
    if "Excel Workbook Frameset" in text:
        return Message(
            "{file} is a workbook saved as a web page, whose sheets lie in a folder beside it. Open it in "
            "Excel or WPS and save it as .xlsx.",
            file=file,
        )
    root = root_name(text)
    if root and not _PAGE.match(f"<{root}>") and not re.search("(?i)<!doctype html|<html", text[:4096]):
        return Message(
            "{file} is XML of a kind that seisync cannot read (it begins with {root}). Export the table as "
            "CSV from the program that made it.",
            file=file,
            root=shown(f"<{root}>"),
        )
    if re.search(
        "(?i)password|log.?in|sign.?in|登录|error|错误|denied|forbidden|not found|gateway|过期", text
    ):
        return Message(
            "{file} is a web page with no table in it, perhaps a login or error page. Download it again, or "
            "save the table as .xlsx or CSV.",
            file=file,
        )
    return Message("{file} is a web page with no table in it. Save the table as .xlsx or CSV.", file=file)
