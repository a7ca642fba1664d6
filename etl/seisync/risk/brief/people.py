"""Who lives in each zone, by county and town."""

import numpy as np
import pandas as pd
import shapely

from seisync.geo.region import Region
from seisync.hazard.intensity import zone_areas_km2
from seisync.risk.brief.result import Method
from seisync.risk.earthquake import Earthquake
from seisync.risk.shaking import UNSHAKEN, Reach, Shaking, area_km2

_ZONE_COLUMNS = {
    "intensity": "int64",
    **dict.fromkeys(("area_km2", "area_low_km2", "area_high_km2", "long_km", "short_km"), "float64"),
    **dict.fromkeys(("region_share", "covered_share"), "float64"),
    "population": "Int64",
    "band_area_km2": "float64",
    "band_population": "Int64",
}
_DIVISION_COLUMNS = {
    "code": "str",
    "name": "str",
    "intensity": "int64",
    "area_km2": float,
    "population": "Int64",
}


def zone_table(
    earthquake: Earthquake,
    method: Method,
    shaking: Shaking,
    reach: Reach,
    cells: pd.DataFrame,
    gridded: shapely.Geometry | None = None,
) -> pd.DataFrame:
    """`Brief.zones`. `gridded` is the land that has cells, if that is not the whole region."""
    if earthquake.surveyed:
        areas = {degree: (km2 := area_km2(shape), km2, km2) for degree, shape in shaking.outlines.items()}
    else:
        areas = zone_areas_km2(method.attenuation, earthquake.magnitude)
    shaken, rows = cells[cells["intensity"] > UNSHAKEN], []
    for degree, (low, central, high) in areas.items():
        row = {"intensity": degree, "area_km2": central, "area_low_km2": low, "area_high_km2": high}
        row["band_area_km2"] = central - areas.get(degree + 1, (0, 0, 0))[1]
        if degree in shaking.axes_km:
            row["long_km"], row["short_km"] = (2 * km for km in shaking.axes_km[degree])
        if central:
            own = shaken[shaken["intensity"] >= degree]
            known = own[own["population"].notna()]
            inside, outline = reach.inside[degree], shaking.outlines[degree]
            row["region_share"] = share = _share(inside, outline)
            if gridded is not None:
                share = _share(inside & gridded, outline)
            row["covered_share"] = share * known["area_km2"].sum() / own["area_km2"].sum() if len(own) else 0
            row["population"] = known["population"].sum(min_count=1)
            band = own.loc[own["intensity"] == degree, "population"]
            # A band without a cell has no residents in the region only if all of that has figures.
            is_empty = not len(band) and len(own) and np.isclose(row["covered_share"], row["region_share"])
            row["band_population"] = 0 if is_empty else band.sum(min_count=1)
        rows.append(row)
    return pd.DataFrame(rows, columns=list(_ZONE_COLUMNS)).astype(_ZONE_COLUMNS)


def _share(part: shapely.Geometry, zone: shapely.Geometry) -> float:
    share = area_km2(part) / area_km2(zone)
    # Counties and towns that were drawn one by one leave slivers between them.
    return 1 if share > 0.995 else share


def county_table(reach: Reach, cells: pd.DataFrame, shaking: Shaking, region: Region) -> pd.DataFrame:
    """`Brief.counties`. The areas come from the boundaries, so they are there without any figures."""
    shaken = cells[cells["intensity"] > UNSHAKEN].rename(columns={"county_code": "code"})
    sums = shaken.groupby(["code", "intensity"])[["area_km2", "population"]].sum(min_count=1).reset_index()
    rows = reach.areas_km2.merge(sums, "outer", ["code", "intensity"], suffixes=("", "_of_cells"))
    # A corner that holds no cell's centre has had its people counted in the next band.
    is_counted = rows["code"].isin(cells.loc[cells["population"].notna(), "county_code"].unique())
    rows.loc[rows["area_km2_of_cells"].isna() & is_counted, "population"] = 0
    rows = rows.fillna({"area_km2": rows["area_km2_of_cells"]})
    rows["name"] = rows["code"].map(region.divisions.label_of)
    seats = np.array([region.divisions.seat_of(code) for code in rows["code"]]).reshape(-1, 2)
    return _most_shaken_first(rows.assign(lon=seats[:, 0], lat=seats[:, 1]), shaking)[list(_DIVISION_COLUMNS)]


def town_table(cells: pd.DataFrame, shaking: Shaking, region: Region) -> pd.DataFrame:
    """`Brief.towns`."""
    shaken = cells[cells["intensity"] > UNSHAKEN].rename(columns={"town_code": "code", "town_name": "name"})
    groups = shaken.groupby(["code", "name", "county_code", "intensity"])
    rows = (
        groups[["area_km2", "population"]].sum(min_count=1).join(groups[["lon", "lat"]].mean()).reset_index()
    )
    rows["county"] = rows["county_code"].map(region.divisions.label_of).astype("str")
    return _most_shaken_first(rows, shaking)[[*_DIVISION_COLUMNS, "county"]]


def _most_shaken_first(rows: pd.DataFrame, shaking: Shaking) -> pd.DataFrame:
    rows = rows.astype(_DIVISION_COLUMNS)
    rows["km"] = shaking.bearings(rows["lon"].fillna(0), rows["lat"].fillna(0))["distance_km"]
    by_code = rows.groupby("code")
    rows = rows.assign(highest=by_code["intensity"].transform("max"), km=by_code["km"].transform("min"))
    order = {"highest": False, "km": True, "code": True, "intensity": False}
    return rows.sort_values(list(order), ascending=list(order.values()), ignore_index=True)


def density_of(county: str | None, cells: pd.DataFrame) -> float | None:
    """People per km², if the whole county has figures."""
    own = cells[cells["county_code"] == county]
    if own.empty or own["population"].isna().any():
        return None
    return float(own["population"].sum() / own["area_km2"].sum())
