"""A small workspace of invented schools, driven through the command line as a user would."""

import csv
import itertools
import math
import os
import uuid

import geopandas as gpd
import pandas as pd
import sqlalchemy as sa

from seisync.workspace import Workspace

CORES = ["".join(pair) for pair in itertools.product("青柳松云金石白丹翠玉", "溪岭川湾峪泉坪岗")]
COUNTIES = {"140105": (112.56, 37.73), "141102": (111.14, 37.52)}
TILE_SOURCE = """
[sources.tiles]
crs = "cgcs2000"
settle_s = 0
[sources.tiles.layers.middle_school]
mode = "change-detection"
"""


def schools(count=30, start=0):
    """Schools about 2 km apart, in two counties and two tiles by turns."""
    rows = []
    for number in range(start, start + count):
        county = list(COUNTIES)[number % 2]
        lon, lat = COUNTIES[county]
        east, north = number // 2 % 6, number // 12
        if county == "140105" and east > 3:
            # 小店区 is only four schools wide, so the rest of each row goes south.
            east, north = east - 4, -1 - north
        place = {"lon": round(lon + east * 0.025, 6), "lat": round(lat + north * 0.02, 6)}
        name = f"{CORES[number * 9 % len(CORES)]}中学"
        rows.append({"id": f"S{number + 1}", "name": name, "district": county, **place})
    return rows


def shifted(row, east_m=0, north_m=0):
    east = east_m / 111_320 / math.cos(math.radians(row["lat"]))
    return row | {"lon": round(row["lon"] + east, 6), "lat": round(row["lat"] + north_m / 111_000, 6)}


def write_rows(path, rows, columns=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns or list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


class Agency:
    def __init__(self, cli, folder, settings="", region="140000"):
        self.cli, self.folder, self.root = cli, folder, folder / "workspace"
        self._serial = itertools.count(1)
        url, schema = os.environ.get("SEISYNC_TEST_DATABASE"), f"t{uuid.uuid4().hex[:16]}"
        made = cli(
            "init", self.root, "--region", region, *(["--database", url, "--schema", schema] if url else [])
        )
        assert made.status == 0, made.err
        self.configure(settings)

    def __call__(self, *arguments, status=0):
        finished = self.cli("-q", *arguments, "-w", self.root)
        assert finished.status == status, finished.err + finished.out
        return finished

    @property
    def workspace(self):
        return Workspace.open(self.root)

    def edit(self, statement, shape=None):
        """Change a table as a GIS would. `:geom` stands for the shape."""
        store = self.workspace.store
        with store.writing() as connection:
            connection.execute(sa.text(statement), {"geom": store.backend.encode(shape and shape.wkb)})

    def table(self, layer="middle_school"):
        """A layer's table as a GIS reads it."""
        store = self.workspace.store
        if store.path:
            return gpd.read_file(store.path, layer=layer)
        with store.reading() as connection:
            query = f'SELECT * FROM "{layer}" ORDER BY fid'
            spatial = store.backend.geometry_type(connection, layer)
            return (
                gpd.read_postgis(query, connection).rename_geometry("geometry")
                if spatial
                else pd.read_sql(query, connection)
            )

    def configure(self, settings):
        with (self.root / "seisync.toml").open("a", encoding="utf-8") as file:
            file.write(f"\n{settings}\n")

    def file(self, rows, columns=None):
        return write_rows(self.folder / f"table-{next(self._serial)}.csv", rows, columns)

    def load(self, rows, *more, layer="middle_school", status=0):
        return self(
            "import", self.file(rows), "--layer", layer, "--crs", "cgcs2000", "--json", *more, status=status
        ).json

    def update(self, rows, *more, mode="change-detection", layer="middle_school", crs="cgcs2000", status=0):
        path = self.file(rows) if isinstance(rows, list) else rows
        return self(
            "update", path, "--layer", layer, "--mode", mode, "--crs", crs, "--json", *more, status=status
        ).json

    def tiles(self, rows, folder=None):
        folder = folder or self.folder / f"tiles-{next(self._serial)}"
        folder.mkdir(parents=True, exist_ok=True)
        frame = pd.DataFrame(rows)
        for (east, north), tile in frame.groupby([frame["lon"] // 1, frame["lat"] // 1]):
            columns = {
                "POIID": tile["id"],
                "Code": tile["district"],
                "Type": "2090102",
                "Name_CHN": tile["name"],
            }
            points = gpd.points_from_xy(tile["lon"], tile["lat"], crs="EPSG:4326")
            gpd.GeoDataFrame(columns, geometry=points).to_file(
                folder / f"N{north:.0f}E{east:.0f}.gpkg", index=False
            )
        return folder

    def deliver(self, date, rows, source="tiles"):
        folder = self.root / "inbox" / source / date
        folder.mkdir(parents=True, exist_ok=True)
        self.file(rows).replace(folder / "delivery.csv")

    def night(self, date, *more, status=0):
        return self("run", "--date", date, "--json", *more, status=status).json

    def export(self, *more, layer="middle_school"):
        out = self.folder / "export.csv"
        self("export", "--layer", layer, "--out", out, *more)
        return out.read_text(encoding="utf-8")

    def records(self, *more, layer="middle_school"):
        return {row["id"]: row for row in csv.DictReader(self.export(*more, layer=layer).splitlines())}

    def reviews(self, kind=None, status=("pending", "waiting")):
        found = self("review", "list", "--all", "--json").json["reviews"]
        return [review for review in found if kind in (None, review["kind"]) and review["status"] in status]

    def accept(self, *arguments, status=0):
        return self("review", "accept", *arguments, "--json", status=status).json
