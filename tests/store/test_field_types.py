"""A field that is declared over an imported column, given another type, or removed."""

import pandas as pd
import pytest

from seisync.store.field_types import converted, misfit_warnings
from tests.agency import schools
from tests.wording import assert_chinese

SCHOOLS = schools(4)


def declare(agency, kind):
    path = agency.root / "seisync.toml"
    field = f'fields.dorms = {{ label_zh = "宿舍数", type = "{kind}" }}' if kind else ""
    settings = path.read_text(encoding="utf-8").partition("\n[layers.middle_school]")[0]
    path.write_text(f"{settings}\n[layers.middle_school]\n{field}\n", encoding="utf-8")


def with_dorms(*values, header="dorms"):
    return [row | {header: value} for row, value in zip(SCHOOLS, values, strict=True)]


def exported(agency, column="dorms", *more):
    return [row[column] for row in agency.records(*more).values()]


def in_table(agency, column="dorms"):
    return [None if pd.isna(value) else value for value in agency.table().sort_values("id")[column]]


def about_dorms(result):
    return [problem for problem in result["problems"] if "dorms" in problem or "outside" in problem]


def register(agency, rows):
    return agency.update(rows, "--authority", "register")


@pytest.mark.both_stores
@pytest.mark.parametrize("header", ["dorms", "Dorms"])
def test_values_that_fit_take_the_type_and_the_others_are_kept_and_listed(agency, header):
    agency.load(with_dorms("12", "3栋", "07", "", header=header))
    declare(agency, "integer")
    for _ in range(2):
        agency("verify")
        assert exported(agency, "dorms", "--as-of", "2020-01-01") == ["12", "", "7", ""]
        assert exported(agency, "dorms_as_written") == ["", "3栋", "", ""]
        result = register(agency, with_dorms(12, "", 7, ""))
        (warning,) = about_dorms(result)
        assert (result["status"], "S2 (3栋)" in warning) == ("unchanged", True)
        assert in_table(agency) == [12, None, 7, None]
    workspace = agency.workspace
    assert_chinese(*misfit_warnings(workspace.store.state(workspace.layer("middle_school"))))

    agency.edit("UPDATE middle_school SET dorms = 3 WHERE id = 'S2'")
    agency("adopt")
    assert about_dorms(register(agency, with_dorms(12, 3, 7, ""))) == []
    assert exported(agency) == ["12", "3", "7", ""]
    agency("verify")


@pytest.mark.both_stores
def test_every_change_of_type_can_be_taken_back(agency):
    written = ["12", "3栋", "2.50", "2020/1/5"]
    agency.load(with_dorms(*written))
    for kind, shown in [
        ("real", [12, None, 2.5, None]),
        ("integer", [12, None, None, None]),
        ("date", [None, None, None, "2020-01-05"]),
        ("text", written),
        ("real", [12, None, 2.5, None]),
        (None, written),
    ]:
        declare(agency, kind)
        agency("verify")
        assert agency.update(SCHOOLS)["status"] == "unchanged"
        assert in_table(agency) == shown
        agency("verify")
    assert exported(agency) == written
    assert "dorms_as_written" not in agency.export()


@pytest.mark.both_stores
def test_a_removed_field_keeps_its_values_as_a_column_of_text(agency):
    declare(agency, "integer")
    agency.load(with_dorms(1, 2, 3, 4))
    declare(agency, None)
    agency("verify")
    agency.load([schools(5)[4] | {"dorms": "3栋"}])
    assert exported(agency) == in_table(agency) == ["1", "2", "3", "4", "3栋"]
    agency("verify")


def test_an_outside_edit_outlasts_the_change_of_type(agency):
    agency.load(with_dorms("12", "3栋", "7", "8"))
    agency.edit("UPDATE middle_school SET dorms = '13' WHERE id = 'S1'")
    declare(agency, "integer")
    register(agency, with_dorms(12, "", 7, 9))
    assert in_table(agency) == [13, None, 7, 9]
    agency.edit("UPDATE middle_school SET dorms = '多' WHERE id = 'S3'")
    assert "row 3: dorms is '多', not integer" in agency("adopt", status=2).err
    agency.edit("UPDATE middle_school SET dorms = 7 WHERE id = 'S3'")
    assert agency("adopt", "--json").json["counts"]["edited"] == 1


def test_a_change_under_review_is_published_in_the_new_type(agency):
    declare(agency, "text")
    agency.configure('approval.add = "review"')
    agency.update(with_dorms("12", "3栋", "7", "8"))
    declare(agency, "integer")
    agency.accept("--all")
    assert sorted(exported(agency)) == ["", "12", "7", "8"]
    assert "3栋" in in_table(agency, "dorms_as_written")
    agency("verify")


def test_what_a_value_is_read_as_does_not_depend_on_the_rows_read_with_it(agency):
    """A large layer is read a few rows at a time."""
    layer = agency.workspace.layer("middle_school")
    texts = [
        "1/2/2020",
        "１／２／２０２０",
        "13/1/2020",
        "１３／１／２０２０",
        "2020年1月2日",
        "1,234",
        "1,5",
    ]
    for kind in ("date", "real"):
        alone = {text: it for one in texts for text, it in converted([one], kind, layer, "x").items()}
        assert alone and converted(texts, kind, layer, "x") == alone
