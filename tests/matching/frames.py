"""Small records frames. Positions are given in metres east of one point."""

import pandas as pd

METRES_PER_DEGREE = 87_900


def frame(*rows, prefix="r"):
    """Each row is a name, (name, metres east), or (name, metres east or None, further fields)."""
    records = []
    for number, row in enumerate(rows):
        name, east, fields = (*row, {})[:3] if isinstance(row, tuple) else (row, None, {})
        position = {} if east is None else {"lon": 112.5 + east / METRES_PER_DEGREE, "lat": 37.8}
        records.append({"id": f"{prefix}{number}", "name": name, **position, **fields})
    return pd.DataFrame(records or {"id": [], "name": []})


def decisions(links):
    """Each left record's match, or else `review` or `none`, in order."""
    first = links.drop_duplicates("left_id")
    return first["right_id"].where(first["decision"] == "match", first["decision"]).tolist()
