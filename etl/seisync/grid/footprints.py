"""Floor area in each cell, from the footprints of buildings."""

import numpy as np
import pandas as pd
import shapely

from seisync.geo.shapes import from_hex
from seisync.grid.cells import project
from seisync.grid.spreading import Spread
from seisync.language import Message


def floor_area(footprints: pd.DataFrame, cells: pd.DataFrame) -> Spread:
    """`floor_area_m2` and its parts by structure. A building counts in the cell that holds its point."""
    ground_m2 = pd.Series(shapely.area(project(from_hex(footprints["geometry"]))), footprints.index)
    floor_m2 = footprints["floor_area_m2"].fillna(ground_m2 * footprints["storeys"].astype(float))
    notes: list[str] = []
    if unknown := int(floor_m2.isna().sum()):
        notes.append(
            Message(
                "{footprints:,} footprints have neither storeys nor floor area, and count as one storey.",
                footprints=unknown,
            )
        )
    floor_m2 = floor_m2.fillna(ground_m2).to_numpy()

    points = project(shapely.points(footprints["lon"], footprints["lat"]))
    found, rows = shapely.STRtree(cells["shape"]).query(points, predicate="intersects")
    found, first = np.unique(found, return_index=True)
    rows = rows[first]
    left_out = {}
    if outside := len(footprints) - len(found):
        left_out["floor_area_m2"] = float(np.delete(floor_m2, found).sum())
        notes.append(
            Message(
                "{footprints:,} footprints lie outside every boundary, and were left out.", footprints=outside
            )
        )

    structures = footprints["structure"].iloc[found]
    chosen = {"floor_area_m2": np.ones(len(found), dtype=bool)}
    chosen |= {f"{kind}_m2": (structures == kind).to_numpy() for kind in sorted(structures.dropna().unique())}
    if untyped := int(structures.isna().sum()):
        notes.append(
            Message(
                "{footprints:,} footprints have no structure type, and count in floor_area_m2 alone.",
                footprints=untyped,
            )
        )
    values = pd.DataFrame(
        {
            name: np.bincount(rows[these], floor_m2[found][these], len(cells))
            for name, these in chosen.items()
        },
        dtype=float,
    )
    # A county without a single footprint has not been surveyed, which is not to say that it is empty.
    surveyed = cells["county_code"].isin(cells["county_code"].iloc[rows])
    return Spread(values.where(surveyed, axis=0), left_out, notes)
