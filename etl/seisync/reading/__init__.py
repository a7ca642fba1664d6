"""The one reader. `read_tables` gives any file as tables of text; `read_records` gives typed places."""

from seisync.reading.formats.delivery import read_tables
from seisync.reading.options import ReadOptions
from seisync.reading.records import read_records
from seisync.reading.result import Reading
from seisync.reading.table import Table

__all__ = ["ReadOptions", "Reading", "Table", "read_records", "read_tables"]
