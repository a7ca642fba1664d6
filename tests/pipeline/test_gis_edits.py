"""Edits in a GIS that would cost a record its id or its values."""

import pytest
import shapely

from seisync.errors import InputError
from seisync.pipeline.gis_edits.adopting import adopt_edits
from tests.agency import schools
from tests.wording import assert_chinese

SCHOOLS = [row | {"tel": f"0351-5700{n}"} for n, row in enumerate(schools(4))]
ELSEWHERE = shapely.Point(112.4, 37.6)
COLUMNS = "geom, name, tel, district, county_code, imported_id, origin"
SET = "UPDATE middle_school SET "
PASTE = f"INSERT INTO middle_school (id, {COLUMNS}) SELECT %s, {COLUMNS} FROM middle_school WHERE id = 'S1'"
DELETE = "DELETE FROM middle_school WHERE id = 'S1'"


def table(agency):
    rows = agency.table()
    return sorted(zip(rows["id"], rows["name"], rows["tel"], rows.geometry.to_wkt(), strict=True))


def assert_refused_and_put_back(agency, before, words):
    with pytest.raises(InputError, match=words) as refusal:
        adopt_edits(agency.workspace)
    assert_chinese(str(refusal.value))
    assert "--discard" in agency("verify", status=1).out
    agency("adopt", "--discard")
    assert table(agency) == before
    agency("verify")


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ([SET + "id = 'S01' WHERE id = 'S1'"], "row 1: this is the record S1 .* its id is now S01"),
        ([SET + "id = 'X', name = '鹤汀中学' WHERE id = 'S1'"], "its id is now X"),
        ([SET + "id = NULL WHERE id = 'S1'"], "it has no id"),
        ([SET + "id = '' WHERE id = 'S1'"], "it has no id"),
        ([DELETE, SET + "id = 'S1' WHERE id = 'S2'"], "record S2 .* its id is now S1"),
        ([PASTE % "NULL"], "row 5: it is a copy of S1"),
        ([PASTE % "'X'"], "row 5: it is a copy of S1"),
        ([PASTE % "NULL", DELETE], "it has no id"),
    ],
)
def test_an_edit_of_identity_is_refused(agency, statements, words):
    agency.load(SCHOOLS)
    before = table(agency)
    for statement in statements:
        agency.edit(statement)
    assert_refused_and_put_back(agency, before, words)


@pytest.mark.both_stores
@pytest.mark.parametrize(
    ("statements", "words"),
    [
        (
            [
                SET + f"id = '{new}' WHERE id = '{old}'"
                for old, new in (("S1", "X"), ("S2", "S1"), ("X", "S2"))
            ],
            "row 1: this is the record S1 .* row 2: this is the record S2",
        ),
        (["ALTER TABLE middle_school RENAME COLUMN tel TO phone"], "column tel was deleted or renamed"),
        (["ALTER TABLE middle_school DROP COLUMN tel"], "column tel was deleted or renamed"),
        (["DROP TABLE middle_school"], "table middle_school was deleted"),
    ],
)
def test_swapped_ids_and_lost_columns_are_refused(agency, statements, words):
    agency.load(SCHOOLS)
    before = table(agency)
    for statement in statements:
        agency.edit(statement)
    assert_refused_and_put_back(agency, before, words)


def test_a_night_puts_a_dropped_column_back_with_its_values(agency):
    agency.load(SCHOOLS)
    before = table(agency)
    agency.edit("ALTER TABLE middle_school DROP COLUMN tel")
    agency.update([*SCHOOLS, schools(5)[4] | {"tel": "0351-1"}])
    assert table(agency)[1:] == before
    agency("verify")


def test_an_added_row_keeps_a_free_id_but_not_a_retired_one(agency):
    agency.load(SCHOOLS)
    agency.edit(DELETE)
    agency("adopt")
    agency.edit("INSERT INTO middle_school (id, geom, name) VALUES ('S1', :geom, '鹤汀中学')", ELSEWHERE)
    assert "which is retired" in agency("adopt", status=2).err
    agency.edit(SET + "id = 'N7' WHERE id = 'S1'")
    agency.edit(PASTE.replace("'S1'", "'S2'") % "NULL")
    agency.edit(SET + "name = '鹭洲中学' WHERE id IS NULL")
    agency("adopt")
    records = agency.records()
    assert (records["N7"]["name"], records["MID-000001"]["imported_id"]) == ("鹤汀中学", "")
    agency("verify")


def test_exchanging_two_names_is_an_edit(agency):
    agency.load(SCHOOLS)
    for own, other in (SCHOOLS[:2], SCHOOLS[1::-1]):
        agency.edit(SET + f"name = '{other['name']}' WHERE id = '{own['id']}'")
    assert agency("adopt", "--json").json["counts"]["edited"] == 2


def test_a_table_rewritten_with_new_fids_is_no_edit_unless_an_id_repeats(agency):
    agency.load(SCHOOLS)
    before, rows = table(agency), agency.table()

    def rewrite(order):
        rows.iloc[order].to_file(agency.workspace.store.path, layer="middle_school", index=False)

    rewrite([3, 2, 1, 0])
    agency("verify")
    rewrite([3, 2, 1, 0, 0])
    agency.update([row | {"学生数": 90} for row in SCHOOLS], "--authority", "register")
    assert_refused_and_put_back(agency, before, "row 5: the id S1 already belongs to")


def test_a_renamed_id_column_is_named(agency):
    agency.load(SCHOOLS)
    agency.edit("ALTER TABLE middle_school RENAME COLUMN id TO code")
    assert "has lost its column id" in agency("adopt", status=2).err


def test_the_ids_of_keyed_rows_cannot_be_swapped(agency):
    agency.load(
        [{"仓库": "一号库", "品名": name, "数量": len(name)} for name in ("帐篷", "折叠床")],
        layer="supply_stock",
    )
    for old, new in (("STK-000001", "X"), ("STK-000002", "STK-000001"), ("X", "STK-000002")):
        agency.edit(f"UPDATE supply_stock SET id = '{new}' WHERE id = '{old}'")
    assert "An id never changes" in agency("adopt", status=2).err
