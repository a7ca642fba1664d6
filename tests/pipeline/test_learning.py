"""`seisync learn` on a workspace of synthetic schools, and the model's name in each run."""

import json
import shutil
from pathlib import Path

import pytest

import seisync
from seisync import pipeline
from seisync.errors import InputError
from seisync.language import Message
from seisync.layers.link_model import LinkModel
from seisync.matching import learning
from seisync.matching.model_choice import shipped_model
from seisync.pipeline import Decision, Request
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.rehearsal import Rehearsal
from seisync.pipeline.reviews.answers import answered_pairings
from seisync.pipeline.runs import begin_run
from seisync.reading import ReadOptions
from seisync.records.changes import Candidate, Change, Review
from seisync.store import Store
from seisync.workspace import Workspace
from tests.agency import schools, shifted, write_rows
from tests.wording import assert_chinese

LAYER = "middle_school"
OURS = schools(30)
# Every other school has a longer name down the road. On the rest stands one with a different name.
THEIRS = [
    shifted(row, 120 if n % 4 == 1 else -120) | {"id": f"P{n}", "name": row["name"][:2] + "实验中学"}
    if n % 2
    else shifted(row, 20)
    | {"id": f"P{n}", "name": row["name"][0] + "甲乙丙丁戊"[n // 2 % 5] + "子丑寅"[n // 10] + "中学"}
    for n, row in enumerate(OURS)
]
SHIPPED = {"name": shipped_model().name, "origin": "shipped"}
CGCS2000 = ReadOptions(crs="cgcs2000")


def deliver(root):
    path = root.parent / "theirs.csv"
    return pipeline.update_from_file(
        Workspace.open(root), path, LAYER, Request(mode="change-detection"), options=CGCS2000
    )


def questions(workspace):
    return [it for it in workspace.store.reviews(LAYER, ["pending"]) if it.change.candidates]


def answer(root, count=None, verdict=None):
    workspace = Workspace.open(root)
    decisions = [
        Decision(
            review_id=it.id,
            verdict=verdict or ("accept" if "实验" in it.change.source_record["name"] else "reject"),
        )
        for it in questions(workspace)[:count]
    ]
    return pipeline.decide(workspace, decisions)


def build(folder):
    root = folder / "workspace"
    seisync.create_workspace(root, "140000")
    # So wide that every pair is asked about, whatever the shipped weights are.
    with (root / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write(f"\n[layers.{LAYER}.matching]\nmatch_cut = 1.0\nreview_cut = 0.001\n")
    pipeline.import_file(Workspace.open(root), write_rows(folder / "ours.csv", OURS), LAYER, CGCS2000)
    write_rows(folder / "theirs.csv", THEIRS)
    report = deliver(root)
    assert not report.exit_status, report.outcomes[0].step.message


@pytest.fixture
def asked(built_once, tmp_path):
    return shutil.copytree(built_once("learning", build), tmp_path / "copy") / "workspace"


@pytest.fixture
def decided(asked):
    answer(asked)
    return asked


@pytest.fixture
def adopted(decided):
    assert pipeline.learn(Workspace.open(decided), adopt=True).status == "adopted"
    return decided


def files_of(root):
    return {
        path: path.read_bytes() for path in root.rglob("*") if path.is_file() and ".gpkg-" not in path.name
    }


def test_each_question_keeps_its_features_unseen_and_is_not_asked_again(asked, cli):
    before = questions(Workspace.open(asked))
    assert {it.change.kind for it in before} == {"match", "rename"}
    assert len(before) == 30
    assert all(candidate.features for it in before for candidate in it.change.candidates)
    assert "features" not in cli("review", "list", "--json", "-w", asked).out
    # A few metres are no news, though they change the features.
    write_rows(asked.parent / "theirs.csv", [shifted(row, north_m=10) for row in THEIRS])
    assert deliver(asked).outcomes[0].reviews
    assert questions(Workspace.open(asked)) == before


def test_without_adopt_it_scores_and_writes_nothing(decided, cli):
    before = files_of(decided)
    found = cli("learn", "--json", "-w", decided).json
    assert (found["status"], found["in_force"], found["worse"]) == ("planned", SHIPPED, False)
    assert (found["lessons"]["decisions"], found["lessons"]["same"]) == (30, 15)
    assert found["after"]["log_loss"] < found["before"]["log_loss"]
    assert "seisync learn --adopt" in cli("learn", "-w", decided).out
    assert "对数损失" in cli("--lang", "zh", "learn", "-w", decided).out
    assert files_of(decided) == before


def test_an_adopted_model_matches_and_is_named_until_it_is_reset(decided, cli, tmp_path):
    def match():
        files = [decided.parent / name for name in ("ours.csv", "theirs.csv")]
        options = ["--layer", LAYER, "--crs", "cgcs2000", "--out", tmp_path / "links.csv", "--json"]
        found = cli("match", *files, *options, "-w", decided).json
        return found["link_model"], (tmp_path / "links.csv").read_bytes()

    first_hash, (first_model, first_links) = Workspace.open(decided).config_hash, match()
    own = {"name": cli("learn", "--adopt", "--json", "-w", decided).json["refitted"], "origin": "workspace"}
    workspace = Workspace.open(decided)
    assert workspace.config_hash != first_hash
    layers = Rehearsal.of(workspace, "dry").layers.values()
    assert {layer.matching.model.name for layer in layers} == {own["name"]}
    model, links = match()
    assert (first_model, model) == (SHIPPED, own)
    assert links != first_links

    options = ["--layer", LAYER, "--json", "-w", decided]
    assert cli("evaluate", "--decisions", *options).json["link_model"] == own
    ran = cli(
        "update", decided.parent / "theirs.csv", "--mode", "gap-fill", "--crs", "cgcs2000", *options
    ).json
    assert ran["link_model"] == own
    assert own["name"] in Path(ran["report"]).read_text(encoding="utf-8")
    runs = cli("runs", "--json", "-w", decided).json["runs"]
    assert [run["link_model"] for run in runs] == [SHIPPED] * 3 + [own]
    assert f"{own['name']} (the workspace's)" in cli("runs", "-w", decided).out

    assert cli("learn", "--reset", "--json", "-w", decided).json == {"status": "reset", "in_force": SHIPPED}
    assert Workspace.open(decided).config_hash == first_hash
    assert workspace.models.named(own["name"]).name == own["name"]
    assert cli("verify", "-w", decided).status == 0


def test_the_hash_changes_with_the_shipped_model(asked, monkeypatch):
    before = Workspace.open(asked).config_hash
    monkeypatch.setattr(
        "seisync.matching.model_choice.shipped_model", lambda: LinkModel(intercept=0, weights={})
    )
    assert Workspace.open(asked).config_hash != before


def test_learning_again_counts_no_decision_twice_and_does_not_flatter_the_adopted_model(asked):
    answer(asked, 24)
    first = pipeline.learn(Workspace.open(asked), adopt=True)
    again = pipeline.learn(Workspace.open(asked), adopt=True)
    assert (again.status, again.refitted, again.seen_before) == ("unchanged", first.refitted, 24)
    assert again.before == again.after == first.after
    answer(asked)
    more = pipeline.learn(Workspace.open(asked))
    assert (more.status, more.lessons.decisions, more.seen_before) == ("planned", 30, 24)


def test_a_worse_model_needs_force(decided, cli, monkeypatch):
    poor = LinkModel(intercept=9, weights={})
    for module in (learning, pipeline.learning):
        monkeypatch.setattr(module, "refit", lambda *_: poor)
    refused = cli("learn", "--adopt", "-w", decided)
    assert (refused.status, "--force" in refused.out) == (3, True)
    assert not (decided / "models").exists()
    assert cli("learn", "--adopt", "--force", "-w", decided).status == 0
    assert Workspace.open(decided).link_model.name == poor.name


@pytest.mark.parametrize(
    ("count", "verdict", "layers", "words"),
    [
        (5, None, (), "there are 5"),
        (None, "reject", (), "0 found a candidate the same"),
        (None, None, ("hospital",), "there are 0"),
    ],
)
def test_too_little_to_learn_from_is_refused(asked, count, verdict, layers, words):
    answer(asked, count, verdict)
    with pytest.raises(InputError, match=words) as refusal:
        pipeline.learn(Workspace.open(asked), layers, adopt=True)
    assert_chinese(refusal.value.args[0])


@pytest.mark.parametrize("flags", [["--force"], ["--reset", "--adopt"], ["--layer", "nothing"]])
def test_flags_that_make_no_sense_are_refused(asked, cli, flags):
    refused = cli("learn", *flags, "-w", asked)
    assert (refused.status, "Learning needs" in refused.err) == (2, False)


def test_decisions_without_features_are_counted(decided, cli, monkeypatch):
    reviews = Store.reviews

    def as_of_old(review):
        bare = tuple(it.model_copy(update={"features": None}) for it in review.change.candidates)
        return review.model_copy(update={"change": review.change.model_copy(update={"candidates": bare})})

    def four_old(store, *given):
        found = reviews(store, *given)
        return [*map(as_of_old, found[:4]), *found[4:]]

    monkeypatch.setattr(Store, "reviews", four_old)
    said = cli("learn", "-w", decided).out
    assert "Learned from 26 decisions" in said
    assert "cannot be used: 4" in said


def test_a_rolled_back_acceptance_is_a_no(asked):
    run = answer(asked, 4, "accept").run
    pipeline.roll_back(workspace := Workspace.open(asked), [run.id])
    assert [it[0] for _, it in answered_pairings(workspace, workspace.layer(LAYER))] == [False] * 4


OFFERED = [
    ("云岭中学", "141102", True),
    ("云岭中学-东门", "141102", None),
    ("云岭中学(南校区)", "141182", None),
    ("云岭中学青禾分校", "141102", None),
    ("云岭中学", "141182", False),
    ("云岭中学附属小学", "141102", False),
    ("云岭第二中学", "141102", False),
]
ACCEPTED = [same for *_, same in OFFERED]


@pytest.mark.parametrize(
    ("verdict", "expected"),
    [
        ({"status": "published"}, [ACCEPTED]),
        ({"status": "published", "batch": "MS-B1", "decided_by": "clerk"}, [ACCEPTED]),
        ({"status": "rejected"}, [[False] * 7]),
        ({"status": "reverted"}, [[False] + [None] * 6]),
        ({"status": "accepted", "deferred": True}, []),
        ({"status": "accepted", "batch": "B", "decided_by": Message("sample of {batch}", batch="B")}, []),
    ],
)
def test_what_a_decision_says_of_each_candidate(asked, monkeypatch, verdict, expected):
    rows = [{"name": name, "county_code": county} for name, county, _ in OFFERED]
    offered = tuple(Candidate(source_record=row, new={}, evidence="") for row in rows)
    change = Change(kind="match", name="云岭学校", evidence="", source_record=rows[0], candidates=offered)
    record = {"name": "云岭学校", "county_code": "141102"}
    review = Review(id="R", change=change, answer=change, record=record, raised_on="2026-03-02", **verdict)
    monkeypatch.setattr(Store, "reviews", lambda *_: [review])
    workspace = Workspace.open(asked)
    assert [it for _, it in answered_pairings(workspace, workspace.layer(LAYER))] == expected


def test_a_run_keeps_its_model_though_a_later_task_finds_another_in_force(decided):
    def model_in(run):
        workspace = Workspace.open(decided)
        return Ledger(workspace, run, workspace.layer(LAYER)).layer.matching.model

    early = begin_run(Workspace.open(decided), "nightly", None, None, {})
    name = pipeline.learn(Workspace.open(decided), adopt=True).refitted
    late = begin_run(Workspace.open(decided), "nightly", None, None, {})
    assert model_in(early) is None
    pipeline.reset_model(Workspace.open(decided))
    assert model_in(late).name == name


def test_a_backup_restores_the_model(adopted, tmp_path):
    workspace = Workspace.open(adopted)
    restored = pipeline.restore(pipeline.back_up(workspace).path, tmp_path / "restored")
    assert (restored.link_model, restored.config_hash) == (workspace.link_model, workspace.config_hash)
    assert restored.link_model.origin == "workspace"


def test_a_damaged_or_edited_model_names_its_remedy(adopted, cli):
    path = adopted / "models" / "adopted.json"
    edited = json.loads(path.read_bytes())
    edited["model"]["intercept"] += 1
    for content, words in (
        (json.dumps(edited).encode(), "edited"),
        (b"\xff{", "damaged"),
        (b"[]", "damaged"),
    ):
        path.write_bytes(content)
        refused = cli("status", "-w", adopted)
        assert refused.status == 2
        assert all(it in refused.err for it in (words, str(path), "seisync learn --reset"))
    assert cli("learn", "--reset", "-w", adopted).status == 0
    assert cli("status", "-w", adopted).status == 0


def test_a_model_with_a_forgotten_feature_can_be_learned_again(adopted):
    models = Workspace.open(adopted).models
    stale = LinkModel(intercept=0, weights={"no_longer_measured": 1})
    models.adopt(models.in_force().model_copy(update={"model": stale, "name": stale.name}))
    found = pipeline.learn(Workspace.open(adopted), adopt=True)
    assert (found.status, found.before) == ("adopted", None)


def test_the_configuration_is_no_way_in(asked, cli):
    with (asked / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write("model = {intercept = 9, weights = {}}\n")
    refused = cli("status", "-w", asked)
    assert refused.status == 2
    assert f"layers.{LAYER}.matching.model: a model is no setting" in refused.err
