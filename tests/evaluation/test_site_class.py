from math import isnan, nan

import pytest

from seisync.evaluation.site_class import (
    classify_site,
    equivalent_velocity_m_s,
    overburden_depth_m,
    parse_site_class,
)


def test_classes_on_both_sides_of_every_boundary():
    sites = {
        "I0": [(801, 0)],
        "I1": [(800, 0), (501, 0), (500, 4.9), (251, 4.9), (250, 2.9), (150, 2.9)],
        "II": [(500, 5), (251, 200), (250, 3), (250, 50), (151, 50), (150, 3), (150, 15)],
        "III": [(250, 50.1), (151, 200), (150, 15.1), (150, 80)],
        "IV": [(150, 80.1)],
        "": [(nan, 10), (200, nan), (0, 10), (200, -1), (600, 10)],
    }
    for name, each in sites.items():
        assert classify_site(*zip(*each, strict=True)).tolist() == [name] * len(each)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Ⅱ类", "II"),
        ("Ⅰ₁", "I1"),
        ("i0", "I0"),
        (" III 类场地", "III"),
        ("四类", "IV"),
        ("I", None),
        ("V", None),
    ],
)
def test_spellings(text, name):
    assert parse_site_class(text) == name


@pytest.mark.parametrize(
    ("bottoms", "velocities", "depth"),
    [
        ([4, 12, 30], [180, 260, 620], 12),
        ([4, 6, 20, 30], [180, 600, 300, 700], 20),  # A boulder is no bedrock.
        ([8, 30], [150, 420], 8),
        ([4, 30], [150, 420], nan),  # The contrast counts only below 5 m.
        ([10], [900], 0),
        ([], [], nan),
    ],
)
def test_overburden(bottoms, velocities, depth):
    assert overburden_depth_m(bottoms, velocities) == pytest.approx(depth, nan_ok=True)


def test_equivalent_velocity_averages_travel_time():
    layers = [5, 15, 40], [100, 200, 500]
    assert equivalent_velocity_m_s(*layers, 15) == pytest.approx(15 / 0.1)
    assert (
        equivalent_velocity_m_s(*layers, 40)
        == equivalent_velocity_m_s(*layers, nan)
        == pytest.approx(20 / 0.11)
    )
    assert equivalent_velocity_m_s([10], [900], 0) == 900
    assert isnan(equivalent_velocity_m_s([10], [200], 30))
