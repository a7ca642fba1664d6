from pathlib import Path

import pandas as pd
import pytest

from seisync import workers
from seisync.cli import matching

LEFT = """id,name,lon,lat
1,云岭县第一中学,112.5,37.8
2,青禾中学,112.6,37.8
3,槐树湾中学,112.7,37.8
4,,112.8,37.8
"""
RIGHT = """id,name,lon,lat
a,云岭一中,112.5005,37.8
b,云岭一中(南门),112.5008,37.8
c,松柏中学,112.6002,37.8
d,松柏超市,112.9,37.8
"""
COMMON = ("--layer", "middle_school", "--crs", "cgcs2000")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    write("left.csv", LEFT)
    write("right.csv", RIGHT)
    return write


def written():
    return pd.read_csv("out.csv", dtype="str", keep_default_na=False)


def test_match_answers_for_every_row_even_a_quarantined_one(cli):
    done = cli("match", "left.csv", "right.csv", *COMMON, "--out", "out.csv")
    links = written()
    assert list(links) == ["left_id", "right_id", "decision", "score", "distance_m", "reason"]
    assert links.iloc[:, :3].to_numpy().tolist() == [
        ["1", "a", "match"],
        ["2", "c", "review"],
        ["3", "", "none"],
        ["4", "", "none"],
    ]
    assert links["reason"][0] == "same name; 44 m apart"
    assert "left.csv, row 5" in done.err
    assert "1 matched, 1 to review, 2 not found" in done.out


def test_match_takes_a_vocabulary(cli, files):
    words = files("words.toml", '[spellings]\n"松柏" = "青禾"\n')
    done = cli("match", "left.csv", "right.csv", *COMMON, "--out", "out.csv", "--vocabulary", words, "--json")
    assert done.json["counts"] == {"match": 2, "review": 0, "none": 2}


def test_sites_reconciles_with_a_register(cli, files):
    register = files("register.csv", "id,name\n71,云岭县第一中学\n72,鹤鸣中学\n")
    command = ("sites", "right.csv", *COMMON, "--register", register, "--out", "out.csv")
    done = cli(*command)
    assert list(written()) == ["id", "role", "site_id", "register_id", "reason", "kind"]
    assert written().iloc[:, 1:4].to_numpy().tolist() == [
        ["site", "a", "71"],
        ["part", "a", "71"],
        ["site", "c", ""],
        ["other", "", ""],
    ]
    without_site, without_institution = done.out.split("Sites without an institution")
    assert "鹤鸣中学" in without_site
    assert "松柏中学" in without_institution
    assert cli(*command, "--json").json["institutions_without_a_site"] == [{"id": "72", "name": "鹤鸣中学"}]


def test_sites_keeps_rows_of_other_types_in_a_table(cli, files):
    pois = files("pois.csv", "id,name,typecode\n1,青禾医院,090100\n2,青禾大药房,090601\n")
    cli("sites", pois, "--layer", "hospital", "--out", "out.csv")
    assert written()["role"].tolist() == ["site", "other"]


def test_evaluate_scores_and_lists_errors(cli, files):
    labels = files("labels.csv", "left_id,right_id,same\n1,a,no\n2,c,yes\n3,,no\n4,d,unsure\n")
    command = ("evaluate", "left.csv", "right.csv", "--labels", labels, *COMMON)
    result = cli(*command, "--json").json
    assert [(it["kind"], it["right_name"]) for it in result["errors"]] == [
        ("wrong", "云岭一中"),
        ("review", "松柏中学"),
    ]
    figures = [result[key] for key in ("precision", "recall", "review_share", "blocking_recall")]
    assert figures == [0, 0, 0.333, 1]

    files("labels.csv", "left_id,right_id\n1,a\n3,d\n")
    result = cli(*command, "--json").json
    assert [result[key] for key in ("precision", "recall", "f1", "blocking_recall")] == [1, 0.5, 0.667, 0.5]
    assert "1 of 2 counterparts" in cli(*command).out


def test_a_match_that_no_label_covers_is_not_scored(cli, files):
    labels = files("labels.csv", "left_id,right_id,same\n1,c,no\n")
    result = cli("evaluate", "left.csv", "right.csv", "--labels", labels, *COMMON, "--json").json
    assert (result["precision"], result["unjudged"]) == (None, 1)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("a,b\n1,a\n", "need the columns left_id and right_id"),
        ("left_id,right_id,same\n1,a,maybe\n", "row 2: same is 'maybe'"),
        ("left_id,right_id\n", "holds no labels"),
        ("left_id,right_id\na,1\n", "left ids that the left records lack"),
        ("left_id,right_id,same\n1,a,yes\n1,a,no\n", "labelled both ways"),
    ],
)
def test_faulty_labels_are_explained(cli, files, labels, cause):
    done = cli("evaluate", "left.csv", "right.csv", "--labels", files("labels.csv", labels), *COMMON)
    assert done.status == 2
    assert cause in done.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (("match", "left.csv", "right.csv", *COMMON, "--out", "left.csv"), "one of the inputs"),
        (("match", "left.csv", "right.csv", "--layer", "hospital", "--out", "out.csv"), "--crs"),
        (("sites", "right.csv", "--layer", "hospitals", "--out", "out.csv"), "Did you mean hospital"),
        (("evaluate", "left.csv", *COMMON), "Give either"),
        (("evaluate", "--decisions", *COMMON), "not a workspace"),
    ],
)
def test_unusable_arguments_exit_2(cli, command, cause):
    done = cli(*command)
    assert done.status == 2
    assert cause in done.err


def test_evaluate_scores_past_review_decisions(cli, files):
    def schools(*names):
        rows = [f"{name},小店区,{112.55 + 0.02 * number:.2f},37.7" for number, name in enumerate(names)]
        return "\n".join(["name,district,lon,lat", *rows])

    steady = [f"太原市第{number}中学" for number in range(1, 7)]
    files("old.csv", schools("青禾中学", "鹤鸣中学", *steady))
    files("new.csv", schools("松柏中学", "槐树湾中学", *steady))
    cli("init", "w", "--region", "140000")
    assert cli("import", "old.csv", *COMMON, "-w", "w").status == 0
    assert cli("update", "new.csv", *COMMON, "--mode", "change-detection", "-w", "w").status == 0
    command = ("evaluate", "--decisions", "--layer", "middle_school", "-w", "w", "--json")
    assert "has been decided yet" in cli(*command).err

    listing = cli("review", "list", "-w", "w").out.splitlines()
    for answer, name in (("accept", "青禾中学"), ("reject", "鹤鸣中学")):
        review = next(line.split()[0] for line in listing if name in line)
        assert cli("review", answer, review, "--reason", "visited", "-w", "w").status == 0
    result = cli(*command).json
    assert (result["labelled"], result["wanted"], result["review_share"]) == (2, 1, 1)
    assert [(it["left_name"], it["right_name"]) for it in result["errors"]] == [("青禾中学", "松柏中学")]


def test_a_national_register_is_reconciled_within_the_province(cli, files):
    pois = files("pois.csv", "id,name,district\n1,云岭大学,小店区\n")
    register = files("all.csv", "id,name,district\n7,云岭大学,太原市\n8,青禾大学,大同市\n9,松柏大学,南京市\n")
    done = cli("sites", pois, "--layer", "university", "--register", register, "--out", "out.csv", "--json")
    assert done.json["institutions_without_a_site"] == [{"id": "8", "name": "青禾大学"}]


@pytest.mark.skipif(not workers.CAN_FORK, reason="only Linux forks")
@pytest.mark.parametrize(
    ("right", "read_here"),
    [
        (RIGHT + "e,,112.9,37.8\n", ["left.csv"]),
        ('id,name\na,"云岭一中\nb,松柏中学\n', ["left.csv", "right.csv"]),
    ],
    ids=["with a quarantined row", "unreadable"],
)
def test_another_process_reads_a_large_file_to_the_same_effect(cli, files, monkeypatch, right, read_here):
    def run():
        done = cli("--lang", "zh", "match", "left.csv", "right.csv", *COMMON, "--out", "out.csv")
        return done, Path("out.csv").exists() and Path("out.csv").read_bytes()

    files("right.csv", right)
    read, names, alone = matching._read, [], run()
    Path("out.csv").unlink(missing_ok=True)
    monkeypatch.setattr(matching, "WORTH_A_PROCESS_BYTES", 0)
    monkeypatch.setattr(workers, "default_workers", lambda: 2)
    monkeypatch.setattr(matching, "_read", lambda path, *rest: names.append(path.name) or read(path, *rest))
    assert run() == alone
    assert names == read_here
