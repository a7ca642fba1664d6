"""Reads a target spectrum from a table, and writes time histories as CSV files."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.evaluation.intake.notation import is_pga
from seisync.evaluation.motions.synthesis import History
from seisync.evaluation.motions.target import Spectrum, spectrum_of
from seisync.files import write_text
from seisync.hazard.intensity import GAL_PER_G
from seisync.language import Message
from seisync.reading import Table, read_tables
from seisync.reading.cells.text import narrow
from seisync.reading.cells.values import ANY_NUMBER, parse_number, uses_decimal_commas
from seisync.reading.table import listed, shown

_PERIOD = re.compile(r"period|周期|^tn?(?![a-z])")
_ACCELERATION = re.compile(r"(?<![a-z])(?:p?sa|acc[a-z]*)(?![a-z])|加速度|反应谱|谱值|影响系数")
_DAMPING = re.compile("damping|阻尼")
_PER_S2 = r"(?:[/_]s(?:ec)?(?:\^?2|[/_]s)|[·.* ]?s\^?[-−]2|_?s2)"
_GAL_IN = {
    rf"(?<![a-z])(?:gals?|cm{_PER_S2})(?![a-z])|(?<!毫)伽|厘米/秒": 1,
    rf"(?<![a-z])m{_PER_S2}|(?<![厘毫])米/秒": 100,
    rf"(?<![a-z])mm{_PER_S2}|毫米/秒": 0.1,
    r"(?<![a-z%0-9.])g(?![a-z])|影响系数": GAL_PER_G,
    r"% ?g(?![a-z])": GAL_PER_G / 100,
}
_LEAST_PEAK_GAL = 5


def read_spectrum(
    path: Path, *, column: str | None = None, sheet: str | None = None, encoding: str | None = None
) -> tuple[Spectrum, list[str]]:
    """The spectrum in a table of periods and accelerations, and notes on how it was read."""
    read = read_tables(path, encoding=encoding, sheet=sheet, is_header=_is_header)
    fitting = [table for table in read if _headers(table, _PERIOD)]
    if len(fitting) > 1:
        raise InputError(
            Message(
                "{file} holds several spectra ({tables}). Choose one with --sheet, or save it by itself.",
                file=path.name,
                tables=listed(table.place for table in fitting),
            )
        )
    if not fitting:
        raise _unheaded(path.name, [header for table in read for header in table.cells])
    (table,) = fitting
    periods = _headers(table, _PERIOD)
    named = [each for each in _headers(table, _ACCELERATION) if each not in periods]
    values = [each for each in table.cells if each == column] if column else named
    if len(periods) > 1 or not values or re.search(r"(?<![a-z])ms(?![a-z])|毫秒", _plain(periods[0])):
        raise _unheaded(table.place, list(table.cells))
    if len(values) > 1:
        raise InputError(
            Message(
                "{where} has several columns of accelerations ({headers}). Choose one with --column.",
                where=table.place,
                headers=listed(values),
            )
        )
    for row, fault in table.faults.items():
        raise InputError(Message("{file}, row {row}: {cause}", file=table.place, row=row, cause=fault))
    _check_damping(table)
    cells = table.cells[[periods[0], values[0]]].dropna(how="all")
    cells[periods[0]] = cells[periods[0]].mask(is_pga(cells[periods[0]]), "0")
    commas = uses_decimal_commas([cells[header] for header in cells])
    periods_s, numbers = (_numbers(table, cells[header], commas) for header in cells)
    spectrum = spectrum_of(periods_s, numbers * _gal_in_unit(table, values[0]), table.place)
    notes = list(table.notes)
    if spectrum.sa_gal.max() < _LEAST_PEAK_GAL:
        notes.append(
            Message(
                "The spectrum peaks at only {peak:g} gal. If it is in g or m/s2, say so in its header.",
                peak=spectrum.sa_gal.max(),
            )
        )
    return spectrum, notes


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _is_header(text: str) -> bool:
    return bool(_PERIOD.search(_plain(text)) or _ACCELERATION.search(_plain(text)))


def _heading(table: Table, header: str) -> str:
    return _plain(" ".join((header, *table.header_cells.get(header, ()))))


def _headers(table: Table, pattern: re.Pattern[str]) -> list[str]:
    return [header for header in table.cells if pattern.search(_heading(table, header))]


def _unheaded(where: str, headers: Sequence[str]) -> InputError:
    return InputError(
        Message(
            "{where} needs one column of periods in seconds and one of accelerations, headed like period_s "
            "and sa_gal. Its headers are: {headers}.",
            where=where,
            headers=listed(headers),
        )
    )


def _check_damping(table: Table) -> None:
    for header in set(_headers(table, _DAMPING)) - set(_headers(table, _ACCELERATION)):
        given = narrow(table.cells[header]).dropna()
        for row, value in given[~given.str.fullmatch(r"0?\.050*|5(\.0*)? ?%?")].items():
            raise InputError(
                Message(
                    "{where}, row {row}: the damping is {value}. Give the spectrum at 5% damping only.",
                    where=table.place,
                    row=row,
                    value=shown(value),
                )
            )


def _numbers(table: Table, cells: pd.Series, decimal_comma: bool) -> pd.Series:
    # The shared parser forgives a trailing unit, which here could be another than the header's.
    text = narrow(cells)
    numbers, _ = parse_number(text.where(text.str.contains("[0-9]$", na=False)), ANY_NUMBER, decimal_comma)
    for row, value in cells[~np.isfinite(numbers)].fillna("").items():
        raise InputError(
            Message(
                "{where}, row {row}: {header} is '{value}', which is no number. Write one number in "
                "each cell.",
                where=table.place,
                row=row,
                header=cells.name,
                value=shown(value),
            )
        )
    return numbers


def _gal_in_unit(table: Table, header: str) -> float:
    remarks = " ".join(each for each in map(_plain, table.captions) if re.search("单位|unit", each))
    for text in (_heading(table, header), remarks):
        if len(named := {gal for pattern, gal in _GAL_IN.items() if re.search(pattern, text)}) == 1:
            return named.pop()
    raise InputError(
        Message(
            "{where}: the header {header} does not say one unit. Write it as sa_gal, Sa (g) or Sa (m/s2).",
            where=table.place,
            header=header,
        )
    )


def motion_paths(folder: Path, count: int) -> list[Path]:
    """Where `count` histories go. Refuses a folder in which they would be mixed with an earlier set."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Message("{folder} is a file. Name a folder to write into.", folder=folder))
    paths = [folder / f"motion-{number:02}.csv" for number in range(1, count + 1)]
    if left := sorted(set(folder.glob("motion-[0-9]*.csv")) - set(paths)):
        raise InputError(
            Message(
                "{folder} holds {files} of an earlier set. Move them away, or write to another folder.",
                folder=folder,
                files=listed((path.name for path in left), 3),
            )
        )
    return paths


def write_history(history: History, path: Path, decimals: int) -> None:
    rows = (
        f"{at * history.step_s:.3f},{value:.{decimals}f}\n"
        for at, value in enumerate(history.acceleration_gal.tolist())
    )
    write_text(path, "time_s,acceleration_gal\n" + "".join(rows))
