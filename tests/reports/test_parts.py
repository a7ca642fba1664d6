"""A step that travels as a part gives the same report as the step itself, and is not parsed on the way."""

import copy
import gzip
import json
import pickle
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from seisync.cache import Cache
from seisync.language import Message
from seisync.pipeline import Request, finish_run, run_night
from seisync.pipeline.runs import begin_run, leaving_lists_unread, save_part
from seisync.records.changes import Review
from seisync.reports import render, worded_reviews, write_report
from seisync.reports.as_json import texts_of
from seisync.reports.deferred import questions
from seisync.reports.digests import digest_at_hand
from seisync.reports.ignored import without_repeats
from seisync.reports.lists import columns_of
from seisync.reports.parts import pack_step, unpack_step
from tests.agency import TILE_SOURCE, schools
from tests.reports.synthetic import DATE, body, change, outcome, report, rows_under, text, written
from tests.reports.test_ignored import DIFFERENT, ignoring

LISTS = ("changes", "held", "reviews", "refused", "set_aside", "not_found", "disagreements")


def review(number, kind="move", status="pending"):
    asked = change(number, kind, doubt=Message("not of this class"))
    return Review(id=f"R{number}", status=status, change=asked, raised_on=DATE)


def busy(**fields):
    return ignoring(
        1100,
        changes=[change(number, ("add", "move", "retire")[number % 3]) for number in range(120)],
        held=[change(200)],
        reviews=[review(n, ("move", "add")[n % 2], ("pending", "waiting")[n < 5]) for n in range(300, 410)],
        refused=[review(500, status="rejected")],
        notes=[Message("not found")],
    ).model_copy(update=fields)


def unpacked(step):
    return unpack_step(pack_step(step, None))


def contents(folder):
    book = CalamineWorkbook.from_path(folder / "lists.xlsx")
    return (
        json.loads((folder / "report.json").read_bytes()),
        json.loads(gzip.decompress((folder / "report.json.gz").read_bytes())),
        (folder / "report.html").read_text(encoding="utf-8"),
        {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names},
    )


def test_the_files_are_the_same_from_parts_as_from_the_steps(tmp_path):
    second_pass = busy(reviews=[review(301), review(600)], disagreements=[DIFFERENT | {"ours": "3"}])
    steps = [busy(), second_pass, outcome(number=2)]
    direct = report(*without_repeats(steps))
    write_report(direct, tmp_path / "direct" / "run")
    parts = [unpacked(step) for step in steps]
    joined = report(*without_repeats([part.outcome for part in parts]))
    write_report(joined, tmp_path / "joined" / "run", serialised=parts)
    found = contents(tmp_path / "joined" / "run")
    assert found == contents(tmp_path / "direct" / "run")
    assert found[1] == json.loads(direct.model_dump_json()) == json.loads(joined.model_dump_json())


def test_a_question_that_two_sources_ask_is_listed_once_in_the_later_words(tmp_path):
    first = outcome(reviews=[review(1), review(2), review(3)], layer="school")
    later = outcome(reviews=[review(2, "add")], layer="school", number=2)
    later = later.model_copy(update={"step": later.step.model_copy(update={"source": "other"})})
    page = written(report(unpacked(first).outcome, unpacked(later).outcome), tmp_path)
    _, *rows = CalamineWorkbook.from_path(page.with_name("lists.xlsx")).get_sheet_by_index(0).to_python()
    assert [(row[0], row[10].split()[-1], row[13]) for row in rows] == [
        ("R1", "move", "离石区"),
        ("R2", "add", "小店区"),
        ("R3", "move", "离石区"),
    ]


def test_writing_a_report_reads_no_long_list_and_still_counts_it_whole(tmp_path):
    part = unpacked(busy())
    write_report(report(part.outcome), tmp_path / "run", serialised=[part])
    assert all(digest_at_hand(getattr(part.outcome, name)) for name in LISTS)
    page = body(tmp_path / "run" / "report.html")
    assert len(rows_under(page, "In review")) == 100
    assert "100 of 110 are shown." in text(page)


@pytest.mark.parametrize("name", ["changes", "reviews", "set_aside"])
def test_an_unread_list_behaves_as_the_list(name):
    step = busy()
    items, packed = getattr(step, name), pack_step(step, None)
    for use in (len, list, copy.copy, lambda it: it[-1], lambda it: it[1:-1:7], lambda it: [0] + it):  # noqa: RUF005
        assert use(getattr(unpack_step(packed).outcome, name)) == use(items)
    assert pickle.loads(pickle.dumps(unpack_step(packed).outcome)) == step
    assert getattr(unpack_step(packed).outcome, name) != items[::-1]


def test_a_finished_run_has_real_lists_unless_its_caller_asks_to_leave_them_unread(agency):
    workspace, step = agency.workspace, busy()

    def finished():
        save_part(workspace, run := begin_run(workspace, "update", DATE, "a", {"dry_run": True}), step)
        return finish_run(workspace, run).outcomes[0]

    with leaving_lists_unread():
        unread = finished()
    assert all(digest_at_hand(getattr(unread, name)) for name in LISTS)
    read = finished()
    assert {type(getattr(read, name)) for name in LISTS} == {list} and read == step
    assert json.dumps(read.set_aside) == json.dumps(step.set_aside)


def test_a_program_gets_real_lists_from_a_night_also_after_the_command_has_run(agency):
    agency.configure(TILE_SOURCE)
    rows = schools(6)
    agency.load(rows[:5])
    agency.deliver(DATE.isoformat(), [*rows, rows[0] | {"id": "G", "name": rows[0]["name"] + "停车场"}])
    agency.night(DATE.isoformat(), "--dry-run")
    (step,) = run_night(agency.workspace, Request(date=DATE)).outcomes
    assert step.changes or step.reviews
    assert {type(getattr(step, name)) for name in LISTS} == {list}
    assert [row["id"] for row in json.loads(json.dumps(step.set_aside))] == ["G"]


@pytest.mark.parametrize("succeeds", [True, False])
def test_a_long_workbook_is_the_same_whether_or_not_it_could_be_written_beside(
    tmp_path, monkeypatch, succeeds
):
    write_report(report(busy()), direct := tmp_path / "direct" / "run")
    asked = []

    @contextmanager
    def beside(work):
        asked.append(work)
        yield
        if succeeds:
            work()
            monkeypatch.delattr(render, "write_workbook")

    monkeypatch.setattr(render, "LONG_WORKBOOK_ROWS", 1000)
    write_report(report(busy()), folder := tmp_path / "beside" / "run", beside=beside)
    assert asked and contents(folder) == contents(direct)
    assert {path.name for path in folder.iterdir()} == {path.name for path in direct.iterdir()}


def test_a_text_of_rare_characters_is_cut_to_what_a_cell_holds(tmp_path):
    long = change(1).model_copy(update={"name": "a" + "𠮷" * 20_000})
    book = CalamineWorkbook.from_path(written(report(outcome([long])), tmp_path).with_name("lists.xlsx"))
    assert "a" + "𠮷" * 15_999 + "…" in book.get_sheet_by_index(0).to_python()[1]


def test_a_list_that_was_altered_is_written_as_it_is_now(tmp_path):
    step = unpacked(outcome([change(1), change(2)])).outcome
    step.changes.pop()
    assert len(rows_under(body(written(report(step), tmp_path)), "Changes published")) == 1


def test_a_part_that_an_earlier_version_left_is_still_read():
    step = outcome([change(1)])
    assert unpack_step(step.model_dump_json(exclude_defaults=True).encode()).outcome == step


def test_the_page_does_not_link_a_workbook_that_could_not_be_written(tmp_path, caplog):
    night = report(outcome([change(1)]))
    (tmp_path / night.run.id / "lists.xlsx" / "in the way").mkdir(parents=True)
    assert "lists.xlsx" not in written(night, tmp_path).read_text(encoding="utf-8")
    assert "lists.xlsx was not written" in caplog.text


def test_a_part_with_the_values_of_its_cells_is_still_read(tmp_path):
    """As the version before wrote it."""
    digests, rest = pack_step(step := outcome([change(1)]), None).split(b"\n", 1)
    digests = json.loads(digests)
    digests["changes"][1] = {"Standing": [], "Name": ["云岭&青禾"], "County": [], "Row": [7]}
    part = unpack_step(json.dumps(digests).encode() + b"\n" + rest)
    book = CalamineWorkbook.from_path(written(report(part.outcome), tmp_path).with_name("lists.xlsx"))
    assert book.get_sheet_by_index(0).to_python()[1][1::2] == ["云岭&青禾", 7] and part.outcome == step


@st.composite
def steps_with_reviews(draw):
    def one(number):
        asked = review(number, draw(st.sampled_from(["move", "add"])))
        values = {"category": draw(st.sampled_from(["not found", Message("not found")]))}
        return asked.model_copy(update={"change": asked.change.model_copy(update={"new": values})})

    step = outcome(reviews=[one(number) for number in draw(st.lists(st.integers(1, 3), min_size=1))])
    snapshot = draw(st.sampled_from([None, {"date": "2026-03-01"}, {"date": "2026-03-02"}]))
    label, field = (draw(st.sampled_from(["云岭", "青禾"])) for _ in range(2))
    dated = step.step.model_copy(update={"snapshot": snapshot})
    return step.model_copy(update={"label_zh": label, "step": dated}), {"category": field}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(steps_with_reviews(), min_size=2, max_size=5))
def test_reviews_are_worded_alike_whatever_the_cache_holds(tmp_path_factory, nights):
    cache = Cache(tmp_path_factory.mktemp("cache"), 10**7)
    with mock.patch.object(worded_reviews, "WORTH_CACHING", 0):
        for step, labels in nights:
            found = worded_reviews.rows_of_reviews(step, texts_of(step.reviews), labels, cache)
            assert found.to_pydict() == columns_of(step, "reviews", labels).to_pydict()


def test_only_the_reviews_that_are_new_are_worded(tmp_path, monkeypatch):
    monkeypatch.setattr(worded_reviews, "WORTH_CACHING", 0)
    pack_step(outcome(reviews=[review(1), review(2)]), None, cache := Cache(tmp_path, 10**7))
    monkeypatch.setattr(questions, "ask", asking := mock.Mock(wraps=questions.ask))
    pack_step(outcome(reviews=[review(2), review(3)]), None, cache)
    assert [call.args[0].id for call in asking.call_args_list] == ["R3"]
