"""Collapses the POIs of a class into one site for each premises."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa

from seisync.columns import contains, from_arrow
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.coded import Coded
from seisync.matching.consolidation import Consolidation
from seisync.matching.entries import Context
from seisync.matching.locators import MAY_LOCATE
from seisync.matching.registration import look_up
from seisync.matching.vocabulary import Vocabulary
from seisync.memory import without_collection

SITE_COLUMNS = ("id", "role", "site_id", "register_id", "reason", "status")
"""The columns that `consolidate_sites` returns and describes."""

_WORTH_ANNOUNCING = 20_000

log = logging.getLogger(__name__)


def consolidate_sites(
    pois: pd.DataFrame,
    layer: Layer,
    *,
    register: pd.DataFrame | None = None,
    vocabulary: Vocabulary | None = None,
) -> pd.DataFrame:
    """Sort POIs into one site for each premises, its parts, and things of other classes.

    Args:
        pois: Records with the columns that `match_records` takes. `parent`, the id of the POI that the
            source lists one under, is used too.
        layer: Its matching profile says what is of the class, and how large premises are.
        register: A statutory list of the class's institutions, in the same columns.
        vocabulary: The words that names are made of; by default the built-in ones.

    Returns:
        One row for each POI, in order, with the `SITE_COLUMNS`:

        - `id`: the POI's.
        - `role`: `site` for one POI of each premises, `part` for its duplicates, gates and buildings,
          `other` for what is not of the class, and `review` where a person should decide.
        - `site_id`: a site's own id, or that of a part's site or of the row under review that stands for its
          premises. Missing for the rest, and for a part that has neither nearby.
        - `register_id`: the institution's code, where the POI, its site or the register gives one.
        - `reason`: a `Message`, in a column of dtype object.
        - `status`: `closed` or `unbuilt` where the name says so.

    Raises:
        InputError: An id occurs twice in `pois` or in `register`.
    """
    if len(pois) >= _WORTH_ANNOUNCING:
        log.info(Message("Sorting {pois:,} POIs into sites.", pois=len(pois)))
    with without_collection():
        context = Context(layer, vocabulary)
        entries = context.prepare(pois, keep=True)
        listed = look_up(entries, register, context) if register is not None and len(register) else None
        found = Consolidation(entries, context, listed).run()
        entries.forget_rows()
    rows, index = np.empty_like(entries.source_rows), pd.RangeIndex(len(entries))
    rows[entries.source_rows] = index
    role, site, codes = found.role.take(rows), found.site[rows], found.register_id
    has_site = (site >= 0) & ~role.among("review")
    inherits = has_site & ~codes.present[rows]
    columns = {
        "id": entries.ids.take(rows),
        "role": _texts(role),
        "site_id": entries.ids.take(pa.array(site, mask=~has_site)),
        "register_id": _texts(codes.take(np.where(inherits, site, rows))),
        "status": _texts(entries.name.status.take(rows)),
    }
    sites: dict[str, object] = {name: from_arrow(texts, index).array for name, texts in columns.items()}
    sites["reason"] = pd.Series(found.reason[rows], index, dtype=object, copy=False)
    return pd.DataFrame({name: sites[name] for name in SITE_COLUMNS}, index, copy=False)


def _texts(column: Coded[str]) -> pa.Array:
    """Null where empty."""
    return pa.array([it or None for it in column.values], pa.large_string()).take(column.codes)


def without_locators(names: pd.Series, layer: Layer, vocabulary: Vocabulary | None = None) -> pd.Series:
    """The names as written, less any locating suffix: 青禾小学 for 青禾小学(松柏大厦东北)."""
    locators = Context(layer, vocabulary).parser.locators
    rows = np.flatnonzero(contains(names.astype("str"), MAY_LOCATE))
    cut = names.copy()
    if len(rows):
        cut.iloc[rows] = [locators.split(it)[0] for it in names.iloc[rows].tolist()]
    return cut
