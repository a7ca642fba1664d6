"""Read a delivery of statistical tables."""

from dataclasses import replace
from pathlib import Path

from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.headers import MissingColumnError
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.categories import TypeFilter
from seisync.reading.places.combining import combine
from seisync.reading.places.reader import request_for
from seisync.reading.places.rows import type_rows
from seisync.reading.result import Reading
from seisync.reading.statistics.reshaping import join_halves, split_years
from seisync.reading.statistics.standardising import StatisticalHeaders, standardise


def read_statistics(path: Path, layer: Layer, options: ReadOptions, context: ReadContext) -> Reading:
    """A sheet without the layer's figures is passed over, but never a whole file."""
    headers, region = StatisticalHeaders(layer, options.columns), context.region
    tables = read_delivery(path, request_for(TypeFilter(layer, options.types, headers), options, context))
    parts, rows_in = [], 0
    notes: list[str] = []
    errors: dict[str, MissingColumnError | None] = {}
    for table in join_halves(tables):
        try:
            years = [
                standardise(own, layer, StatisticalHeaders(layer, chosen), options, region, context.divisions)
                for own, chosen in split_years(table, layer, options.columns, options.year)
            ]
        except MissingColumnError as error:
            errors.setdefault(table.file, error)
            notes.append(
                Message(
                    "{where} holds no {layer} figures and was not read.",
                    where=table.place,
                    layer=layer.shown_name,
                )
            )
            continue
        errors[table.file] = None
        for standard in years:
            rows = type_rows(
                standard.table, standard.columns, TypeFilter(layer, (), headers), options, region
            )
            rows.filtered.update(standard.left_out)
            parts.append(replace(rows, columns=standard.headers, units=rows.units | standard.units))
            notes += standard.table.notes
            rows_in += len(standard.table.cells) + standard.left_out.total()
    for unread in filter(None, errors.values()):
        raise unread
    return combine(parts, layer, rows_in, notes)
