"""Tables 38 to 43: sources, attenuation, and the bedrock motion that follows from them.

Every acceleration in the project derives from `bedrock_pga_gal`.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from seisync.demo.evaluation_project.draft import ProjectDraft
from seisync.demo.evaluation_project.site import HOLES
from seisync.demo.world import REMARK
from seisync.evaluation.database import table_frame
from seisync.evaluation.hazard_model import MODEL_TABLES, project_relations, project_sources
from seisync.evaluation.motion import design_spectrum
from seisync.evaluation.rules.levels import LEVELS, yearly_rate
from seisync.geo.distance import Floats
from seisync.hazard import uniform_hazard_gal

SPARE_LEVELS = ("50a5", "100a5", "100a3")
SPARE_REMARK = f"{REMARK} " + " ".join(f"{level}%" for level in SPARE_LEVELS)
PERIODS_S = (0, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 4, 6)

# Yu et al. (2013), eastern China, PGA in cm/s2: C1 to C7 of the standard's formulas 1 and 2.
_LONG = (1.979, 0.671, 3.533, 0.432, 2.315, 2.088, 0.399)
_SHORT = (1.176, 0.660, 2.753, 0.418, 2.004, 0.944, 0.447)
_SIGMA_LG = 0.236
_RELATION = "俞言祥等2013东部PGA；谱形为合成 synthetic"
_MO, _MU, _B, _V4 = 4.0, 7.5, 0.78, 1.0
# North-east, whether it is counted from north or from east.
_DIRECTION_DEG = 45
# Name, upper magnitude and corners in km. Together they fill the statistical zone.
_SOURCES = (
    ("合成盆地源", 7.5, ((-200, -200), (-200, -150), (150, 200), (200, 200), (200, 150), (-150, -200))),
    ("合成西北背景源", 6.0, ((-200, -150), (-200, 200), (150, 200))),
    ("合成东南背景源", 6.5, ((-150, -200), (200, 150), (200, -200))),
)
# Along the basin's edges, so that they stay straight on the ground when drawn in degrees.
_VERTEX_SPACING_KM = 50


def _model(draft: ProjectDraft) -> None:
    outlines = [shapely.segmentize(shapely.Polygon(corners), _VERTEX_SPACING_KM) for *_, corners in _SOURCES]
    shapes = [draft.polygon(*outline.exterior.coords) for outline in outlines]
    draft.add(38, shapely.union_all(shapes), NO=1, Name="合成地震统计区", Mu=_MU, Mo=_MO, bvalue=_B, V4=_V4)
    for number, ((name, upper, _), shape) in enumerate(zip(_SOURCES, shapes, strict=True), start=1):
        draft.add(39, shape, NO=number, Name=name, Mu=upper, Direction1=_DIRECTION_DEG, Direct1P=1.0)

    # One spectral shape at every magnitude and distance makes the uniform-hazard spectrum that shape too.
    for table, axis, relation in ((40, "L", _LONG), (41, "S", _SHORT)):
        for period, factor in zip(PERIODS_S, bedrock_shape(), strict=True):
            shifted = np.add(relation, math.log10(factor) * np.array([1, 0, 1, 0, 0, 0, 0])).round(4)
            values = {f"{axis}CoefficientC{n}": value for n, value in enumerate(shifted, start=1)}
            values[f"{axis}StandardDeviation"] = _SIGMA_LG
            draft.add(table, None, Period=period, Remarks=_RELATION, **values)


def fill(draft: ProjectDraft) -> None:
    _model(draft)
    for hole in HOLES:
        point = draft.point(*hole.place_km)
        place = {"DrillHoleID": hole.name, "Lon": point.x, "Lat": point.y, "Remarks": SPARE_REMARK}
        draft.add(42, point, **place, **_motions("PGA", 1))
        for period, factor in zip(PERIODS_S, bedrock_shape(), strict=True):
            draft.add(43, point, Period=period, **place, **_motions("RS", factor))


def _motions(kind: str, factor: float) -> dict[str, float]:
    fields = {f"Bedrock{kind}{level}": level for level in LEVELS}
    fields |= {f"Backup{kind}{n}": level for n, level in enumerate(SPARE_LEVELS, start=1)}
    return {name: round(bedrock_pga_gal(level) * factor, 2) for name, level in fields.items()}


def bedrock_shape() -> Floats:
    return design_spectrum(PERIODS_S, 1, 2.5, 0.1, 0.35, 1)


def bedrock_pga_gal(level: str) -> float:
    """At the centre, for a level such as 50a10. The control points are too close to it to differ."""
    return _bedrock_pga_gal()[level]


@cache
def _bedrock_pga_gal() -> dict[str, float]:
    # The sources are laid out in kilometres, so any centre gives the same motion.
    draft = ProjectDraft("1401212024SY0120240920", (112, 38), Path(), seed=0)
    _model(draft)
    tables = {number: table_frame(number, draft.rows[number]) for number in MODEL_TABLES}
    levels, (lon, lat) = (*LEVELS, *SPARE_LEVELS), draft.centre
    pga = project_relations(tables)[_RELATION][0]
    found = uniform_hazard_gal(
        project_sources(tables, "east"), [pga], [lon], [lat], [*map(yearly_rate, levels)]
    )
    return dict(zip(levels, found.ravel().round(1).tolist(), strict=True))
