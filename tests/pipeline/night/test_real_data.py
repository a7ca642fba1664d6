"""The whole path on the public files, under the default gates."""

import csv
import json
import unicodedata
from pathlib import Path

import pytest

from tests.agency import Agency

pytestmark = pytest.mark.both_stores


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def beijing(cli, tmp_path):
    return Agency(cli, tmp_path, region="110000")


def test_middle_schools_by_change_detection(beijing, shared):
    case = shared("benchmarks/link-middle-schools")
    beijing("import", case / "left.csv", "--layer", "middle_school", "--crs", "gcj02")
    before = beijing.records()
    assert list(before) == [
        row["id"] for row in sorted(rows(case / "left.csv"), key=lambda row: int(row["id"]))
    ]
    result = beijing.update(case / "right.csv", crs="gcj02")
    assert result["status"] == "published"
    assert before.items() < beijing.records().items()
    assert beijing.reviews("move")
    assert beijing.update(case / "right.csv", crs="gcj02")["status"] == "unchanged"
    assert "not converted" in " ".join(beijing.update(case / "right.csv", crs="wgs84", status=3)["problems"])


def test_hospitals_get_positions_by_gap_fill_and_no_pharmacy_or_vet_is_added(beijing, shared):
    case, pois = shared("benchmarks/link-hospitals"), shared("data/poi/amap-medical-beijing-2020.csv")
    beijing("import", case / "left.csv", "--layer", "hospital")
    result = beijing.update(pois, layer="hospital", mode="gap-fill", crs="gcj02")
    changes = json.loads(Path(result["report_json"]).read_bytes())["outcomes"][0]["changes"]
    findable = sum(row["verdict"] == "match" for row in rows(case / "truth.csv"))
    assert result["counts"]["located"] >= 0.9 * findable
    kinds = {row["id"]: row["医院次类"] for row in rows(pois)}
    added = [change for change in changes if change["kind"] == "add"]
    assert len(added) > 100
    assert not {kinds[change["source_record"]["id"]] for change in added} & {"医药保健销售店", "动物医疗场所"}
    assert [
        c["name"] for c in added if any(word in c["name"] for word in ("药房", "药店", "宠物", "动物"))
    ] == []
    assert beijing.update(pois, layer="hospital", mode="gap-fill", crs="gcj02")["status"] == "unchanged"


@pytest.mark.parametrize("region", ["140000", "130000"])
def test_the_school_code_gives_renames_and_keeps_ids_from_2017_to_2025(cli, tmp_path, shared, region):
    agency = Agency(cli, tmp_path, region=region)

    def load(year):
        agency(
            "update",
            shared(f"data/registers/moe-{year}-普通.xls"),
            "--layer",
            "university",
            "--mode",
            "change-detection",
        )
        return {row["register_id"]: row for row in agency.records(layer="university").values()}

    old, new = load(2017), load(2025)
    assert all(new[code]["id"] == row["id"] for code, row in old.items())
    renamed = {code for code, row in old.items() if new[code]["name"] != row["name"]}
    listed = rows(shared("data/registers/moe-renames-2017-2025.csv"))

    def plain(name):
        return unicodedata.normalize("NFKC", "".join(name.split()))

    stayed = [row for row in listed if row["code"] in old and row["code"][2:4] == region[:2]]
    truly = {row["code"] for row in stayed if plain(row["name_2017"]) != plain(row["name_2025"])}
    # One that has moved to another province is no longer in this region's part of the list.
    gone = {review["record"]["register_id"] for review in agency.reviews("retire")}
    assert renamed == truly - gone
    assert len(renamed) == 9
