"""What the gates say, in both languages. The pipeline's tests show what they block."""

from dataclasses import replace

import pandas as pd
import pytest

from seisync.geo import datum
from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.layers import find_layer
from seisync.quality import Gates, plans
from seisync.quality.offset import measure_offset
from seisync.quality.statistics import measure_totals
from seisync.reading import ReadOptions, read_records
from seisync.update.modes import MODES
from seisync.update.plan import Plan
from tests.wording import assert_chinese

HOSPITAL = find_layer("hospital")


@pytest.fixture
def gates():
    return Gates(HOSPITAL, Region("140000"))


def observed(checks):
    for check in checks:
        for text in (check.expected, check.observed, check.remedy, check.explain()):
            assert_chinese(text)
    return {check.name: check.observed for check in checks}


def plan_with_unconverted_positions(independent):
    lon, lat = pd.Series(range(40)) / 1000 + 112.5, pd.Series([37.8] * 40)
    lon_source, lat_source = datum.cgcs2000_to_gcj02(lon.to_numpy(), lat.to_numpy())
    positions = pd.DataFrame({"record_id": [str(it) for it in range(40)], "lon": lon, "lat": lat}).assign(
        lon_source=lon_source,
        lat_source=lat_source,
        distance_m=550.0,
        source_moved_m=float("nan"),
        independent=independent,
    )
    return Plan(
        MODES["change-detection"],
        [],
        [],
        positions,
        frozenset(positions["record_id"]),
        frozenset(),
        frozenset(),
    )


def test_the_input_gate_speaks_chinese(gates, tmp_path):
    path = tmp_path / "hospitals.csv"
    rows = ["名称,经度,纬度", "青溪医院,112.5,37.8", "青溪医院,112.5,37.8", "柳岭医院,东边,37.8"]
    path.write_text("\n".join(rows), encoding="utf-8")
    reading = read_records(path, HOSPITAL, options=ReadOptions(crs="cgcs2000"))
    reading = replace(reading, records=reading.records.assign(county_doubt=None))
    said = observed(gates.check_input(reading, Coverage(), {"": 50}))
    assert "1 of 3 rows are usable (1 duplicates; 1 quarantined)" in said.values()
    assert said["input.volume"] == "1 rows where the last delivery had 50 (2%)"


def test_the_change_gate_speaks_chinese(gates):
    said = observed(gates.check_plan(plan_with_unconverted_positions(True), []))
    assert any("That is the shift of GCJ-02 that was not converted" in it for it in said.values())


@pytest.mark.parametrize(("independent", "sizes"), [(True, [40]), ([True, False] * 20, [40, 20])])
def test_the_same_pairs_are_measured_once(monkeypatch, independent, sizes):
    measured = []

    def measure(positions, *limits):
        measured.append(len(positions))
        return measure_offset(positions, *limits)

    monkeypatch.setattr(plans, "measure_offset", measure)
    plans.measure_plan(plan_with_unconverted_positions(independent), [], HOSPITAL)
    assert measured == sizes


def test_an_unequal_total_is_named_in_chinese():
    layer = find_layer("population")
    records = pd.DataFrame(
        {"division": ["140100", "140121", "140122"], "name": ["太原市", "清徐县", "阳曲县"], "year": 2020}
    ).reindex(columns=list(dict.fromkeys(["division", "name", "year", *layer.fields])))
    count, words, _ = measure_totals(records.assign(population=[101, 31, 41]), layer)
    assert (count, words) == (1, "太原市 (140100) has population 101 in 2020, but its 2 parts sum to 72")
    assert_chinese(words)
