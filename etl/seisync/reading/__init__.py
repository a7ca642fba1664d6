"""The one reader. `read_tables` gives any file as tables of text; `read_records` gives typed places."""

from typing import TYPE_CHECKING

from seisync.lazy import exported_from

if TYPE_CHECKING:
    from seisync.reading.formats.delivery import read_tables
    from seisync.reading.options import ReadOptions
    from seisync.reading.records import read_records
    from seisync.reading.result import Reading
    from seisync.reading.table import Table
else:
    __getattr__, __dir__ = exported_from(
        __name__,
        {
            ".formats.delivery": ["read_tables"],
            ".options": ["ReadOptions"],
            ".records": ["read_records"],
            ".result": ["Reading"],
            ".table": ["Table"],
        },
    )


__all__ = ["ReadOptions", "Reading", "Table", "read_records", "read_tables"]
