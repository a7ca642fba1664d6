"""Small changes to the synthetic project. Each is a function of an `Edited`."""

import shutil
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import shapely
import xlsxwriter

from seisync.demo.evaluation_project.hazard import PERIODS_S
from seisync.evaluation.database import table_frame
from seisync.evaluation.motion import response_spectrum
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.matching import Matcher
from seisync.evaluation.motions.target import Spectrum
from seisync.evaluation.rules import RULES, run_rules
from seisync.evaluation.rules.archive import Archive

# Each of these judges a table by itself and table 1, so they need not see the tables that did not change.
_TABLE_BY_TABLE = {"R1", "R2", "R4", "R7", "R19", "R24"}


class Edited:
    def __init__(self, sound, folder, edits):
        self.database = replace(sound, tables=dict(sound.tables), crs={}, absent_fields={})
        self.folder, self.touched = folder, set()
        for edit in edits:
            edit(self)

    def table(self, number):
        self.touched.add(number)
        self.database.tables[number] = self.database.tables[number].copy()
        return self.database.tables[number]

    def archive(self):
        own = self.folder / self.database.archive.name
        if not own.exists():
            self.database.archive = shutil.copytree(self.database.archive, own)
        return own

    def findings(self):
        """Of every rule that reads a changed table."""
        ids = {id for id, rule in RULES.items() if self.touched & set(rule.tables) or not rule.tables}
        changed = {number: self.database.tables[number] for number in {1, *self.touched}}
        alone = run_rules(replace(self.database, tables=changed), ids & _TABLE_BY_TABLE)
        return alone + run_rules(self.database, ids - _TABLE_BY_TABLE)


def put(number, rows, **values):
    """Set fields of a row or rows. A function is given the old value."""

    def edit(project):
        frame = project.table(number)
        for row in [rows] if isinstance(rows, int) else rows or frame.index:
            for field, value in values.items():
                frame.at[row, field] = value(frame.at[row, field]) if callable(value) else value

    return edit


def drop(number, rows=None):
    def edit(project):
        frame = project.table(number)
        project.database.tables[number] = frame[:0] if rows is None else frame.drop(index=list(rows))

    return edit


def repeat(number, row, **values):
    """Append a copy of a row, with a code of its own."""

    def edit(project):
        frame = project.table(number)
        copy = frame.loc[[row]].set_axis([frame.index.max() + 1])
        copy = copy.assign(ID=copy["ID"].str[:-1] + "X", **values)
        project.database.tables[number] = table_frame(number, pd.concat([frame, copy]))

    return edit


def declare(touched, **attributes):
    def edit(project):
        project.touched.add(touched)
        for name, value in attributes.items():
            setattr(project.database, name, value)

    return edit


def moved(east, north=0):
    return lambda shape: shapely.transform(shape, lambda xy: xy + np.array([east, north]))


def shrunk(shape):
    centre = np.array([112.36, 37.58])
    return shapely.transform(shape, lambda xy: centre + (xy - centre) / 3)


def plus(amount):
    return lambda value: value + amount


def times(factor):
    return lambda value: value * factor


def rename_archive(name):
    def edit(project):
        project.database.archive = project.archive().rename(project.folder / name)

    return edit


def store(number, path, content):
    def edit(project):
        project.touched.add(number)
        (project.archive() / path).write_bytes(content)

    return edit


def series(number, row, change):
    """Point a row to a new workbook, whose columns are `change(columns of its sheet)`."""
    file, sheet = {
        45: ("BAccTimeHisFile", "BAccSheetName"),
        49: ("SSaFile", "SSaSheetName"),
        52: ("AccTimeHisFile", "AccSheetName"),
    }[number]

    def edit(project):
        frame, archive = project.table(number), Archive(project.archive())
        cells = archive.workbook(archive.find(["G"], frame.at[row, file]))[frame.at[row, sheet].casefold()]
        with xlsxwriter.Workbook(project.archive() / "G" / "Changed.xlsx") as book:
            page = book.add_worksheet(frame.at[row, sheet])
            for at, column in enumerate(change(list(cells[1:].T))):
                page.write_column(0, at, ["header", *column])
        frame.at[row, file] = "Changed.xlsx"

    return edit


def swollen(columns):
    """The same at the listed periods, and half as strong again at 2.5 s, which is not listed."""
    periods = np.union1d(PERIODS_S, [2.5])
    values = response_spectrum(columns[0], 0.01, periods) * np.where(periods == 2.5, 1.5, 1)
    matcher = Matcher(Spectrum(periods, values), periods, Envelope(2.5, 7, 0.31), 0.01, 33, pseudo=False)
    return [next(history for error, history in islice(matcher.rounds(columns[0], []), 30) if error < 0.02)]
