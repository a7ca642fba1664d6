import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import ndtr

from seisync.demo.evaluation_project import build_project
from seisync.evaluation.intake.check import check_database
from seisync.evaluation.rules import run_rules
from seisync.geo.shapes import in_metres


@pytest.fixture
def project(sound):
    return sound


def files(database):
    return {path.name: path.read_bytes() for path in database.archive.rglob("*.*")}


def test_it_fills_every_table_says_it_is_synthetic_and_passes_every_check(project):
    assert len(project.tables) == 85
    for frame in project.tables.values():
        assert len(frame) and frame["ProjectName"].str.contains("synthetic").all()
        assert "Remarks" not in frame or frame["Remarks"].str.contains("synthetic").all()
    assert check_database(project) == []


def test_the_same_seed_gives_the_same_bytes(project, tmp_path):
    again = build_project(tmp_path)
    assert files(again) == files(project)
    for number, frame in project.tables.items():
        pd.testing.assert_frame_equal(again.tables[number], frame)


def test_it_passes_under_another_name_place_and_seed(project, tmp_path):
    other = build_project(tmp_path, name="1501022021QP0320220413", centre=(111.75, 40.84), seed=7)
    assert other.tables[1].loc[1, ["ProjectID", "CentralLat"]].tolist() == ["2021QP03", 40.84]
    assert files(other)["SiteSa.xlsx"] != files(project)["SiteSa.xlsx"]
    assert run_rules(other) == []


@pytest.mark.parametrize(("years", "percent"), [(50, 63), (50, 10), (50, 2), (100, 1)])
def test_the_bedrock_pga_follows_from_the_projects_own_tables(project, years, percent):
    """By another method: the area of the ellipse within which an earthquake would exceed the PGA."""
    belt, site, sources = project.tables[38].iloc[0], project.tables[42].iloc[0], project.tables[39]
    lon, lat = (np.full(len(sources), site[name]) for name in ("Lon", "Lat"))
    zones = in_metres(sources["geometry"].to_numpy(), lon, lat)
    sigma, turn = project.tables[40].iloc[0]["LStandardDeviation"], np.radians(sources["Direction1"].iloc[0])
    scatter, edges = np.linspace(-5, 5, 41), np.linspace(belt["Mo"], belt["Mu"], 36)
    lg_needed = np.log10(site[f"BedrockPGA{years}a{percent}"]) - sigma * (scatter[1:] + scatter[:-1]) / 2
    shares = -np.diff(10 ** (-belt["bvalue"] * edges))
    circle, rate = np.linspace(0, 2 * np.pi, 120), 0

    def reach_m(table, magnitude):
        c1, c2, c3, c4, c5, c6, c7 = project.tables[table].filter(like="Coefficient").iloc[0]
        source = c1 + c2 * magnitude if magnitude < 6.5 else c3 + c4 * magnitude
        return 1000 * np.maximum(10 ** ((source - lg_needed) / c5) - c6 * np.exp(c7 * magnitude), 1e-6)

    for magnitude, share in zip((edges[1:] + edges[:-1]) / 2, shares / shares.sum(), strict=True):
        along, across = (
            np.outer(reach_m(40, magnitude), np.cos(circle)),
            np.outer(reach_m(41, magnitude), np.sin(circle)),
        )
        ring = (along + 1j * across) * np.exp(1j * turn)
        hosts = shapely.union_all(zones[sources["Mu"] > magnitude])
        within = shapely.area(
            shapely.intersection(shapely.polygons(np.dstack([ring.real, ring.imag])), hosts)
        )
        rate += belt["V4"] * share * (np.diff(ndtr(scatter)) * within).sum() / hosts.area
    assert rate == pytest.approx(-np.log1p(-percent / 100) / years, rel=0.03)
