"""Fitting a reading to the region: current codes, counties by position, and rows that do not belong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from seisync.columns import message_column
from seisync.geo.boundaries import EDGE_M, Boundaries
from seisync.geo.place_names import is_county, within
from seisync.geo.region import Region
from seisync.geo.shapes import from_hex
from seisync.language import Message
from seisync.reading import Reading
from seisync.reading.table import listed, messages_by_row

OTHER_REGION = Message("in another region by its code")
OUTSIDE_BOUNDARY = Message("outside the region's boundary")


def localise(reading: Reading, region: Region, *, clip: bool = True) -> Reading:
    """Keep the rows that belong to the region, each with its current county code and a `county_doubt`.

    A claimed county is never replaced by another, since the position may be what is wrong. With
    `clip=False`, as for a baseline, a row near the border is kept and doubted rather than filtered out.
    """
    records = reading.records.reset_index(drop=True)
    claimed = _claims(records, region)
    lon, lat = records["lon"], records["lat"]
    west, south, east, north = region.box
    in_box = lon.between(west, east) & lat.between(south, north)
    foreign = claimed.isin([code for code in claimed.dropna().unique() if not region.admits(code)])
    # A railway or a zone belongs to the region if any part of it does.
    shapes = from_hex(records["geometry"]) if "geometry" in records else np.full(len(records), None)
    impossible = (
        lon.notna() & lat.notna() & ~in_box & ~foreign & ~shapely.intersects(shapely.box(*region.box), shapes)
    )
    outside = pd.Series(False, index=records.index)
    codes = claimed
    doubts: dict[int, str] = {}

    if (boundaries := region.boundaries) is not None:
        located = boundaries.locate(lon.where(in_box), lat.where(in_box))
        codes, doubts = _compare(claimed, located, records.loc[in_box, ["lon", "lat"]], region, boundaries)
        # A code wider than the region (the province, in a prefecture's workspace) does not claim it.
        claims_region = claimed.isin(within(claimed.dropna().unique(), [region.code]))
        outside = lon.notna() & ~impossible & located.isna() & ~claims_region & ~foreign
        outside[outside] = boundaries.excludes(lon[outside], lat[outside]) & ~boundaries.touches(
            shapes[outside]
        )
        doubts = {row: doubt for row, doubt in doubts.items() if shapes[row] is None}
        if not clip:
            doubts |= dict.fromkeys(
                records.index[outside], Message("lies outside {region}", region=region.name)
            )
            outside[:] = False
            near = foreign & in_box
            kept = records.index[near][boundaries.is_near(lon[near], lat[near])]
            for row, code in claimed[kept].items():
                doubts[row] = Message(
                    "claims {code}, which is not in {region}", code=code, region=region.name
                )
            foreign[kept] = False

    filtered = dict(reading.filtered)
    for reason, rows in ((OTHER_REGION, foreign), (OUTSIDE_BOUNDARY, outside)):
        if rows.any():
            filtered[reason] = filtered.get(reason, 0) + int(rows.sum())
    records = records.assign(county_code=codes, county_doubt=messages_by_row(doubts).reindex(records.index))
    return replace(
        reading,
        records=records[~(foreign | outside | impossible)].reset_index(drop=True),
        filtered=filtered,
        counties_compared=int((claimed.notna() & in_box & ~foreign & shapely.is_missing(shapes)).sum())
        if region.has_boundaries
        else 0,
        elsewhere=records.loc[foreign | outside, ["id", "name"]],
        placed_ids=_placed_ids(records["id"], codes.notna() & (codes != claimed), region),
        quarantine=_with_impossible(reading.quarantine, records[impossible], region)
        if impossible.any()
        else reading.quarantine,
        notes=(*reading.notes, *_notes(claimed, region)),
    )


def locate_only(reading: Reading, region: Region) -> Reading:
    """For a layer that is kept beyond the region: every row stays, with its county where that is known."""
    records = reading.records
    codes = region.divisions.current(records["county_code"])
    if region.boundaries is not None:
        codes = codes.fillna(
            region.boundaries.county_of(records["lon"], records["lat"]).set_axis(codes.index)
        )
    doubt = pd.Series(np.nan, index=records.index, dtype=object)
    return replace(
        reading,
        records=records.assign(county_code=codes, county_doubt=doubt),
        placed_ids=_placed_ids(records["id"], records["county_code"].isna() & codes.notna(), region),
    )


def outside_county(
    codes: Sequence[str | None], lon: Sequence[float], lat: Sequence[float], region: Region
) -> dict[int, str]:
    """Why, by their index, some points cannot be in their counties. None stands for the whole region."""
    if not codes:
        return {}
    points = pd.DataFrame({"lon": lon, "lat": lat}, dtype=float)
    west, south, east, north = region.box
    in_box = points["lon"].between(west, east) & points["lat"].between(south, north)
    doubts: dict[int, str] = {}
    if (boundaries := region.boundaries) is not None:
        claimed = region.divisions.current(pd.Series(codes, dtype="str")).fillna(region.code)
        located = boundaries.locate(points["lon"].where(in_box), points["lat"].where(in_box))
        doubts = _compare(claimed, located, points[in_box], region, boundaries)[1]
    beyond = Message("lies outside {region}", region=region.name)
    return doubts | dict.fromkeys(points.index[~in_box], beyond)


def _placed_ids(ids: pd.Series, by_position: pd.Series, region: Region) -> frozenset[str]:
    is_builtin = region.boundaries is not None and region.boundaries.is_builtin
    return frozenset(ids[by_position].tolist() if is_builtin else ())


def _claims(records: pd.DataFrame, region: Region) -> pd.Series:
    """Each row's current code. The region's tables may know names and towns that the reader's did not."""
    codes = region.divisions.current(records["county_code"])
    if not (is_vague := codes.isna() | codes.str.endswith("00")).any():
        return codes
    vague = records[is_vague]
    named = region.divisions.resolve(
        vague["district"], address=vague["address"], lon=vague["lon"], lat=vague["lat"], region=region.code
    ).dropna()
    pairs = pd.DataFrame({"coarse": codes[named.index].fillna(""), "named": named})
    for (coarse, code), rows in pairs.groupby(["coarse", "named"]).groups.items():
        if not coarse or within([code], [coarse]):
            codes = codes.mask(codes.index.isin(rows), code)
    return codes


def _compare(
    claimed: pd.Series, located: pd.Series, placed: pd.DataFrame, region: Region, boundaries: Boundaries
) -> tuple[pd.Series, dict[int, str]]:
    """Each row's code after its position has had its say, and the doubt of each row where they disagree."""
    claims = claimed[placed.index]
    lon, lat = placed["lon"].to_numpy(), placed["lat"].to_numpy()
    found = located[placed.index].to_numpy(object, na_value=None)
    # A row that names a county in use keeps it, and needs no second look at its position.
    vague = placed[~claims.isin([code for code in claims.dropna().unique() if _is_exact(code, region)])]
    sure = boundaries.county_of(vague["lon"], vague["lat"]).set_axis(vague.index).reindex(claimed.index)
    codes = claimed.fillna(sure)
    gap_m = np.zeros(len(placed))
    for code, rows in claims.groupby(claims).indices.items():
        if not region.admits(code):
            continue
        parts = region.shapes_of(code)
        if not _is_exact(code, region):
            inside = placed.index[rows][sure[placed.index[rows]].isin(parts)]
            codes[inside] = sure[inside]
        # A county that has no shape of its own can be held only to its prefecture.
        area = parts or within(boundaries.shapes, [code[:4] + "00"]) or boundaries.shapes
        if len(astray := rows[[it not in area for it in found[rows]]]):
            gap_m[astray] = boundaries.distance_m(area, lon[astray], lat[astray])
    far = np.flatnonzero(gap_m > EDGE_M)
    if len(far):
        far = far[gap_m[far] > boundaries.allowance_m(lon[far], lat[far])]
    ours, theirs = claims.iloc[far].tolist(), found[far].tolist()
    labels = {code: code and county_label(code, region) for code in {*ours, *theirs}}
    doubts = map(_doubt, map(labels.get, ours), (gap_m[far] / 1000).tolist(), map(labels.get, theirs))
    return codes, dict(zip(placed.index[far].tolist(), doubts, strict=True))


def _is_exact(code: str, region: Region) -> bool:
    return is_county(code) and len(region.divisions.heirs(code)) == 1


def _doubt(county: str | None, km: float, found: str | None) -> Message:
    if found is None:
        return Message("claims {county} but lies {km:.1f} km outside it", county=county, km=km)
    return Message(
        "claims {county} but lies {km:.1f} km outside it, in {found}", county=county, km=km, found=found
    )


def county_label(code: str, region: Region) -> str:
    name = region.divisions.name_of(code)
    return f"{name} ({code})" if name else code


def _with_impossible(quarantine: pd.DataFrame, rows: pd.DataFrame, region: Region) -> pd.DataFrame:
    reasons = [
        Message(
            "The position {lon:.5f}, {lat:.5f} is far outside {region}. Correct it, or check crs.",
            lon=lon,
            lat=lat,
            region=region.name,
        )
        for lon, lat in zip(rows["lon"], rows["lat"], strict=True)
    ]
    added = rows[["source_file", "source_row", "id", "name"]].assign(
        reason=message_column(reasons, rows.index)
    )
    return pd.concat([quarantine, added] if len(quarantine) else [added], ignore_index=True)


def _notes(claimed: pd.Series, region: Region) -> list[str]:
    """Without a succession, a county's old and new codes pass for two counties."""
    nearby = within({*claimed.dropna().unique(), region.code}, [region.code[:4] + "00"])
    unknown = sorted(code for code in nearby if region.divisions.name_of(code) is None)
    if not unknown:
        return []
    return [
        Message(
            "The division table does not know {codes}, so it cannot tell which older codes mean the "
            "same places. Name a newer table as divisions in [region].",
            codes=listed(unknown),
        )
    ]
