from dataclasses import replace

import pytest

from seisync.errors import InputError
from seisync.evaluation import check_database
from seisync.evaluation.projects import motions
from seisync.evaluation.projects.motions import MotionRequest, write_with_motions
from tests.evaluation.projects.small import NAME, load


def test_the_project_with_new_histories_passes(sound, tmp_path, monkeypatch):
    point = sound.tables[45].at[1, "DrillHoleID"]
    request = MotionRequest(2, point=point, levels=["50a10%"], envelope={"decay_per_s": 0.6})
    # Checked as it is handed to the writer, since writing and reading 85 layers takes seconds.
    handed = []
    monkeypatch.setattr(motions, "write_database", lambda it, _: handed.append((it, check_database(it))))
    write_with_motions(sound, request, tmp_path / f"{sound.name}.gpkg")
    ((written, findings),) = handed
    assert findings == []
    assert written.tables[45]["BAccRandomPhaseID"].tolist() == ["P1", "P2", "P3"] * 3 + ["M01", "M02"]
    envelope = written.tables[44].iloc[3]
    assert envelope[["EquivalentMagnitude", "SteadyTime", "DecayFactor"]].tolist() == [6.3, 7, 0.6]

    for change, cause in (({"point": None}, "--point"), ({"levels": ["100a1"]}, "--magnitude")):
        with pytest.raises(InputError, match=cause):
            write_with_motions(sound, replace(request, **change), tmp_path / "other.gpkg")


def test_a_project_without_a_spectrum_is_refused(agency, tmp_path):
    load(agency)
    done = agency("motions", "--project", NAME, "--count", 1, "--out", tmp_path / "out", status=2)
    assert "Table 43 has no bedrock spectrum" in done.err
