"""The project while it is being made: rows, positions in kilometres from its centre, pictures, documents."""

import datetime as dt
import io
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xlsxwriter
from PIL import Image, ImageDraw
from pyproj import Geod

from seisync.demo.world import REMARK
from seisync.evaluation.database import ARCHIVE_SUFFIX, ProjectDatabase, table_frame
from seisync.evaluation.dictionary import tables

TITLE = "合成园区区域性地震安全性评价（synthetic）"
_GEOD = Geod(ellps="GRS80")


class ProjectDraft:
    def __init__(self, name: str, centre: tuple[float, float], folder: Path, seed: int) -> None:
        self.name, self.number, self.centre = name, name[6:14], centre
        self.date = dt.date.fromisoformat(name[14:])
        self.archive = folder / f"{name}{ARCHIVE_SUFFIX}"
        self.chance = np.random.default_rng(seed)
        self.rows: dict[int, list[dict[str, Any]]] = defaultdict(list)

    def add(self, table: int, geometry: shapely.Geometry | None = None, **values: Any) -> None:
        """Add a row. Its code, the project's name, its pictures and a remark are supplied."""
        fields = tables()[table].fields
        row = {"ID": f"{self.name[:14]}{table:02}{len(self.rows[table]) + 1:04}##", "ProjectName": TITLE}
        row |= {name: REMARK for name in ("Remarks", "CommentInfo") if name in fields}
        pictures = {name: picture(name) for name, field in fields.items() if field.type == "Image"}
        self.rows[table].append(row | pictures | values | ({"geometry": geometry} if geometry else {}))

    def finish(self) -> ProjectDatabase:
        frames = {number: table_frame(number, self.rows[number]) for number in tables()}
        return ProjectDatabase(self.name, frames, self.archive)

    def day(self, after: int) -> str:
        return (self.date + dt.timedelta(days=after)).isoformat()

    def point(self, east_km: float, north_km: float) -> shapely.Point:
        """Rounded to the four decimals that most tables ask for."""
        azimuth = math.degrees(math.atan2(east_km, north_km))
        lon, lat, _ = _GEOD.fwd(*self.centre, azimuth, 1000 * math.hypot(east_km, north_km))
        return shapely.Point(round(lon, 4), round(lat, 4))

    def line(self, *corners_km: tuple[float, float]) -> shapely.LineString:
        return shapely.LineString([self.point(*corner) for corner in corners_km])

    def polygon(self, *corners_km: tuple[float, float]) -> shapely.Polygon:
        return shapely.Polygon([self.point(*corner) for corner in corners_km])

    def box(self, west: float, south: float, east: float, north: float) -> shapely.Polygon:
        return self.polygon((west, south), (west, north), (east, north), (east, south))

    @staticmethod
    def length_m(line: shapely.LineString) -> float:
        return round(float(_GEOD.geometry_length(line)), 1)

    def document(self, label: str, kind: str) -> str:
        """Store a scanned page or photograph, and give its archive code."""
        code = f"{self.name[:14]}{label:#<8}{kind}"
        self._place("D", f"{code}.jpg").write_bytes(picture(label))
        return code

    def workbook(self, file: str, sheets: Mapping[str, Mapping[str, Sequence[float]]]) -> str:
        """Store sheets of headed columns, and give their folder as the tables write it."""
        with xlsxwriter.Workbook(self._place("G", file), {"in_memory": True}) as book:
            book.set_properties({"title": REMARK, "created": dt.datetime.combine(self.date, dt.time())})
            for name, columns in sheets.items():
                sheet = book.add_worksheet(name)
                for at, (header, values) in enumerate(columns.items()):
                    sheet.write_column(0, at, [header, *values])
        return f"{self.archive.name}\\G\\"

    def _place(self, folder: str, file: str) -> Path:
        (self.archive / folder).mkdir(parents=True, exist_ok=True)
        return self.archive / folder / file


@cache
def picture(caption: str) -> bytes:
    """A small JPG of three strata that says what it stands for."""
    image = Image.new("RGB", (192, 96), "white")
    pen = ImageDraw.Draw(image)
    for at, colour in enumerate(("wheat", "tan", "gray")):
        pen.polygon([(0, 40 + 18 * at), (192, 48 + 18 * at), (192, 96), (0, 96)], fill=colour)
    pen.text((4, 4), f"SYNTHETIC\n{caption}", fill="black")
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=60)
    return stream.getvalue()
