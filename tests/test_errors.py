"""An unexpected error leaves a trace, and no secret."""

import errno
import multiprocessing
import os

import pytest

from seisync import __version__, error_log
from seisync.errors import InputError, TransientError, explained
from seisync.language import show
from seisync.redaction import redact
from tests.wording import assert_chinese

SECRET = "Zq9" + "hunter2"


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("SEISYNC_DEBUG", raising=False)
    return tmp_path / "state/seisync/errors.log"


@pytest.fixture
def root(tmp_path):
    (tmp_path / "seisync.toml").touch()
    return tmp_path


def fail(*_, **__):
    unquoted_local = SECRET
    try:
        raise ValueError(f"postgresql://me:{unquoted_local}@db/x")
    except ValueError as cause:
        raise KeyError(f"https://example.invalid/send?access_token={SECRET}") from cause


def caught():
    with pytest.raises(KeyError) as raised:
        fail()
    return raised.value


def test_the_traceback_is_logged_once_privately_and_without_secrets(root):
    error, log = caught(), root / "logs/errors.log"
    message = str(explained(error, root, run="20260301-01"))
    assert str(explained(error, root)) == message
    text = log.read_text(encoding="utf-8")
    assert str(log) in message
    assert all(part in text for part in ("in fail", "ValueError", __version__, "run 20260301-01"))
    assert text.count("=== ") == 1
    assert SECRET not in text + message + str(message.encode_wording())
    assert (log.stat().st_mode & 0o777, log.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    assert_chinese(message)


@pytest.mark.parametrize(
    "text",
    [
        "postgresql+psycopg://me:{}@db:5432/x",
        "postgresql://me:a@b/{}@db/x",
        "Max retries exceeded with url: /v3/place?city=1&k={} (Caused by",
        "https://example.invalid?k={}",
        "https://example.invalid/open-apis/bot/v2/hook/{}",
        "host=db password='a {}' user=me",
        "{{'Authorization': 'Token {}'}}",
        "Authorization: Basic {}",
        "sent Bearer {}",
        '{{"api_key": "{}"}}',
        "access_token={}",
        "PGPASSWORD={}",
    ],
)
def test_secrets_are_hidden(text):
    assert SECRET not in redact(text.format(SECRET))


def test_the_environments_secrets_are_hidden_and_ordinary_text_is_not(monkeypatch):
    monkeypatch.setenv("AMAP_KEY", f"{SECRET}/+")
    monkeypatch.setenv("USE_TOKEN", "1")
    assert redact(f"bad {SECRET}/+ or {SECRET}%2F%2B") == "bad *** or ***"
    plain = "KeyError: 'name' in /data/a.csv, row 1, task=3, at https://example.invalid:8080/a"
    assert redact(plain) == plain


def test_without_a_usable_workspace_the_log_is_the_users_own(root, state, monkeypatch):
    assert str(state) in str(explained(caught()))
    assert str(state) in str(explained(caught(), root / "no workspace"))
    (root / "logs").touch()
    assert str(state) in str(explained(caught(), root))
    monkeypatch.setenv("XDG_STATE_HOME", str(root / "logs"))
    monkeypatch.setattr("tempfile.tempdir", str(root))
    message = str(explained(caught(), root))
    [log] = root.glob("seisync-*-errors.log")
    assert (str(log) in message, log.stat().st_mode & 0o777) == (True, 0o600)
    monkeypatch.setattr("tempfile.tempdir", str(root / "logs"))
    assert "SEISYNC_DEBUG=1" in str(explained(caught(), root))


def test_the_log_is_bounded(root, monkeypatch):
    monkeypatch.setattr(error_log, "MOST_BYTES", 120_000)
    for _ in range(7):
        assert len(str(explained(ValueError("x " * 100_000), root))) < 1000
    sizes = {path.name: path.stat().st_size for path in root.glob("logs/errors*")}
    assert sizes.keys() == {"errors.log", "errors.log.1"}
    assert max(sizes.values()) <= 120_000


def _log_some(root):
    for _ in range(10):
        explained(ValueError("x " * 5000), root)


def test_several_processes_lose_no_entry(root):
    writers = [multiprocessing.get_context("fork").Process(target=_log_some, args=[root]) for _ in range(3)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    entries = (root / "logs/errors.log").read_text(encoding="utf-8").split("=== ")[1:]
    assert [entry.count("x " * 5000) for entry in entries] == [1] * 30


@pytest.mark.parametrize("number", [errno.ENOENT, errno.EACCES, errno.ENOSPC, errno.EROFS, errno.EISDIR])
def test_a_system_error_has_chinese(number, state):
    error = explained(OSError(number, os.strerror(number), "a.csv"))
    assert isinstance(error, TransientError)
    assert str(error) == f"a.csv: {os.strerror(number)}. Check the path, its permissions and the disk."
    assert_chinese(str(error))
    assert not state.exists()


def test_a_system_error_keeps_other_words_but_no_secret():
    assert "没有权限" in show(str(explained(OSError(errno.EACCES, "Access is denied"))), "zh")
    assert SECRET not in str(explained(OSError(f"url: /a?key={SECRET}")))


def test_our_own_errors_pass_and_a_developer_gets_the_others(monkeypatch):
    monkeypatch.setenv("SEISYNC_DEBUG", "1")
    assert explained(ours := InputError("no")) is ours
    with pytest.raises(KeyError):
        explained(caught())


def test_a_command_names_its_log_and_the_fixture_does_not_let_it_pass(agency, cli, monkeypatch):
    monkeypatch.setattr("seisync.pipeline.layer_summaries", fail)
    finished, log = (
        cli("status", "--json", "-w", agency.root, unexpected=True),
        agency.root / "logs/errors.log",
    )
    assert (finished.status, str(log) in finished.json["error"], str(log) in finished.err) == (1, True, True)
    assert "$ seisync status --json" in log.read_text(encoding="utf-8")
    with pytest.raises(pytest.fail.Exception, match="in fail"):
        cli("status", "-w", agency.root)


def test_a_password_on_the_command_line_is_not_logged(cli, tmp_path, monkeypatch):
    def end_early(*_):
        raise EOFError

    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr("seisync.workspace.Workspace.create", end_early)
    address = f"postgresql://me:{SECRET}@db/x"
    assert cli("init", tmp_path, "--region", "140000", "--database", address, unexpected=True).status == 1
    text = (tmp_path / "seisync/errors.log").read_text(encoding="utf-8")
    assert ("EOFError" in text, "me:***@db" in text, SECRET in text) == (True, True, False)
