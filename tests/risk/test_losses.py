import numpy as np
import pandas as pd
import pytest

from seisync.hazard.intensity import GAL_PER_G, surface_pga_gal
from seisync.risk.losses import DEATH_BOUNDS, LOSS_RATIO_BOUNDS, LOSSES, cell_losses, grade, sum_by_division
from seisync.risk.parameters import PRICES, STRUCTURES, Parameters


def test_a_case_worked_by_hand():
    matrix = np.zeros((5, 5, 5))
    matrix[1, 2], matrix[2, 2] = (0.5, 0.3, 0.2, 0, 0), (0.1, 0.2, 0.4, 0.2, 0.1)  # frame and masonry at VIII
    matrix[2, 0] = 0.9, 0.1, 0, 0, 0
    effects = [(0, 0, 0, 0), (0, 0, 0.1, 0), (0, 0.01, 0.3, 0.1), (0.01, 0.1, 0.7, 0.4), (0.1, 0.3, 1, 0.9)]
    parameters = Parameters(
        matrix, np.array([effects] * 5), np.array([1, 1, 1.2, 1, 1]), None, None, False, {}
    )
    cells = pd.DataFrame(
        {f"{s}_m2": 0.0 for s in STRUCTURES}
        | {f"{s}_{p}": np.nan for s in STRUCTURES for p in PRICES}
        | {"frame_m2": [1000, 0, 0], "frame_cost_yuan_m2": 2000, "frame_contents_yuan_m2": 500}
        | {"masonry_m2": [3000, 1000, 1000], "masonry_cost_yuan_m2": 1000, "masonry_contents_yuan_m2": 200}
        | {"population": [4000, 1000, 15000], "loss_base_yuan": [3e6, 1e6, 6e6], "county_code": "140602"}
        | {"town_code": ["140602100", "140602101", "140602101"], "town_name": ["甲", "乙", "乙"]}
    )
    lost = cell_losses(cells, [8, 6, 5], parameters, 0.5)
    # 500 people are in frames and 1,500 in masonry. Deaths: 1500 x .012. Injuries: 500 x .002 + 1500 x .054.
    # Structures: 1.2 x (2e6 x .09 + 3e6 x .38). Contents: 1.2 x (5e5 x .02 + 6e5 x .21).
    expected = [[18, 82, 1_584_000, 163_200, 1_747_200], [0, 0, 10_000, 0, 10_000], [0] * 5]
    assert lost.to_numpy() == pytest.approx(np.array(expected))
    sums = sum_by_division(cells.join(lost), str).set_index("code")
    for code in ("140600", "140602"):
        assert sums.loc[code, list(LOSSES)].tolist() == pytest.approx([18, 82, 1_594_000, 163_200, 1_757_200])
    # The first town has a fifth of the people, so its bounds are 4, 10, 30 and 60.
    assert sums["death_grade"].tolist()[1:] == ["V", "III", "V"]
    assert sums["loss_ratio"].tolist()[1:] == pytest.approx([0.17572, 0.5824, 1 / 700])
    assert sums["loss_grade"].tolist()[1:] == ["IV", "II", "V"]


@pytest.mark.parametrize(
    ("bounds", "edges"), [(DEATH_BOUNDS, [20, 50, 150, 300]), (LOSS_RATIO_BOUNDS, [0.15, 0.25, 0.45, 0.75])]
)
def test_each_bound_belongs_to_the_graver_grade(bounds, edges):
    assert grade(edges, bounds).tolist() == ["IV", "III", "II", "I"]
    assert grade(np.subtract(edges, 1e-6), bounds).tolist() == ["V", "IV", "III", "II"]
    assert grade([np.nan], bounds).tolist() == [None]


def test_the_site_table_is_entered_with_class_two():
    found = surface_pga_gal(np.full(3, 0.082 * GAL_PER_G), ["I1", "II", "III"], "I1")
    assert found / GAL_PER_G == pytest.approx([0.082, 0.1, 0.125])
