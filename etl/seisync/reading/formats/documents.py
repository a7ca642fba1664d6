"""Documents in a folder or zip, which may be its records or only the letter that came with them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats.companions import LETTER
from seisync.reading.formats.detection import find_format, read_file
from seisync.reading.formats.word import NoTableError
from seisync.reading.table import Table, TableRequest, listed

DOCUMENT = re.compile(r"(?i).*\.(pdf|ofd|doc[xm]?|wps|rtf|odt|pptx?|png|jpe?g|tiff?)")


@dataclass
class Documents:
    """Word tables are records only in a delivery that has no data files, so a letter never adds rows."""

    request: TableRequest
    tables: dict[str, list[Table]] = field(default_factory=dict)
    unread: dict[str, InputError] = field(default_factory=dict)
    faulty: list[InputError] = field(default_factory=list)
    """Those of `unread` that are Word's, and so would have been read."""
    letters: list[str] = field(default_factory=list)

    def add(self, path: Path, file: str) -> None:
        is_word = path.suffix.lower() in (".docx", ".docm")
        try:
            format = find_format(path, file)
            if format != "docx":
                raise InputError(
                    Message("{file} is not what its name says. Give that file by itself.", file=file)
                )
            self.tables[file] = read_file(path, file, format, self.request)
        except NoTableError:
            self.letters.append(file)
        except OSError:
            self.unread[file] = InputError(
                Message("{file} may not be read. Close it, or check its permissions.", file=file)
            )
        except InputError as error:
            self.unread[file] = error
        if is_word and file in self.unread:
            self.faulty.append(self.unread[file])

    def take(self) -> list[Table]:
        """The tables that stand for a delivery of documents alone. Raises InputError if one is unusable."""
        if self.faulty:
            raise self.faulty[0]
        headed = [
            file
            for file, tables in self.tables.items()
            if any(self.request.is_header(header) for table in tables for header in table.cells)
        ] or list(self.tables)
        taken = [file for file in headed if not LETTER.search(file.rpartition("/")[2])] or headed
        if not taken and self.unread:
            raise next(iter(self.unread.values()))
        return [table for file in taken for table in self.tables.pop(file)]

    def notes(self) -> list[str]:
        """What was left unread and may hold records."""
        notes: list[str] = [
            Message(
                "{file} was taken for a covering letter, and its table of {rows:,} rows was not read. If "
                "they are records, copy the table into an .xlsx and deliver that in its place.",
                file=file,
                rows=sum(len(table.cells) for table in tables),
            )
            for file, tables in self.tables.items()
        ]
        if self.unread:
            notes.append(
                Message(
                    "Not read: {files}. If one of them holds records, deliver its table as .xlsx or CSV.",
                    files=listed(self.unread),
                )
            )
        return notes
