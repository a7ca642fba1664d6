"""A layer's records, open reviews and population, counted by today's counties."""

import datetime as dt
from collections import defaultdict

import pandas as pd
import pyarrow as pa

from seisync.geo.exactness import COARSE
from seisync.geo.region import Region
from seisync.layers import Layer
from seisync.pipeline.queries.current_rows import parse_fields
from seisync.records.changes import OPEN
from seisync.records.record import Record
from seisync.store.field_types import SPARE
from seisync.store.schema import RECORDS, REVIEWS
from seisync.store.versions import load_rows
from seisync.workspace import Workspace

NO_COUNTY, OUTSIDE = "no_county", "outside"
POPULATION = "population"
_BATCH_ROWS = 5000
_TEXT = pa.string()
_REVIEW = pa.schema({"status": _TEXT, "raised_on": _TEXT, "change": pa.struct({"county_code": _TEXT})})


def key_fields(layer: Layer) -> list[str]:
    """The fields without which a record is of little use: its address, and its first figure, such as beds."""
    figures = [
        name for name, field in layer.fields.items() if field.type in ("integer", "real") and name != "year"
    ]
    return [*({"address"} & layer.fields.keys()), *figures[:1]]


def counted_under(codes: pd.Series, region: Region) -> pd.Series:
    """Today's county for each code, or else `OUTSIDE` or `NO_COUNTY`.

    A code that only names a prefecture, or a county since split, or that no table has, is no county.
    """
    which, distinct = codes.factorize(use_na_sentinel=False)
    counties = set(region.counties)
    places = [
        code if code in counties else OUTSIDE if code and not region.admits(code) else NO_COUNTY
        for code in region.divisions.current(pd.Series(distinct, dtype="str")).fillna("")
    ]
    return pd.Series(places, dtype="str").take(which).set_axis(codes.index)


class CountyCounts:
    """Each table has a row for every county, then for `NO_COUNTY` and `OUTSIDE`."""

    def __init__(self, workspace: Workspace, as_of: dt.date | None = None) -> None:
        self._workspace, self._as_of = workspace, as_of
        self._places = [*workspace.region.counties, NO_COUNTY, OUTSIDE]
        self._counted: dict[str, pd.DataFrame] = {}

    def records(self, layer: Layer) -> pd.DataFrame:
        """`records`, `without_position`, `coarse`, `confirmed`, `incomplete`, and `empty:FIELD` for each."""
        if layer.name not in self._counted:
            self._counted[layer.name] = self._count_records(layer)
        return self._counted[layer.name]

    def reviews(self, layer: Layer, current: pd.DataFrame | None = None) -> pd.DataFrame:
        """How many are `open` and `pending`, and the day the `oldest` was raised, as text.

        `current` is the frame of `CurrentRows.of_reviews`, for a caller that keeps one.
        """
        if current is None or self._as_of:
            reviews = self._open_reviews(layer)
        else:
            reviews = current[(current["layer"] == layer.name) & current["status"].isin(OPEN)]
        by_place = reviews.assign(pending=reviews["status"] == "pending").groupby(
            counted_under(reviews["county_code"], self._workspace.region)
        )
        counts = pd.DataFrame({"open": by_place.size(), "pending": by_place["pending"].sum()})
        return counts.reindex(self._places, fill_value=0).assign(oldest=by_place["raised_on"].min())

    def population(self) -> dict[str, int]:
        """Each county's newest figure. One that the population layer lacks is absent, never zero."""
        layer, region = self._workspace.layers.get(POPULATION), self._workspace.region
        by_year: dict[tuple[int, str], int] = defaultdict(int)
        for record in self._active(layer) if layer else ():
            heirs = region.divisions.heirs(record.get("division", ""))
            # Counties that have since merged add up. One that was split says nothing of its parts.
            if len(heirs) == 1 and heirs[0] in region.counties and record.get(POPULATION):
                by_year[record.get("year", 0), heirs[0]] += record[POPULATION]
        return {county: people for (_, county), people in sorted(by_year.items())}

    def _active(self, layer: Layer) -> list[Record]:
        store = self._workspace.store
        query = store.versions_as_of(RECORDS, layer, self._as_of).where(RECORDS.c.status == "active")
        with store.reading() as connection:
            return list(load_rows(connection, query, Record).values())

    def _open_reviews(self, layer: Layer) -> pd.DataFrame:
        store = self._workspace.store
        query = store.versions_as_of(REVIEWS, layer, self._as_of).where(REVIEWS.c.status.in_(OPEN))
        with store.reading() as connection:
            batches = connection.execute(query).partitions(_BATCH_ROWS)
            parsed = [parse_fields([row.data for row in batch], _REVIEW) for batch in batches]
        return pa.concat_tables(parsed or [parse_fields([], _REVIEW)]).to_pandas()

    def _count_records(self, layer: Layer) -> pd.DataFrame:
        state, fields = self._workspace.store.records_by_key(layer, self._as_of), key_fields(layer)
        rows, notes = (
            state.records.reindex(columns=["county_code", "lon", "lat", "confirmed_by", *fields]),
            state.notes,
        )
        # A value that is not of its field's type is kept in a spare column, and is a value still.
        spares = notes.reindex(columns=[name + SPARE for name in fields]).set_axis(fields, axis=1)
        empty = (rows[fields].isna() | (rows[fields] == "")).astype(bool) & spares.isna()
        marks = pd.DataFrame(
            {
                "records": pd.Series(True, rows.index),
                "without_position": rows["lon"].isna() & bool(layer.position_columns),
                "coarse": notes["_exactness"].isin([exactness.value for exactness in COARSE]),
                "confirmed": rows["confirmed_by"].notna(),
                "incomplete": empty.any(axis=1),
            }
        ).join(empty.add_prefix("empty:"))
        places = counted_under(self._codes_today(rows), self._workspace.region)
        return marks.groupby(places).sum().reindex(self._places, fill_value=0).astype(int)

    def _codes_today(self, rows: pd.DataFrame) -> pd.Series:
        """A record of a county that was split is in whichever of its heirs holds its position."""
        region, codes = self._workspace.region, rows["county_code"].astype("str")
        for code in codes.dropna().unique():
            if len(heirs := region.divisions.heirs(code)) > 1 and region.boundaries:
                own = rows[codes == code]
                found = region.boundaries.locate(own["lon"], own["lat"]).set_axis(own.index)
                codes.update(found[found.isin(heirs)])
        return codes
