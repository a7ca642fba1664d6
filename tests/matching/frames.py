"""Small records frames. Positions are given in metres east of one point."""

import pandas as pd

METRES_PER_DEGREE = 87_900
FALSE_FRIENDS = [
    ("middle_school", "青禾中学", "松柏中学"),
    ("middle_school", "云岭八一中学", "云岭县第八十一中学"),
    ("middle_school", "太原市第四中学", "清徐县第四中学"),
    ("middle_school", "云岭县第一高级中学", "云岭县第一初级中学"),
    ("primary_school", "东槐树湾小学", "西槐树湾小学"),
    ("primary_school", "云岭县实验小学", "云岭县第二实验小学"),
    ("hospital", "云岭县人民医院", "云岭县中医医院"),
    ("hospital", "青禾妇产医院", "青苗妇产医院"),
    ("university", "山西青禾学院", "太原青禾学院"),
    ("university", "云岭大学", "云岭师范大学"),
]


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
