"""A cut-down synthetic project near Hohhot, and a workspace that holds it."""

import itertools
from functools import cache

import geopandas as gpd
import shapely
from pyproj import Geod

from seisync.evaluation import ProjectDatabase, write_database
from seisync.evaluation.database import table_frame
from seisync.evaluation.dictionary import tables
from seisync.evaluation.projects import open_project
from seisync.evaluation.projects.records import is_synced, layer_of
from seisync.pipeline.export.vector_files import write_vector

NAME, TITLE, CENTRE = "1501022020SY0120200920", "合成园区", (111.70, 40.80)
GEOD = Geod(ellps="GRS80")
_folders = itertools.count()


def north(km, east_km=0):
    """A position so far from the centre."""
    lon, lat, _ = GEOD.fwd(*CENTRE, 0, 1000 * km)
    lon, lat, _ = GEOD.fwd(lon, lat, 90, 1000 * east_km)
    return round(lon, 4), round(lat, 4)


@cache
def _project():
    counts = ("Thenumberofboreholesinthissurvey", "DrillLength", "SampleDrillCount", "MechanicalSampleCount")
    return dict.fromkeys((*counts, "numberofsamplingboreholes"), 0) | {
        "ProjectID": NAME[6:14],
        "UndertakingInstitution": "合成承担单位",
        "EntrustmentInstitution": "合成委托单位",
        "ReviewInstitution": "合成审查单位",
        "CentralLon": CENTRE[0],
        "CentralLat": CENTRE[1],
        "LocationDescription": "合成",
        # A circle with a radius of 2 km.
        "TargetAreaAcreage": 12.566,
        "CompletionDate": "2020-10-20",
    }


def shock(serial, time, km, magnitude):
    lon, lat = north(km)
    own = {"EarthquakeTime": time, "EpicenterLon": lon, "EpicenterLat": lat, "Magnitude": magnitude}
    named = {f"ModernRgn{name}": value for name, value in (own | {"Epicenter": "合成"}).items()}
    return named | {"ModernRegionEarthquakeID": serial, "geometry": shapely.Point(lon, lat)}


def database(rows=None):
    rows = {1: [_project()]} | (rows or {})
    frames = {
        number: table_frame(
            number,
            [
                {"ID": f"{NAME[:14]}{number:02}{at:04}##", "ProjectName": TITLE} | row
                for at, row in enumerate(rows.get(number, ()), 1)
            ],
        )
        for number in tables()
    }
    return ProjectDatabase(NAME, frames)


def deliver(folder, rows=None):
    """Only the tables with rows, since 85 layers are slow to write and read."""
    from seisync.evaluation.writing import _layer

    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{NAME}YSDA").mkdir(exist_ok=True)
    (folder / f"{NAME}YSDA" / "report.txt").write_text("synthetic")
    frames = database(rows).tables
    (path := folder / f"{NAME}.gpkg").unlink(missing_ok=True)
    write_vector([_layer(tables()[n], frame) for n, frame in frames.items() if len(frame)], path)
    return path


def load(agency, rows=None, *more, status=0):
    path = deliver(agency.folder / f"delivery-{next(_folders)}", rows)
    return agency("evaluation", "load", path, "--json", *more, status=status).json


def load_whole(agency, whole, suffix=".gpkg"):
    path = agency.folder / f"delivery-{next(_folders)}" / f"{whole.name}{suffix}"
    write_database(whole, path)
    return agency("evaluation", "load", path, "--json").json


def sync(agency):
    """The summaries of the runs that it made, the project's first."""
    return agency("evaluation", "sync", "--json").json["projects"][0]["runs"]


def records(agency, number, *, synced=None, name=NAME):
    rows = open_project(agency.workspace, name).store.state(layer_of(number)).active.values()
    return [row for row in rows if synced in (None, is_synced(row))]


def catalogue(agency, events, *more):
    """Events as (Beijing time, km north of the centre, magnitude)."""
    rows = [
        dict(
            zip(("发震时刻（北京时间）", "经度", "纬度", "震级"), (time, *north(km), magnitude), strict=True)
        )
        for time, km, magnitude in events
    ]
    return agency.update(rows, *more, layer="earthquake")


def shapes_file(path, rows):
    gpd.GeoDataFrame(rows, crs="EPSG:4490").to_file(path)
    return path
