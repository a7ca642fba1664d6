"""One snapshot's records for one layer, sorted into sites and clutter."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from seisync.columns import look_up, message_column, rows_by_id
from seisync.geo.boundaries import Boundaries
from seisync.geo.coverage import Coverage
from seisync.geo.divisions import Divisions, builtin_divisions
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import FROM_ADDRESS, without_guesses
from seisync.language import Message
from seisync.layers import Authority, Layer
from seisync.matching import Vocabulary, consolidate_sites
from seisync.matching.sites import without_locators
from seisync.reading.result import no_rows
from seisync.records.changes import Row, rows_of
from seisync.records.record import Holder

_TRACE_COLUMNS = ("id", "name", "address", "tel", "category", "county_code", "lon", "lat")
ASIDE = {"_lon": "lon", "_lat": "lat"}
"""The columns that hold a row's position if it came from an address. See `update.stated_exactness`."""


@dataclass(frozen=True)
class Delivery:
    source: str
    authority: Authority
    records: pd.DataFrame
    """`_TRACE_COLUMNS`, the layer's fields and position, `county_doubt`, and what `sort_into_sites` adds."""
    coverage: Coverage
    quarantined: pd.DataFrame = field(default_factory=no_rows)
    """The id and name of each row that could not be read. Its institution is listed all the same."""
    elsewhere: pd.DataFrame = field(default_factory=no_rows)
    """The same for the rows that the source puts outside the region."""
    succeeds: frozenset[str] = frozenset()
    """Sources whose place this one has taken, such as the files that were given to `update` before it."""
    placed_ids: frozenset[str] = field(default=frozenset(), kw_only=True)
    """The rows whose county is not the source's word, but was read off the built-in outlines."""
    divisions: Divisions = field(default_factory=builtin_divisions, kw_only=True)
    """The table by which the rows' county codes were brought up to date."""
    boundaries: Boundaries | None = field(default=None, kw_only=True)
    """Those by which the rows that had no county were given one."""

    @property
    def holder(self) -> Holder:
        return Holder(self.authority, self.source)

    def stands_for(self, holder: Holder) -> bool:
        """Whether what `holder` gave is this source's own to correct."""
        return holder.authority == self.authority and holder.source in (self.source, *self.succeeds)

    def rows(self, ids: pd.Series, columns: Sequence[str]) -> pd.DataFrame:
        """Indexed like `ids`."""
        return rows_by_id(self.records, ids, columns)

    def source_records(self, ids: pd.Series) -> list[Row]:
        """Enough of each row for a person to judge it and to find it in the file."""
        return rows_of(self.rows(ids, [*_TRACE_COLUMNS, "source_file", "source_row"]))

    def site_of(self, ids: pd.Series) -> pd.Series:
        """The site that each row belongs to, or the row itself if it has none."""
        return look_up(ids, self.records, "site_id").fillna(ids).astype("str")


def sort_into_sites(
    records: pd.DataFrame,
    layer: Layer,
    authority: Authority,
    register: pd.DataFrame | None = None,
    vocabulary: Vocabulary | None = None,
) -> pd.DataFrame:
    """The records with `role`, `site_id`, `site_status` (closed, unbuilt or empty) and `site_reason`.

    A register lists institutions and no clutter, so each of its rows is a site. A map's names lose their
    locating suffixes, which is the one change that seisync makes to a name.
    """
    # A file's own columns go no further, so one called `role` cannot be taken for ours.
    kept = [*_TRACE_COLUMNS, *layer.fields, *layer.position_columns, "register_id", "parent", "county_doubt"]
    if EXACTNESS in records:
        is_aside = records[EXACTNESS].isin(FROM_ADDRESS)
        aside = {name: records[axis].where(is_aside) for name, axis in ASIDE.items()}
        records = without_guesses(records).assign(**aside)
        kept += [EXACTNESS, *ASIDE]
    records = records[list(dict.fromkeys([*kept, "district", "source_file", "source_row"]))]
    if authority == "register" or not layer.kind.known_by_name:
        reason = message_column(Message("listed in the source"), records.index)
        sites = records[["id", "register_id"]].assign(
            role="site", site_id=records["id"], status=None, reason=reason
        )
    else:
        sites = consolidate_sites(records, layer, register=register, vocabulary=vocabulary)
        records = records.assign(name=without_locators(records["name"], layer, vocabulary))
    found = sites.set_axis(records.index)
    return records.assign(
        role=found["role"].astype("str"),
        site_id=found["site_id"].astype("str"),
        site_status=found["status"].astype("str"),
        site_reason=found["reason"],
        register_id=records["register_id"].fillna(found["register_id"].astype("str")),
    )
