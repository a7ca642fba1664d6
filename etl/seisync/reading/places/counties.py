"""Each row's division code, from a code if the row has one, else from names."""

import pandas as pd

from seisync.columns import is_like
from seisync.reading.cells.text import narrow
from seisync.reading.cells.values import ungrouped


def division_codes(text: pd.Series) -> pd.Series:
    """Six digits from a code of 2, 4, 6, 9 or 12; NaN for anything else."""
    if is_like(text, "[1-8][0-9]{5}").sum() == text.count():
        return text.astype("str")
    digits = ungrouped(narrow(text).str.replace(r"\.0+$", "", regex=True))
    # Tianditu puts China's country code first. No prefecture's code begins with 156.
    digits = digits.mask(is_like(digits, "156[0-9]{6}"), digits.str.slice(3))
    valid = is_like(digits, "[1-8][0-9]([0-9]{2}|[0-9]{4}|[0-9]{7}|[0-9]{10})?")
    return (digits.where(valid) + "0000").str.slice(0, 6)


def find_counties(records: pd.DataFrame, wider: list[pd.Series], region: str | None) -> pd.Series:
    """`wider` holds what else names the row's area, narrowest first: city, province, sub-header."""
    codes = records["county_code"].fillna(division_codes(records["district"]))
    if not codes.hasnans:
        return codes
    rows = records[codes.isna()]
    areas = [
        names[rows.index].str.replace(r"\s*[(（].*|^[一二三四五六七八九十]+、", "", regex=True)
        for names in wider
    ]
    if not any(names.notna().any() for names in (rows["district"], rows["address"], *areas)):
        return codes
    from seisync.geo.divisions import builtin_divisions

    divisions = builtin_divisions()
    # The wider names settle which 朝阳区 or 城区 is meant, as the start of an address would.
    context = pd.Series("", rows.index, "str")
    for names in reversed(areas):
        context += names.fillna("")
    address = context + rows["address"].fillna("")
    found = divisions.resolve(
        rows["district"], address=address.mask(address == ""), lon=rows["lon"], lat=rows["lat"], region=region
    ).astype("str")
    # An address may repeat the wider names, and then says more when it stands alone.
    coarse = rows[(found.isna() | found.str.endswith("00")) & (context != "") & rows["address"].notna()]
    if len(coarse):
        alone = divisions.resolve(
            coarse["district"], address=coarse["address"], lon=coarse["lon"], lat=coarse["lat"], region=region
        )
        known = found[coarse.index]
        inside = (alone.str.slice(0, 4) + "00" == known) | (alone.str.slice(0, 2) + "0000" == known)
        found = alone[inside | known.isna()].reindex(found.index).fillna(found)
    for names in areas:
        left = found.isna() & names.notna()
        if left.any():
            found = found.fillna(divisions.resolve(names[left], address=context[left], region=region))
    return codes.fillna(found).astype("str")
