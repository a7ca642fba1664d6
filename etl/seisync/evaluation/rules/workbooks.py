"""Follows a row of table 45, 49 or 52 to its column of numbers in the archive."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.evaluation.database import ARCHIVE_SUFFIX
from seisync.evaluation.rules.archive import route_parts
from seisync.evaluation.rules.project import Breach, ProjectTables
from seisync.geo.distance import Floats
from seisync.language import Message, template


class Pointer(NamedTuple):
    """The fields in which a table locates a series."""

    file: str
    route: str
    sheet: str
    header: str
    column: str
    points: str
    abscissa: str
    """The time step, or for a spectrum the column of periods."""


POINTERS = {
    45: Pointer(
        "BAccTimeHisFile",
        "BAccTimeHisRoute",
        "BAccSheetName",
        "BAccHeaderN",
        "BAccColumnN",
        "BDiscretePointsN",
        "BAccTimeInterval",
    ),
    49: Pointer(
        "SSaFile",
        "SSaFileRoute",
        "SSaSheetName",
        "SSaHeaderN",
        "SSaColumnN",
        "SDiscretePointsN",
        "SSaPeriodN",
    ),
    52: Pointer(
        "AccTimeHisFile",
        "AccTimeHisRoute",
        "AccSheetName",
        "AccHeaderN",
        "AccColumnN",
        "DiscretePointsN",
        "AccTimeInterval",
    ),
}


def folders_within(project: ProjectTables, route: str) -> list[str] | None:
    """A route's folders under the archive folder. None unless it begins there and never climbs."""
    own = {
        project.database.name + ARCHIVE_SUFFIX,
        project.archive.folder.name if project.archive.folder else "",
    }
    parts = route_parts(route)
    begins = parts and parts[0].upper() in map(str.upper, own) and route.strip()[0] not in "\\/"
    return parts[1:] if begins and ".." not in parts else None


def read_columns(project: ProjectTables, table: int, field: str) -> tuple[dict[int, Floats], list[Breach]]:
    """For each row, the numbers in the column that `field` numbers; and why some could not be read.

    Rows that lack part of the address, or whose route is unusable, are left to the checks of those fields.
    """
    pointer, read, faults = POINTERS[table], {}, []
    address = project[table][[pointer.file, pointer.route, pointer.sheet, pointer.header, field]].dropna()
    usable = (address[pointer.header] >= 0) & (address[field] > 0) & bool(project.archive.folder)
    for at, file, route, sheet, header, column in address[usable].itertuples():
        if (folders := folders_within(project, route)) is None:
            continue
        if (path := project.archive.find(folders, file.strip())) is None:
            faults.append(
                project.breach(
                    table, at, pointer.file, template("The folder {folder} has no such file."), folder=route
                )
            )
        elif (sheets := project.archive.workbook(path)) is None:
            wording = template("The workbook cannot be opened: it is damaged, too large or has a password.")
            faults.append(project.breach(table, at, pointer.file, wording))
        elif (cells := sheets.get(sheet.strip().casefold())) is None:
            faults.append(
                project.breach(table, at, pointer.sheet, Message("The workbook has no such sheet."))
            )
        elif not len(numbers := _column(cells, int(header), int(column))):
            faults.append(
                project.breach(table, at, field, Message("The column is empty below the header rows."))
            )
        elif len(gaps := np.flatnonzero(~np.isfinite(numbers))):
            wording = template("Row {n} of the sheet holds no number in this column.")
            faults.append(project.breach(table, at, field, wording, n=int(header) + gaps[0] + 1))
        else:
            read[at] = numbers
    return read, faults


def _column(cells: Floats, header_rows: int, number: int) -> Floats:
    """Down to its last filled cell, since columns of one sheet may differ in length."""
    column = cells[header_rows:, number - 1 : number].ravel()
    return column[: np.flatnonzero(~np.isnan(column)).max(initial=-1) + 1]


def measured(project: ProjectTables, table: int, values: dict[int, float]) -> pd.Series:
    """A figure for some rows, as a column of the table."""
    return pd.Series(values, dtype=float).reindex(project[table].index)
