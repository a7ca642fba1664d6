"""R75 and R76: liquefaction, subsidence, collapse and landslide."""

from seisync.evaluation.dictionary import INTENSITIES
from seisync.evaluation.rules.project import Breaches, ProjectTables
from seisync.evaluation.rules.rule import rule
from seisync.language import Message

_ZONE_FIELDS = {77: "LiquefactionID", 80: "SubsidenceID", 82: "LandslipID", 84: "LandslideID"}
_RANKS = {"不液化": 0, "无": 0, "轻微": 1, "低": 1, "中等": 2, "严重": 3, "高": 3}


@rule(
    "R75",
    "implied",
    (*_ZONE_FIELDS, *(table + 1 for table in _ZONE_FIELDS)),
    Message("The zone that a hazard point names exists."),
    Message("Correct the zone's number, or leave it empty for a point in no zone."),
)
def zones_exist(project: ProjectTables) -> Breaches:
    for table, field in _ZONE_FIELDS.items():
        yield from project.unknown(table, field, (table + 1, field))


@rule(
    "R76",
    "implied",
    _ZONE_FIELDS,
    Message("A point's hazard does not lessen as the intensity grows."),
    Message("Check that each value is under its own intensity."),
)
def growing_harm(project: ProjectTables) -> Breaches:
    for table in project.filled(*_ZONE_FIELDS):
        for prefix in ("Harmful", "RiskIndex") if table in (82, 84) else ("Harmful",):
            given = project[table][[prefix + intensity for intensity in INTENSITIES]]
            ranks = given.map(_RANKS.get).astype(float) if prefix == "Harmful" else given
            falls = ranks < ranks.ffill(axis=1).shift(axis=1)
            for field in given.columns[falls.any()]:
                yield from project.flag(
                    table, field, falls[field], Message("It is less than at a lower intensity.")
                )
