"""Each row's line or polygon in CGCS2000: repaired where that is safe, and quarantined where not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from seisync.columns import message_column
from seisync.errors import InputError
from seisync.geo import shapes
from seisync.language import Message, template
from seisync.reading.causes import invalidity
from seisync.reading.headers import normalise
from seisync.reading.places.positions import Positions
from seisync.reading.table import Table, listed, messages_by_row

# A repair that changes a polygon's area by more has guessed at what was meant.
_AREA_TOLERANCE = 0.05
_WKT_HEADERS = ("wkt", "geometry", "geom", "thegeom", "shape")
_NO_SHAPES = {
    "line": template(
        "{where} has no lines. Give a shapefile, GeoPackage, geodatabase or GeoJSON, or a table with a "
        "WKT column."
    ),
    "polygon": template(
        "{where} has no polygons. Give a shapefile, GeoPackage, geodatabase or GeoJSON, or a table with a "
        "WKT column."
    ),
}
_UNUSABLE = {
    "line": Message("The row has no usable line. Draw it again, or delete the row."),
    "polygon": Message("The row has no usable polygon. Draw it again, or delete the row."),
}
_NO_EXTENT = {
    "line": Message("The row has no line, or one with no extent. Draw it again, or delete the row."),
    "polygon": Message("The row has no polygon, or one with no extent. Draw it again, or delete the row."),
}
_ASTRAY = Message(
    "A vertex is not on Earth, or outside the coordinate system. Draw it again, or delete the row."
)


def with_written_shapes(table: Table) -> Table:
    """A table whose shapes stand in a column of well-known text, as if they were its geometry."""
    header = next((header for header in table.cells if normalise(header) in _WKT_HEADERS), None)
    if table.has_shapes or header is None:
        return table
    text = table.cells[header]
    drawn = shapely.from_wkt(text.to_numpy(dtype=object, na_value=None), on_invalid="ignore")
    unreadable = text.index[text.notna() & shapely.is_missing(drawn)]
    advice = Message(
        "{header} is no well-known text; a spreadsheet may have cut it. Draw it again, or delete the row.",
        header=header,
    )
    faults = message_column(advice, unreadable)
    return replace(
        table,
        cells=table.cells.drop(columns=header),
        geometry=pd.Series(shapely.to_wkb(drawn), text.index),
        faults=pd.concat([table.faults, faults]),
    )


def read_shapes(table: Table, positions: Positions, kind: shapes.ShapeKind) -> pd.Series:
    """The rows' shapes as hex WKB. Their positions become a point on each, and faults join the positions'."""
    index = table.cells.index
    if len(index) and not table.has_shapes:
        raise InputError(Message(_NO_SHAPES[kind], where=table.place))
    if table.geometry is None or positions.convert is None:
        positions.faults.append(message_column(_UNUSABLE[kind], index))
        return pd.Series(np.nan, index, "str")
    convert = positions.convert
    usable = positions.lon.notna().to_numpy()
    drawn = shapely.from_wkb(np.where(usable, table.geometry.to_numpy(), None), on_invalid="fix")
    drawn = shapely.transform(drawn, lambda xy: np.column_stack(convert(xy[:, 0], xy[:, 1])))
    coordinates, owners = shapely.get_coordinates(drawn, return_index=True)
    astray = np.isin(np.arange(len(index)), owners[~(np.abs(coordinates) <= (180, 90)).all(axis=1)])
    drawn[astray] = None

    conformed, repaired = shapes.conform(drawn, kind)
    reasons = dict.fromkeys(index[shapely.is_missing(conformed)], _NO_EXTENT[kind])
    reasons |= dict.fromkeys(index[astray], _ASTRAY)
    distorted = repaired & ~np.isclose(
        shapely.area(drawn), shapely.area(conformed), rtol=_AREA_TOLERANCE, atol=0
    )
    for row, why in zip(index[distorted], shapely.is_valid_reason(drawn[distorted]), strict=True):
        reasons[row] = Message(
            "The polygon is invalid ({cause}), and a repair would change its area. Draw it again, or delete "
            "the row.",
            cause=invalidity(why),
        )
    if (mended := repaired & ~distorted).any():
        positions.notes.append(
            Message(
                "{where}: the invalid shape in row {rows} was repaired.",
                where=table.place,
                rows=listed(index[mended]),
            )
        )
    positions.faults.append(messages_by_row(reasons))
    positions.lon, positions.lat = (pd.Series(axis, index) for axis in shapes.anchors(conformed))
    return shapes.to_hex(conformed).set_axis(index)
