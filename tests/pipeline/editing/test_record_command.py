import pytest

from seisync.geo.crs import to_cgcs2000
from tests.agency import schools


@pytest.mark.both_stores
def test_each_action_is_a_run_that_verifies_and_can_be_rolled_back(agency):
    agency.load([row | {"备注一": "旧"} for row in schools(4)])
    before = agency.export()

    def record(*arguments, status=0):
        return agency(
            "record", *arguments, "--reason", "教育局来函", "--by", "王芳", "--json", status=status
        ).json

    place = ("--position", "112.57,37.735", "--crs", "gcj02")
    done = [
        record("edit", "S1", "--set", "学生数=1,200", "--set", "备注一=a=b", *place),
        record("add", "--layer", "middle_school", "--set", "name=鹤汀中学", "--set", "county_code=141102"),
        record("retire", "S2"),
        record("merge", "S3", "S1"),
    ]
    assert [(run["status"], run["record"]) for run in done] == [
        ("published", id_) for id_ in ("S1", "MID-000001", "S2", "S3")
    ]
    assert record("edit", "S1", "--set", "pupils=1200", *place)["run"] is None
    record("edit", "S1", "--set", "pupils", status=2)

    records = agency.records()
    assert set(records) == {"S1", "S4", "MID-000001"}
    edited = records["S1"]
    assert (edited["pupils"], edited["备注一"], edited["position_exactness"]) == ("1200", "a=b", "surveyed")
    assert float(edited["lon"]) == pytest.approx(to_cgcs2000(112.57, 37.735, "gcj02")[0][0], abs=1e-6)
    assert "edited by 王芳: 教育局来函" in agency("history", "S1").out
    agency("verify")
    agency("rollback", *(run["run"] for run in done))
    assert agency.export() == before
    agency("verify")
