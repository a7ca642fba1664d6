"""A database with a valid value in every field of every table, made from the dictionary alone.

Its rows pass the field checks but not the rules; the demo's synthetic project passes both.
"""

import io

import shapely
from PIL import Image

from seisync.evaluation.database import GEOMETRY, ProjectDatabase, table_frame
from seisync.evaluation.dictionary import tables

NAME = "1525012021QP0320220413"


def picture(format="JPEG", shade=90):
    data = io.BytesIO()
    Image.effect_noise((48, 48), shade).save(data, format)
    return data.getvalue()


JPG = picture()
SHAPES = {
    "Point": ["POINT (111.123456789 40.5)", "POINT (111.7 40.8)"],
    "Polyline": ["LINESTRING (111 40, 111.5 40.25)", "MULTILINESTRING ((111 41, 112 41), (113 41, 114 42))"],
    "Polygon": [
        "POLYGON ((111 40, 112 40, 112 41, 111 40))",
        "POLYGON ((113 40, 116 40, 116 43, 113 43, 113 40), (114 41, 114 42, 115 42, 114 41))",
    ],
}


def value(field, position, row):
    """Differs from column to column where the domain allows, so that a swap shows."""
    if field.allowed:
        return field.allowed[row] if field.type == "String" else int(field.allowed[row])
    if field.type == "String":
        return f"{10 + row}-{60 + position}" if field.domain else f"值{position}行{row}"
    if field.type == "Double":
        return (field.min or 0) + (position + 1) / 128 + row / 1024
    if field.type in ("Integer", "Long"):
        return int(field.max or position + 1 + row)
    dates, times = ("2022-04-13", "1999-12-31"), ("1976-04-06T00:54:38.5", "2020-03-30")
    return {"Date": dates[row], "DateTime": times[row], "Image": JPG}[field.type]


def filled_database():
    """Two rows a table. The second leaves out whatever text and numbers are optional."""
    frames = {}
    for number, spec in tables().items():
        rows = [
            {
                name: value(field, position, row)
                for position, (name, field) in enumerate(spec.fields.items())
                if field.required or not row
            }
            | ({GEOMETRY: shapely.from_wkt(SHAPES[spec.geometry][row])} if spec.geometry else {})
            for row in range(2)
        ]
        frames[number] = table_frame(number, rows)
    return ProjectDatabase(NAME, frames)


def differences(left, right, numbers=None):
    """The cells that differ, row numbers aside."""
    found = []
    for number in numbers or tables():
        ours, theirs = left.tables[number], right.tables[number]
        if (list(ours), len(ours)) != (list(theirs), len(theirs)):
            found.append((number, list(ours), list(theirs), len(ours), len(theirs)))
            continue
        for name in ours:
            a, b = (f[name].astype(object).where(f[name].notna(), None).tolist() for f in (ours, theirs))
            if a != b or ours[name].dtype != theirs[name].dtype:
                found.append((number, name, a, b))
    return found
