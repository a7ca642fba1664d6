"""No value is lost in a merger, or ignored without a word."""

import pytest

from tests.agency import shifted
from tests.pipeline.rules.county import (
    QINGXI,
    REGISTER,
    asked,
    by_name,
    first_changed,
    listed,
    mapped,
    outcome,
)


def test_a_merger_keeps_the_values_that_only_the_merged_record_had_and_a_rollback_parts_them(agency):
    twin = shifted(mapped()[0], 25) | {"id": "DUP", "name": "青溪中学", "学生数": 1200, "抗震设防": "8度"}
    agency.load([*mapped(), twin])
    agency.update(mapped())
    before = agency.export()
    run = agency.accept("--all")["run"]
    assert [by_name(agency)[QINGXI][column] for column in ("id", "pupils", "抗震设防")] == [
        "B10",
        "1200",
        "8度",
    ]
    agency("rollback", run)
    assert agency.export() == before
    agency.update(first_changed(listed(), 学生数=1200))
    assert (agency.records()["B10"]["pupils"], ("fill", QINGXI) in asked(agency)) == ("", True)


def test_a_register_corrects_its_own_records_county_and_never_blurs_it(agency):
    agency.update(first_changed(listed(12), 行政区划代码="140122"))
    for code in ("140121", "140100"):
        agency.update(first_changed(listed(12), 行政区划代码=code))
        assert by_name(agency)[QINGXI]["county_code"] == "140121"


def test_a_configured_register_takes_over_from_the_files_given_to_update(agency):
    agency.configure(REGISTER)
    agency.update(listed(), "--date", "2026-03-01")
    agency.deliver("2026-03-02", [row | {"学生数": row["学生数"] + 30} for row in listed()[1:]], "edu")
    agency.night("2026-03-02")
    assert (by_name(agency)["清徐县白杨中学"]["pupils"], asked(agency)) == ("531", [("retire", QINGXI)])


def test_a_map_does_not_vouch_for_what_the_register_has_dropped_since_it_was_a_file(agency):
    agency.configure(REGISTER)
    agency.update(listed(), "--date", "2026-03-01")
    agency.update(mapped(), "--date", "2026-03-01")
    agency.deliver("2026-03-02", listed()[1:], "edu")
    agency.night("2026-03-02")
    assert asked(agency) == [("retire", QINGXI)]


def test_a_question_is_withdrawn_when_another_source_settles_it(agency):
    agency.update(listed(), "--source", "edu")
    agency.update(mapped(), "--source", "map")
    agency.update(first_changed(mapped(), name="清徐县鹤汀实验中学"), "--source", "map")
    assert asked(agency) == [("rename", QINGXI)]
    agency.update(first_changed(listed(), 学校名称="清徐县鹤汀实验中学"), "--source", "edu")
    assert asked(agency) == []


def test_an_older_delivery_does_not_take_over_from_a_newer_file(agency):
    agency.configure(REGISTER)
    agency.update(first_changed(listed(), 学生数=530), "--date", "2026-03-05")
    agency.deliver("2026-03-01", listed(), "edu")
    agency.night("2026-03-06")
    assert by_name(agency)[QINGXI]["pupils"] == "530"


def test_a_disagreement_between_two_registers_is_listed_and_warned_of(agency):
    agency.update(listed(), "--source", "one")
    found = outcome(agency.update(first_changed(listed(), 学生数=530), "--source", "other"))
    assert [(row["name"], row["field"], row["ours"], row["theirs"]) for row in found.disagreements] == [
        (QINGXI, "pupils", 500, 530)
    ]
    assert "another register" in found.warnings[0]


@pytest.mark.parametrize("together", [True, False])
def test_three_reviews_accepted_onto_one_site_become_a_merger_and_not_three_twins(agency, together):
    old = [
        shifted(mapped()[0], 10 * n) | {"id": f"T{n}", "name": f"清徐县{word}中学"}
        for n, word in enumerate(["南坡", "北塬", "东岗"])
    ]
    agency.load([*old, *mapped(12)[1:]])
    agency.update(mapped(12))
    ids = [review["id"] for review in agency.reviews("rename")]
    assert len(ids) == 3
    for some in [ids] if together else [[one] for one in ids]:
        agency.accept(*some)
    assert (len(by_name(agency)), [kind for kind, _ in asked(agency)]) == (14, ["merge", "merge"])
    agency.update(mapped(12))
    agency.accept("--all")
    assert sorted(by_name(agency)) == sorted(row["name"] for row in mapped(12))


def test_an_addition_accepted_after_another_source_added_the_site_is_withdrawn(agency):
    agency.load(mapped())
    agency.configure('[approval]\nadd = "review"')
    agency.update(mapped(7), "--source", "one")
    agency.update([*mapped(), mapped(7)[6] | {"name": "枣林中学"}], "--source", "other")
    agency.accept("--all")
    assert len(agency.records()) == 7
