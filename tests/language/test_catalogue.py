"""Every message has Chinese, and nothing that people read is written as bare English."""

import ast
import io
import re
from string import Formatter

import pytest
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po

from seisync import errors
from seisync.language import catalogue
from seisync.language.catalogues import SOURCE, compile_catalogue
from seisync.language.extraction import extract, source_files, templates_in, update_catalogue
from tests.wording import english_in

# What takes text that a person will read, as its first argument.
SHOWING = {"say", "warn", "info", "warning", "BadParameter"}
SHOWING |= {name for name, value in vars(errors).items() if name.endswith("Error")}


@pytest.fixture(scope="module")
def templates():
    return [message.id for message in extract() if message.id]


def fields(text):
    return sorted({(name, spec, how or "") for _, name, spec, how in Formatter().parse(text) if name})


def test_every_template_has_a_translation(templates):
    assert len(templates) > 2000
    assert [text for text in templates if text not in catalogue()] == [], (
        "run `make messages`, then translate"
    )


def test_the_catalogue_lists_no_template_that_is_out_of_use(templates):
    listed = {message.id for message in read_po(io.BytesIO(SOURCE.read_bytes())) if message.id}
    assert listed - set(templates) == set(), "run `make messages`"


def test_a_translation_has_the_fields_of_its_template():
    assert [text for text, chinese in catalogue().items() if fields(text) != fields(chinese)] == []


def test_no_translation_is_partly_english():
    filled = (re.sub(r"\{[^{}]*\}", "某", chinese) for chinese in catalogue().values())
    assert [chinese for chinese in filled if english_in(chinese)] == []


def literals_of(node):
    """The fixed text of a string, however it is put together, but not what is inside a call."""
    if isinstance(node, ast.Constant):
        return [str(node.value)]
    inner = ast.iter_child_nodes(node) if isinstance(node, ast.JoinedStr | ast.BinOp | ast.IfExp) else ()
    return [text for part in inner for text in literals_of(part)]


def bare_english(source):
    """The lines on which English words are raised, printed or logged without being a message."""
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call) and node.args]
    return [
        call.lineno
        for call in calls
        if ast.unparse(call.func).rpartition(".")[2] in SHOWING
        and re.search(r"[A-Za-z]{2} [a-z]{2}|[A-Z][a-z]{2,}", "|".join(literals_of(call.args[0])))
    ]


def test_no_error_or_output_is_bare_english():
    assert bare_english('raise InputError(f"{file} is empty.")\nsay(Message("All is well."))') == [1]
    python = {name: path for name, path in source_files().items() if path.suffix == ".py"}
    assert [(name, line) for name, path in python.items() for line in bare_english(path.read_bytes())] == []


@pytest.mark.parametrize(
    ("name", "content", "found"),
    [
        (
            "a.py",
            'Message("one {n}" if x else "two", n=1); template("three"); print("no")',
            ["one {n}", "two", "three"],
        ),
        ("a.html", '<p>{{ t("one {n}", n=1) }} {{ t(other) }} {{ f(t("two")) }}</p>', ["one {n}", "two"]),
        ("a.json", '{"expectations": [{"meta": {"remedy": "Mend it."}}]}', ["Mend it."]),
    ],
)
def test_extraction(tmp_path, name, content, found):
    (tmp_path / name).write_text(content, "utf-8")
    assert list(templates_in(tmp_path / name)) == found


def test_a_reworded_template_keeps_its_old_chinese_for_the_history(tmp_path):
    path = tmp_path / "zh.po"
    path.write_bytes(SOURCE.read_bytes().split(b"\n\n")[0] + '\n\nmsgid "old"\nmsgstr "旧"\n'.encode())

    def update(wording):
        found = Catalog()
        found.add(wording)
        return update_catalogue(found, path)

    assert update("new") == update("new") == ["new"]
    assert "旧".encode() in compile_catalogue(path.read_bytes())
    assert update("old") == []
