"""Chinese headers for an exported table, chosen so that the reader takes each column back for what it is."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

import pandas as pd

from seisync.errors import InputError
from seisync.geo import exactness
from seisync.layers import Layer
from seisync.matching.place_kinds import KIND_LABEL_ZH
from seisync.pipeline.queries.layer_rows import column_of_kinds
from seisync.reading import Table
from seisync.reading.earthquakes.headers import CatalogueHeaders
from seisync.reading.headers import Headers, normalise

# Not in the catalogue: files that were exported must read back whatever becomes of the translations.
_OWN_LABELS = {
    "id": "编号",
    "imported_id": "导入编号",
    "origin": "最初来源",
    "confirmed_by": "确认方",
    exactness.COLUMN: exactness.LABEL_ZH,
    "lon": "经度",
    "lat": "纬度",
    "wkt": "WKT（图形）",
}
_SHEET_NAME = re.compile(r"[^][:*?/\\']{1,31}")


def chinese_headers(layer: Layer, cells: pd.DataFrame) -> dict[str, str]:
    """Column -> header. A column that came with an import keeps the agency's own header.

    A label that another column shares, or that would be read as something else, follows the column's
    name in brackets, as in `id（编号）`. The reader goes by the name.
    """
    labels = _OWN_LABELS | {name: field.label_zh or name for name, field in layer.fields.items()}
    labels |= {kinds: KIND_LABEL_ZH} if (kinds := column_of_kinds(layer, cells)) else {}
    headers = {column: labels.get(column, column) for column in cells}
    meant = _as_read(layer, cells, {column: column for column in cells})
    labelled = [column for column in cells if column in labels]
    while True:
        uses, read = Counter(map(normalise, headers.values())), _as_read(layer, cells, headers)
        shared = [column for column in labelled if uses[normalise(headers[column])] > 1]
        unclear = shared or [column for column in labelled if read.get(column) != meant.get(column)]
        if not unclear:
            return headers
        for column in unclear:
            labelled.remove(column)
            # A label with brackets of its own holds a unit, which the reader would not find in two pairs.
            is_plain = normalise(labels[column]) == labels[column].casefold()
            headers[column] = f"{column}（{labels[column]}）" if is_plain else column


def chinese_sheet_names(layers: Sequence[Layer]) -> list[str]:
    """Each layer's label, or its name where the label is another's too, or Excel would refuse it."""
    uses = Counter(text.casefold() for layer in layers for text in {layer.name, layer.label_zh})
    return [
        layer.label_zh
        if uses[layer.label_zh.casefold()] == 1 and _SHEET_NAME.fullmatch(layer.label_zh)
        else layer.name
        for layer in layers
    ]


def _as_read(layer: Layer, cells: pd.DataFrame, headers: Mapping[str, str]) -> dict[str, str]:
    """Column -> the field that the reader would take it for under these headers."""
    columns = {header: column for column, header in headers.items()}
    text = pd.DataFrame(
        {
            header: cells[column].dropna().head(1000).reset_index(drop=True).astype("str")
            for header, column in columns.items()
        }
    )
    with suppress(InputError):
        if layer.kind.reader == "earthquakes":
            found = CatalogueHeaders(layer, {}).assign(Table(file=layer.name, cells=text, format="csv"))
            return {columns[header]: field for field, header in found.items()}
        several = Headers(layer, {}).assign(layer.name, list(text), lambda header: text[header].dropna())
        return {columns[header]: field for field, taken in several.items() for header in taken}
    return {}
