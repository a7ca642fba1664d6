"""Sorting the entries of a source's inbox into dated deliveries."""

import datetime as dt
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from seisync.language import Message
from seisync.reading.formats.companions import LETTER, main_file
from seisync.sources.manifest import SIDECARS, Members, is_litter, members_of
from seisync.sources.origins import SEVERAL

_DATE = re.compile(
    r"(?<![0-9])(?:(20[0-9]{2})[-_.年 ]([0-9]{1,2})[-_.月 ]([0-9]{1,2})"
    r"|(20[0-9]{2})([01][0-9])([0-3][0-9])(?:[0-2][0-9][0-5][0-9](?:[0-5][0-9])?)?)(?![0-9])"
)
_STATED_AGE = re.compile(rf"(?:(?<![a-z])as[-_ ]?of|截至|截止|数据日期)[-_ :]?{_DATE.pattern}", re.I)
# Left by browsers, FTP and cloud clients, download managers and SQLite while they write.
_UNFINISHED = re.compile(
    r"\.(part|partial|filepart|tmp|temp|crdownload|download|downloading|uploading|opdownload|aria2|td|xltd|!ut|!qb)$"
    r"|\.gpkg-(wal|journal)$|^\..+\.(csv|xlsx?|zip|gpkg|json|geojson|shp|dbf|pbf)\.[a-z0-9]{6}$",
    re.I,
)
_OFFICE_LOCK = re.compile(r"~\$(.+)|\.~lock\.(.+)#|\.~(.+)")
_NOT_DATA = re.compile(r"^\.|^(readme|说明)|\.(docx?|wps|pdf|md|jpe?g|png|log|bak|lnk|md5|sha256)$|~$", re.I)


@dataclass(frozen=True)
class InboxDelivery:
    date: dt.date | None
    entries: tuple[Path, ...]

    @property
    def label(self) -> str:
        names = [entry.name for entry in self.parts]
        first = ", ".join(names[:3])
        return Message(SEVERAL, files=first, others=len(names) - 3) if len(names) > 3 else first

    @property
    def data_date(self) -> dt.date | None:
        """The day that its names say the data describes. Of several files, the oldest counts."""
        return min(filter(None, (_dates_of(entry.name)[1] for entry in self.entries)), default=None)

    @property
    def parts(self) -> list[Path]:
        """The entries that are data in their own right."""
        parts = [e for e in self.entries if not (e.name.lower().endswith(SIDECARS) or _is_passing(e.name))]
        parts = [entry for entry in parts if not main_file(entry)]
        return parts or list(self.entries)

    def contents(self) -> "Contents":
        """What the delivery holds at this moment."""
        parts = self.parts
        if len(parts) == 1 and parts[0].is_dir():
            found, entry = members_of(parts[0])
            found |= {e.name: e for e in self.entries if e != parts[0]}
        else:
            found, entry = {}, parts[0].name if len(parts) == 1 else ""
            for path in self.entries:
                inside = members_of(path).paths.values() if path.is_dir() else [path]
                found |= {file.relative_to(path.parent).as_posix(): file for file in inside}
        data = {name: path for name, path in found.items() if not _is_passing(path.name)}
        passing = [path for name, path in found.items() if name not in data]
        unfinished = [reason for path in passing if (reason := _why_unfinished(path, data.values()))]
        skipped = [path for path in data.values() if path.name.startswith(".")]
        skipped += [path for path in passing if _OFFICE_LOCK.fullmatch(path.name)]
        data = {name: path for name, path in data.items() if path not in skipped}
        stamps = [(name, path.stat()) for name, path in sorted(data.items())]
        return Contents(
            Members(data, entry),
            [(name, it.st_size, it.st_mtime_ns, it.st_ctime_ns) for name, it in stamps],
            unfinished,
            skipped,
        )


@dataclass(frozen=True)
class Contents:
    members: Members
    stamps: list[tuple[str, int, int, int]]
    """Each file's name, size, and times of last write and last change, in nanoseconds."""
    unfinished: list[str]
    skipped: list[Path]


def _holds_a_table(document: Path) -> bool:
    from seisync.reading.formats.word import holds_a_table

    return holds_a_table(document)


def _is_passing(name: str) -> bool:
    return bool(_UNFINISHED.search(name) or _OFFICE_LOCK.fullmatch(name))


def _why_unfinished(path: Path, data: Iterable[Path]) -> str | None:
    if lock := _OFFICE_LOCK.fullmatch(path.name):
        # Office drops the first letters of a long name to make room for its prefix.
        held = next((file for file in data if file.name.endswith(lock[lock.lastindex or 0])), None)
        if held is None:
            return None
        return Message(
            "{held} is open in a spreadsheet program (close it, or delete {path})",
            held=held.name,
            path=path.name,
        )
    if path.name.lower().endswith(("-wal", "-journal")):
        return (
            Message("{path} shows unsaved edits (close the GIS)", path=path.name)
            if path.stat().st_size
            else None
        )
    return Message("{path} is still being copied", path=path.name)


def dates_in(name: str) -> set[dt.date]:
    """The dates written in a name, year first. Raises ValueError for one that is not on the calendar."""
    found = _DATE.findall(unicodedata.normalize("NFKC", name))
    return {dt.date(*(int(part) for part in parts if part)) for parts in found}


def _dates_of(name: str) -> tuple[set[dt.date], dt.date | None]:
    """The dates of delivery in a name, and the data's own, as in `2026-03-02_asof_2025-09-01`.

    A name with a single date is delivered on that date, whatever word stands before it.
    """
    plain = unicodedata.normalize("NFKC", name)
    if (stated := _STATED_AGE.search(plain)) and (others := dates_in(plain.replace(stated[0], " "))):
        (data_date,) = dates_in(stated[0])
        if data_date <= min(others):
            return others, data_date
    return dates_in(name), None


def _dates_of_word_table(entry: Path) -> set[dt.date | None]:
    """The dates in the name of a Word document that holds a table, or None for no date. Else nothing."""
    if entry.suffix.lower() != ".docx" or entry.name.startswith(".") or not _holds_a_table(entry):
        return set()
    try:
        return {*_dates_of(entry.name)[0]} or {None}
    except ValueError:
        return set()


def find_deliveries(folder: Path) -> tuple[list[InboxDelivery], list[str]]:
    """The deliveries in a source's inbox, oldest first, and why each other entry is none."""
    by_date: defaultdict[dt.date | None, list[Path]] = defaultdict(list)
    strays: list[str] = []
    documents = []
    for entry in sorted(folder.iterdir()):
        if is_litter(entry):
            continue
        if _NOT_DATA.search(entry.name) and not _is_passing(entry.name):
            documents.append(entry)
            continue
        try:
            (date,) = [*_dates_of(entry.name)[0]] or (None,)
        except ValueError:
            strays.append(
                Message(
                    "{entry} was not taken: its name must hold one real date. Rename it.", entry=entry.name
                )
            )
            continue
        by_date[date].append(entry)
    taken = set(by_date)
    for entry in documents:
        dates = _dates_of_word_table(entry)
        # Beside other data of its date, a document is the covering letter.
        if len(dates) == 1 and not dates & taken and None not in taken and not LETTER.search(entry.name):
            by_date[dates.pop()].append(entry)
        elif dates:
            strays.append(
                Message(
                    "{entry} was not taken, though it holds a table: it lies beside other data, or its "
                    "name is that of a letter. If the table holds records, deliver it as .xlsx.",
                    entry=entry.name,
                )
            )
        else:
            strays.append(
                Message(
                    "{entry} was not taken: it does not look like data. Move it elsewhere.", entry=entry.name
                )
            )
    undated = by_date.pop(None, [])
    if undated and not by_date:
        return [InboxDelivery(None, tuple(undated))], strays
    strays += [
        Message(
            "{entry} was not taken: unlike the others it has no date. Put YYYY-MM-DD in its name.",
            entry=entry.name,
        )
        for entry in undated
    ]
    return [InboxDelivery(date, tuple(by_date[date])) for date in sorted(filter(None, by_date))], strays
