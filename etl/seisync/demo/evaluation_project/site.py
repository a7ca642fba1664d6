"""Tables 30 to 37, 46 and 47: three boreholes, their samples, and the soil models made from them."""

from dataclasses import dataclass

from seisync.demo.evaluation_project.draft import TITLE, ProjectDraft


@dataclass(frozen=True)
class Hole:
    name: str
    place_km: tuple[float, float]
    bottoms_m: tuple[int, ...]
    """Of each of `_SOILS`. The last is rock, so the one before it ends the overburden."""
    velocities_m_s: tuple[int, ...]
    site_class: str
    zone: str


HOLES = (
    Hole("ZK01", (-1.0, -0.5), (4, 12, 30, 40), (180, 260, 380, 620), "II", "A"),
    Hole("ZK02", (-0.1, 0.5), (6, 16, 42, 50), (170, 240, 360, 600), "II", "A"),
    Hole("ZK03", (1.0, -0.4), (8, 24, 62, 70), (150, 210, 330, 560), "III", "B"),
)
_ZONES = {"A": ((-1.5, -1, 0.5, 1), "II", "洪积扇前缘"), "B": ((0.5, -1, 1.5, 1), "III", "冲积平原")}
# Name, age, density in g/cm3, and the strain at which the modulus has halved.
_SOILS = (
    ("粉土", "Qh", 1.85, 6e-4),
    ("粉质黏土", "Qh", 1.95, 9e-4),
    ("中砂", "Qp3", 2.0, 7e-4),
    ("砂岩", "T", 2.3, 1.0),
)
_STRAINS = (5e-6, 1e-5, 5e-5, 1e-4, 5e-4, 1e-3, 5e-3, 1e-2)


def fill(draft: ProjectDraft) -> None:
    for hole in HOLES:
        _borehole(draft, hole)
        _layers(draft, hole)
    _samples(draft, HOLES[0])
    profile = draft.line(*(hole.place_km for hole in HOLES))
    draft.add(32, profile, ProfileID="PM1", DrillHoleNum=len(HOLES), ProfileLength=draft.length_m(profile))
    for zone, (box, site_class, ground) in _ZONES.items():
        draft.add(36, draft.box(*box), SiteTypeSubzoneID=zone, SiteType=site_class)
        draft.add(37, draft.box(*box), EngineerGeologyID=zone, EngineerGeologyDesc=f"合成{ground}")


def _borehole(draft: ProjectDraft, hole: Hole) -> None:
    by_metre = [
        next(
            velocity
            for bottom, velocity in zip(hole.bottoms_m, hole.velocities_m_s, strict=True)
            if at < bottom
        )
        for at in range(hole.bottoms_m[-1])
    ]
    for depth in range(2, len(by_metre) + 1, 2):
        draft.add(33, DrillHoleID=hole.name, VelocityTestDepth=depth, ShearWaveVelocity=by_metre[depth - 1])
    draft.add(
        30,
        DrillHoleID=hole.name,
        DrillProjectName=TITLE,
        DrillProjectID=draft.number,
        DrillHoleDiameter=110.0,
        DrillHoleDepth=hole.bottoms_m[-1],
        InitialWaterLevelDepth=5.5,
        SteadyWaterLevelDepth=5.0,
        MeasurementDate=draft.day(-100),
        WaveVelocityTestMethod="单孔法",
        EquivalentShearWaveVelocity=round(20 / sum(1 / velocity for velocity in by_metre[:20]), 1),
        CoverLayerThickness=hole.bottoms_m[-2],
        SiteType=hole.site_class,
    )


def _layers(draft: ProjectDraft, hole: Hole) -> None:
    point, top = draft.point(*hole.place_km), 0
    layers = zip(_SOILS, hole.bottoms_m, hole.velocities_m_s, strict=True)
    for number, ((soil, age, density, _), bottom, velocity) in enumerate(layers, start=1):
        rock = number == len(_SOILS)
        draft.add(
            31,
            DrillHoleID=hole.name,
            DrillHoleLon=point.x,
            DrillHoleLat=point.y,
            DrillHoleElevation=760 - 2 * hole.place_km[0],
            StratumAge=age,
            StratumGenesis="沉积岩" if rock else f"{age}↑al",
            StratumID=number,
            StratumTopDepth=top,
            StratumBottomDepth=bottom,
            StratumThickness=bottom - top,
            StratumName=soil,
            StratumDescription=f"合成{soil}层",
            SPTMidpointDepth=None if rock else (top + bottom) / 2,
            SPTHitNum=None if rock else velocity // 15,
        )
        draft.add(
            46,
            DrillHoleID=hole.name,
            SoilLayerID=number,
            SoilName=soil,
            LayerThickness=None if rock else bottom - top,
            LayerShearVelocity=velocity,
            LayerDensity=density,
            SoilTypeID=number,
        )
        top = bottom


def _samples(draft: ProjectDraft, hole: Hole) -> None:
    grains = ((0, 0, 25, 66, 9), (0, 0, 12, 63, 25), (0, 8, 82, 8, 2))
    for at, (soil, _, density, reference) in enumerate(_SOILS):
        moduli = [round(1 / (1 + strain / reference), 4) for strain in _STRAINS]
        dampings = [round(0.01 + 0.2 * (1 - modulus), 4) for modulus in moduli]
        curves = {f"DynamicShearModulusRatio{n}": value for n, value in enumerate(moduli, start=1)}
        curves |= {f"SoilDampingRatio{n}": value for n, value in enumerate(dampings, start=1)}
        origin = dict.fromkeys(("SoilSampleID", "Depth", "DrillFieldID"), "无")
        if at < len(grains):
            sample, depth = f"{hole.name}-{at + 1}", hole.bottoms_m[at] - 1.5
            origin = {"SoilSampleID": sample, "Depth": str(depth), "DrillFieldID": hole.name}
            draft.add(
                34,
                None,
                SoilSampleID=sample,
                DrillHoleID=hole.name,
                FieldID=f"Y{at + 1}",
                SampleDepth=depth,
                SoilName=soil,
                VolumeWeight=round(9.8 * density, 1),
                WaterContent=22.0,
                ConfiningPressure=round(12 * depth),
                ConsolidationTime=12.0,
                DynamicTestMethod="共振柱",
                **{f"Particle{n}Percent": share for n, share in enumerate(grains[at], start=1)},
            )
            for strain, modulus, damping in zip(_STRAINS, moduli, dampings, strict=True):
                draft.add(
                    35,
                    SoilSampleID=sample,
                    DrillHoleID=hole.name,
                    ShearStrain=strain,
                    DynamicShearModulusRatio=modulus,
                    DampingRatio=damping,
                )
        draft.add(47, None, SoilTypeID=at + 1, ShearStrain=_STRAINS[0], **origin, **curves)
