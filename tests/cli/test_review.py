import sys

import pytest

from tests.review_desk import copy_desk


@pytest.fixture
def desk(tmp_path_factory):
    return copy_desk(tmp_path_factory)


def test_accepting_in_bulk_never_chooses_among_candidates(cli, desk):
    rivalled, other = desk.review("S11").id, desk.review("S9").id
    named = cli("review", "accept", other, rivalled, "-w", desk.root)
    assert (named.status, desk.review("S9").status) == (2, "pending")
    assert rivalled in named.err
    everything = cli("review", "accept", "--all", "--later", "-w", desk.root)
    assert f"left open, with several candidates: {rivalled}." in everything.err
    assert (desk.review("S9").status, desk.review("S11").status) == ("accepted", "pending")


def test_a_filter_beside_named_reviews_is_refused_not_ignored(cli, desk):
    finished = cli("review", "reject", desk.review("S9").id, "--layer", "hospital", "-w", desk.root)
    assert (finished.status, desk.review("S9").status) == (2, "pending")


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("1411", "--county 1411 is no division code"),
        ("110101", "--county 110101 is no division of 山西省"),
        ("141199", "Warning: --county 141199 is in no division table"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [("review", "export", "--out", "r.xlsx"), ("update", "absent.csv", "--layer", "square")],
    ids=["review export", "update"],
)
def test_a_mistyped_county_is_named(cli, desk, command, code, said):
    finished = cli(*command, "--county", code, "-w", desk.root)
    assert finished.status == 2
    assert said in finished.err


def test_a_countys_former_code_exports_its_reviews(cli, desk, tmp_path):
    (desk.root / "codes.csv").write_text(
        "code,name,ended,successors\n140105,小店区,,\n141102,离石区,,\n142302,离石市,2003,141102\n", "utf-8"
    )
    settings = desk.root / "seisync.toml"
    settings.write_text('[region]\ncode = "140000"\ndivisions = "codes.csv"', "utf-8")
    former, current = (
        cli("review", "export", "--out", tmp_path / "r.xlsx", "--county", code, "-w", desk.root)
        for code in ("142302", "141102")
    )
    assert (former.status, former.out) == (0, current.out)
    assert "Counties: 1." in former.out


@pytest.mark.parametrize(("north_deg", "warned"), [(0.001, False), (0.1, True)])
def test_a_position_far_from_both_records_is_questioned(cli, desk, north_deg, warned):
    record = desk.record("S9")
    position = ("--position", f"{record['lon']},{record['lat'] + north_deg}", "--crs", "cgcs2000")
    finished = cli("review", "accept", desk.review("S9").id, *position, "--later", "-w", desk.root)
    assert (finished.status, "11 km from every position" in finished.err) == (0, warned)


def test_an_error_before_the_workspace_is_opened_is_logged_in_it(cli, tmp_path, monkeypatch):
    (tmp_path / "seisync.toml").touch()
    monkeypatch.delenv("SEISYNC_DEBUG", raising=False)
    monkeypatch.setitem(sys.modules, "seisync.pipeline.queries.review_evidence", None)
    for arguments in (
        ("review", "show", "MID-R1", "-w", tmp_path),
        ("-w", tmp_path, "review", "show", "MID-R1"),
    ):
        assert str(tmp_path / "logs" / "errors.log") in cli(*arguments, unexpected=True).err
