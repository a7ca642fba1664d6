import random

import pytest

from tests.agency import schools, shifted

pytestmark = pytest.mark.both_stores

SCHOOLS = schools()
NEW = schools(1, start=40)[0]


def without_id(rows):
    return [{key: value for key, value in row.items() if key != "id"} for row in rows]


def test_full_load_adds_each_site_once_and_never_truncates(agency):
    gate = shifted(SCHOOLS[0], 40) | {"id": "G", "name": SCHOOLS[0]["name"] + "(东门)"}
    assert agency.update([*SCHOOLS, gate], mode="full-load")["counts"]["added"] == 30
    before = agency.records()
    result = agency.update([*SCHOOLS[2:], NEW], mode="full-load")
    assert (result["status"], result["counts"]["added"], result["counts"]["review"]) == ("published", 1, 0)
    assert before.items() < agency.records().items()


def test_change_detection_classes_each_record_and_publishes_only_the_addition(agency):
    agency.load(SCHOOLS)
    before = agency.records()
    delivery = [
        shifted(SCHOOLS[0], 400),
        SCHOOLS[1] | {"name": "鹤汀实验中学"},
        shifted(SCHOOLS[2], 20),
        *SCHOOLS[4:],
        NEW,
    ]
    result = agency.update(delivery)
    assert {(r["kind"], r["record_id"]) for r in agency.reviews()} == {
        ("move", "S1"),
        ("rename", "S2"),
        ("retire", "S4"),
    }
    assert (result["counts"]["added"], result["counts"]["unchanged"], result["counts"]["missing"]) == (
        1,
        27,
        1,
    )
    after = agency.records()
    assert after.pop("MID-000001")["name"] == NEW["name"]
    assert after == before


def test_gap_fill_fills_what_is_empty_and_touches_nothing_else(agency):
    unplaced = SCHOOLS[0] | {"lon": "", "lat": ""}
    agency.load([unplaced, SCHOOLS[1] | {"address": "旧街1号"}, *SCHOOLS[2:]])
    delivery = [
        SCHOOLS[0] | {"address": "新街8号"},
        shifted(SCHOOLS[1], 400) | {"address": "新街9号"},
        *SCHOOLS[3:],
        NEW,
    ]
    agency.update(delivery, mode="gap-fill")
    records = agency.records()
    assert (records["S1"]["address"], float(records["S1"]["lon"])) == ("新街8号", SCHOOLS[0]["lon"])
    assert (records["S2"]["address"], float(records["S2"]["lon"])) == ("旧街1号", SCHOOLS[1]["lon"])
    assert len(records) == 31
    assert agency.reviews() == []


@pytest.mark.parametrize("mode", ["full-load", "change-detection", "gap-fill"])
@pytest.mark.parametrize("prepare", [list, without_id])
@pytest.mark.slow
def test_the_same_delivery_shuffled_changes_nothing(agency, mode, prepare):
    agency.load(SCHOOLS[:20])
    delivery = prepare([shifted(SCHOOLS[0], 400), *SCHOOLS[2:]])
    agency.update(delivery, mode=mode)
    export, reviews = agency.export(), agency.reviews()
    shuffled = agency.file(random.Random(1).sample(delivery, len(delivery)), list(delivery[0])[::-1])
    assert agency.update(shuffled, mode=mode)["status"] == "unchanged"
    assert (agency.export(), agency.reviews()) == (export, reviews)
    assert not agency.workspace.store.steps()[-1].altered_state


def test_new_ids_do_not_depend_on_the_order_of_rows(agency, cli, tmp_path):
    (tmp_path / "other").mkdir()
    other = type(agency)(cli, tmp_path / "other")
    agency.update(SCHOOLS, mode="full-load")
    other.update([row | {"id": str(number)} for number, row in enumerate(SCHOOLS[::-1])], mode="full-load")
    assert agency.export() == other.export()


def test_a_record_that_vanishes_and_returns_has_its_old_id(agency):
    agency.update(SCHOOLS[:2], "--date", "2026-03-01")
    before = agency.records()
    agency.update(SCHOOLS[:1], "--date", "2026-03-02", "--coverage", "140000")
    (question,) = agency.reviews("retire")
    agency.accept(question["id"])
    assert len(agency.records()) == 1
    assert agency.update(SCHOOLS[:2])["counts"]["restored"] == 1
    after = agency.records()
    assert {key: row["name"] for key, row in after.items()} == {
        key: row["name"] for key, row in before.items()
    }
    (history,) = agency("history", question["record_id"], "--json").json["records"]
    assert [version["status"] for version in history["versions"]] == ["active", "retired", "active"]


def test_a_return_before_anyone_decides_withdraws_the_question(agency):
    agency.load(SCHOOLS)
    agency.update(SCHOOLS[1:])
    assert len(agency.reviews("retire")) == 1
    assert agency.update(SCHOOLS)["status"] == "unchanged"
    assert agency.reviews() == []


def test_renumbered_ids_pair_no_wrong_records(agency):
    first = SCHOOLS[0] | {"name": "某县第一中学"}
    second = shifted(SCHOOLS[0], 20) | {"id": "S99", "name": "某县第二中学"}
    rows = [first, second, *SCHOOLS[1:]]
    agency.update(rows)
    export = agency.export()
    ids = [row["id"] for row in rows]
    for renumbered in (ids[1:] + ids[:1], [ids[1], ids[0], *ids[2:]]):
        result = agency.update([row | {"id": new} for row, new in zip(rows, renumbered, strict=True)])
        assert (result["status"], agency.reviews(), agency.export()) == ("unchanged", [], export)


def test_a_reused_id_far_away_is_another_school(agency):
    agency.update(SCHOOLS)
    result = agency.update([NEW | {"id": "S1"}, *SCHOOLS[1:]])
    assert (result["counts"]["added"], result["counts"]["renamed"], result["counts"]["moved"]) == (1, 0, 0)
    assert [review["name"] for review in agency.reviews("retire")] == [SCHOOLS[0]["name"]]


def test_a_source_renames_its_own_record_when_id_and_place_hold(agency):
    agency.update(SCHOOLS)
    (record_id,) = [key for key, row in agency.records().items() if row["name"] == SCHOOLS[0]["name"]]
    assert agency.update([SCHOOLS[0] | {"name": "鹤汀实验中学"}, *SCHOOLS[1:]])["counts"]["renamed"] == 1
    assert agency.records()[record_id]["name"] == "鹤汀实验中学"


def test_a_poi_never_renames_the_baseline_unasked(agency):
    agency.load(SCHOOLS)
    agency.update(SCHOOLS)
    assert agency.update([SCHOOLS[0] | {"name": "鹤汀实验中学"}, *SCHOOLS[1:]])["status"] == "unchanged"
    assert "imported baseline" in agency.reviews("rename")[0]["doubt"]


def test_an_alias_is_no_rename(agency):
    agency.load([SCHOOLS[0] | {"name": "太原市第五中学校"}, *SCHOOLS[1:]])
    assert agency.update([SCHOOLS[0] | {"name": "太原五中"}, *SCHOOLS[1:]])["status"] == "unchanged"
    assert agency.reviews() == []


def test_an_empty_value_never_erases_and_a_changed_one_updates(agency):
    agency.update([row | {"address": "旧街1号"} for row in SCHOOLS[:2]])
    agency.update([SCHOOLS[0] | {"address": ""}, SCHOOLS[1] | {"address": "新街8号"}])
    assert [row["address"] for row in agency.records().values()] == ["旧街1号", "新街8号"]


def test_two_sources_that_disagree_do_not_take_turns(agency):
    agency.configure('[approval]\nmove = "auto"')
    agency.update([row | {"address": "旧街1号"} for row in SCHOOLS], "--source", "one")
    export = agency.export()
    agency.update([shifted(SCHOOLS[0], 400) | {"address": "新街8号"}, *SCHOOLS[1:]], "--source", "two")
    assert agency.export() == export
    assert "the source one" in agency.reviews("move")[0]["doubt"]


def test_two_records_of_one_school_are_proposed_as_a_merger(agency):
    twin = shifted(SCHOOLS[0], 60) | {"id": "S99", "name": "小店区" + SCHOOLS[0]["name"]}
    agency.load([*SCHOOLS, twin])
    agency.update(SCHOOLS)
    (merger,) = agency.reviews()
    assert (merger["kind"], merger["record_id"], merger["new"]) == ("merge", "S99", {"merged_into": "S1"})
    agency.accept(merger["id"])
    assert "S99" not in agency.records()
    assert agency.update(SCHOOLS)["status"] == "unchanged"


def test_unbuilt_and_closed_sites_are_not_added_and_move_nothing(agency):
    agency.load(SCHOOLS)
    former = shifted(SCHOOLS[0], 300) | {"name": SCHOOLS[0]["name"] + "(旧址)"}
    result = agency.update([former, *SCHOOLS[1:], NEW | {"name": NEW["name"] + "(建设中)"}])
    assert result["status"] == "unchanged"
    assert agency.reviews("move") == []
    assert [review["record_id"] for review in agency.reviews()] == ["S1"]


def test_absence_from_a_map_never_retires_by_itself(agency):
    agency.configure('[approval]\nretire = "auto"')
    agency.load(SCHOOLS)
    assert agency.update(SCHOOLS[1:])["status"] == "unchanged"
    assert len(agency.reviews("retire")) == 1


def test_a_dry_run_reports_the_plan_and_leaves_no_trace(agency):
    agency.load(SCHOOLS)
    store = agency.workspace.store
    database = store.runs(), store.steps(), store.path and store.path.read_bytes()
    result = agency.update([*SCHOOLS[1:], NEW], "--dry-run")
    assert (result["status"], result["counts"]["added"], result["counts"]["review"]) == ("planned", 1, 1)
    assert (store.runs(), store.steps(), store.path and store.path.read_bytes()) == database
    assert agency.workspace.snapshots.list("file-middle_school") == []


def test_a_county_restricts_what_changes(agency):
    agency.load(SCHOOLS)
    agency.update([*SCHOOLS[2:], *schools(2, start=40)], "--county", "141102")
    assert [row["county_code"] for key, row in agency.records().items() if key.startswith("MID")] == [
        "141102"
    ]
    assert [review["record_id"] for review in agency.reviews()] == ["S2"]


def test_a_layer_added_in_configuration_alone(agency):
    agency.configure(
        '[layers.depot]\nlabel = "Depots"\nlabel_zh = "物资库"\nid_prefix = "TENT"\n'
        'fields.tents = { label_zh = "帐篷数", type = "integer", minimum = 0 }'
    )
    agency.update([SCHOOLS[0] | {"name": "青溪救灾物资库", "帐篷数": "120"}], layer="depot", mode="full-load")
    assert agency.records(layer="depot")["TENT-000001"]["tents"] == "120"
