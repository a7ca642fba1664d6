import json

import pandas as pd
import pytest

from seisync.demo.risk import write_parameters
from seisync.errors import BlockedError, InputError
from seisync.risk import assess, estimate_scenario, gather_inputs, write_assessment, write_scenario
from seisync.risk.parameters import load_parameters
from seisync.workspace import Workspace
from tests.risk.region import build_workspace


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return build_workspace(tmp_path_factory.mktemp("risk"), side_deg=0.1, zones=(2, 1))


def test_an_empty_workspace_names_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match=r"(?s)attenuation.*vulnerability.*population.*source_zone"):
        assess(gather_inputs(Workspace.create(tmp_path, "140602")))


def test_a_new_version_keeps_the_last_and_shows_changed_grades(workspace):
    inputs = gather_inputs(workspace)
    first = write_assessment(assess(inputs))
    kept = (first / "divisions.csv").read_bytes()
    inputs.cells["population"] *= 1e-6
    second = write_assessment(assess(inputs))
    assert (first.name, second.name, (first / "divisions.csv").read_bytes()) == ("0001", "0002", kept)
    changes = pd.read_excel(second / "risk.xlsx", "grade_changes", engine="calamine")
    assert set(changes["measure"] + changes["after"]) == {"death_gradeV"}
    used = json.loads((second / "manifest.json").read_text(encoding="utf-8"))["inputs"]
    assert workspace.store.steps(layer="source_zone")[-1].run_id in [item["run_id"] for item in used]
    assert "示例参数" in (second / "report.html").read_text(encoding="utf-8")


def test_a_scenario_is_longest_along_its_strike(workspace):
    found = estimate_scenario(gather_inputs(workspace, hazard=False), 112.05, 39.05, 7, 0)
    # 10^((5.7123 + 1.3626 x 7 - 6) / 4.2903) - 25 km is 118 km, or 1.065 degrees of latitude.
    assert found.ellipses[6].bounds[3] == pytest.approx(39.05 + 1.065, abs=0.005)
    assert found.zones["population"].sum() == 900_000
    assert (write_scenario(found) / "scenario.xlsx").is_file()


@pytest.mark.parametrize(("row", "check"), [([0.5, 0, 0, 0, 0], "sum"), ([1, 0, 0, 0, 0], "damage_rises")])
def test_the_gate_names_the_row(tmp_path, row, check):
    write_parameters(tmp_path)
    table = pd.read_csv(tmp_path / "vulnerability.csv")
    table.iloc[4, 2:7] = row
    table.to_csv(tmp_path / "vulnerability.csv", index=False)
    with pytest.raises(BlockedError, match=rf"parameters.{check} fails at vulnerability.csv, row 6\."):
        load_parameters(tmp_path)


def test_the_command_exits_2_on_an_empty_workspace(agency):
    assert "source_zone" in agency("risk", status=2).err
