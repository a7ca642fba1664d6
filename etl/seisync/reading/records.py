"""Read a delivery into typed records, accounting for every row."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from seisync.errors import InputError
from seisync.geo.divisions import Divisions
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.account import without_advice_on
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.earthquakes.catalogues import read_catalogue
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.reader import read_places
from seisync.reading.result import Reading
from seisync.reading.statistics.reader import read_statistics
from seisync.reading.table import Surveys

_NO_OPTIONS = ReadOptions()
_READERS: dict[str, Callable[[Path, Layer, ReadOptions, ReadContext], Reading]] = {
    "places": read_places,
    "earthquakes": read_catalogue,
    "statistics": read_statistics,
}


def read_records(
    path: Path | str,
    layer: Layer | None = None,
    options: ReadOptions = _NO_OPTIONS,
    *,
    region: str | None = None,
    divisions: Divisions | None = None,
    surveys: Surveys | None = None,
    misfiled: bool = False,
    hash_of: Callable[[str], str] | None = None,
) -> Reading:
    """Read a file, a folder or a zip into records in CGCS2000.

    Raises InputError if the whole of it is unusable or ambiguous; a faulty row is quarantined.
    `region` is a division code that only helps to resolve names such as 朝阳区. `divisions` are
    those in which a table of statistics looks up its names, where the built-in ones will not do.
    `surveys` may be one dictionary for every reading of the same bytes, which then go faster.
    `hash_of` gives a hash of each file by its name, under which processes share that work through the cache.
    With `misfiled`, the layer's type filter also keeps rows that are named like the class and that Amap
    files under a neighbouring code. They are for a caller that goes on to sort the rows into sites.
    """
    _check_units(options, layer)
    context = ReadContext(region, divisions, {} if surveys is None else surveys, misfiled, hash_of)
    if layer is None:
        reading = read_places(Path(path), None, options, context)
    else:
        reading = _READERS[layer.kind.reader](Path(path), layer, options, context)
    return replace(reading, accounts=without_advice_on(reading.accounts, options.columns))


def _check_units(options: ReadOptions, layer: Layer | None) -> None:
    for name, written in options.field_units.items():
        field = layer.fields.get(name) if layer else None
        ours, theirs = parse_header(field.label_zh).unit if field else None, parse_unit(written)
        if not (ours and theirs and ours.base == theirs.base):
            raise InputError(
                Message(
                    "{field} is no field that is measured in {unit}. Check --unit.", field=name, unit=written
                )
            )
