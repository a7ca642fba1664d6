import base64
import datetime as dt
import hashlib
import hmac
import logging
import time
from pathlib import Path

import pytest

from seisync.orchestration import webhooks
from seisync.orchestration.alerts import Alert
from seisync.orchestration.unsent_alerts import unsent_alerts
from tests.agency import TILE_SOURCE, schools
from tests.wording import english_in


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr("seisync.sources.network.sleep", asked.append)
    return asked


def failure(day):
    return Alert(status="failed", date=dt.date(2026, 3, day), problems=[f"cause {day}"])


def test_only_a_real_bad_night_calls_each_form(agency, robot, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "urllib3")
    monkeypatch.setenv("ROBOT_URL", robot.url)
    agency.configure(
        f'{TILE_SOURCE}[[webhooks]]\nurl = "{robot.url}"\nlanguage = "en"\n'
        '[[webhooks]]\nformat = "dingtalk"\nurl_env = "ROBOT_URL"\nsecret = "SECabc"\n'
        f'[[webhooks]]\nformat = "wecom"\nurl = "{robot.url}"'
    )
    agency.deliver("2026-03-01", schools())
    agency.deliver("2026-03-02", schools(6))
    agency.night("2026-03-01")
    agency.night("2026-03-02", "--dry-run", status=3)
    agency("run", "--layer", "shcool", status=2)
    assert robot.calls == []

    finished = agency.cli("run", "--date", "2026-03-02", "-w", agency.root)
    plain, dingtalk, wecom = robot.calls
    assert (finished.status, plain.body["status"], plain.body["run"]) == (3, "blocked", "20260302-01")
    assert "input.volume" in plain.body["problems"][0]
    assert plain.body["text"].startswith("seisync: a quality gate blocked the run of 2026-03-02")
    assert Path(plain.body["report"]).is_file()

    assert dingtalk.body == wecom.body
    assert (wecom.body["msgtype"], wecom.query) == ("text", {"access_token": robot.token})
    assert wecom.body["text"]["content"].startswith("seisync：2026-03-02 的更新被质量关卡拦截")
    assert english_in(wecom.body["text"]["content"]) == []
    assert "_wording" not in plain.body
    sent_ms = dingtalk.query["timestamp"]
    expected = hmac.new(b"SECabc", sent_ms.encode() + b"\nSECabc", hashlib.sha256).digest()
    assert base64.b64decode(dingtalk.query["sign"]) == expected
    assert abs(int(sent_ms) / 1000 - time.time()) < 600
    assert dingtalk.query["access_token"] == robot.token

    assert robot.token not in finished.out + finished.err + caplog.text + repr(agency.workspace.settings)
    written = [path for path in agency.root.rglob("*") if path.is_file() and path.name != "seisync.toml"]
    assert not [path for path in written if robot.token.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    ("answers", "calls", "cause"),
    [
        ([(200, {"errcode": 310000, "errmsg": "t0ken5f3a9c1e7b is bad"})], 1, "errcode 310000"),
        ([(200, "welcome")], 1, "not a robot's"),
        ([(403, {})], 1, "HTTP 403"),
        ([(302, {})], 1, "HTTP 302"),
        ([(503, {})] * 3, 3, "HTTP 503"),
        ([(None, None)] * 3, 3, "hung up"),
    ],
)
def test_a_failing_webhook_is_named_without_its_token_and_stops_no_other(
    agency, robot, answers, calls, cause
):
    agency.configure(f'[[webhooks]]\nformat = "dingtalk"\nurl = "{robot.url}"\n' * 2)
    robot.answers += answers
    finished = agency.cli("test-webhooks", "-w", agency.root)
    assert (finished.status, finished.out) == (1, "1 of 2 webhooks took the message.\n")
    assert (len(robot.calls), cause in finished.err, robot.token in finished.err) == (calls + 1, True, False)


def test_a_passing_fault_is_tried_again(agency, robot):
    agency.configure(f'[[webhooks]]\nurl = "{robot.url}"')
    robot.answers += [(502, {}), (202, {})]
    agency("test-webhooks")
    assert len(robot.calls) == 2


@pytest.mark.parametrize(
    ("table", "mistake"),
    [
        ('[[webhooks]]\nurl = "127.0.0.1/send?key=TOKEN"', "webhooks.1: url must be a whole address"),
        ('[[webhooks]]\nurl = "http://127.0.0.1:TOKEN/"', "webhooks.1: url must be a whole address"),
        ('[[webhooks]]\nurl_env = "http://127.0.0.1/?key=TOKEN"', "webhooks.1.url_env:"),
        ('[[webhooks]]\nurl_env = "A"\n[[webhooks]]\nformat = "TOKEN"', "webhooks.2.format:"),
        ('[[webhooks]]\nurl = ["http://127.0.0.1/?key=TOKEN"]', "webhooks.1.url:"),
        ('[[webhooks]]\nurl_env = "A"\nsecret = "TOKEN"', 'only format = "dingtalk"'),
        ('[[webhooks]]\nuri = "http://127.0.0.1/?key=TOKEN"', "webhooks.1.uri: there is no such setting"),
        ('[webhooks]\nurl = "http://127.0.0.1/?key=TOKEN"', "write each as a [[webhooks]] table"),
        ("[[webhooks]]\nurl = http://127.0.0.1/?key=TOKEN", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_never_quotes_the_token(agency, table, mistake):
    agency.configure(table)
    complaint = agency("status", status=2).err
    assert mistake in complaint
    assert "TOKEN" not in complaint


def test_a_mistake_elsewhere_in_the_settings_is_alerted_and_not_quoted(agency, robot):
    agency.configure(f'{TILE_SOURCE}[gates]\nmax_offset_m = "private"\n[[webhooks]]\nurl = "{robot.url}"')
    agency("run", status=2)
    (call,) = robot.calls
    assert (call.body["status"], "private" in str(call.body)) == ("failed", False)


def test_a_missing_variable_is_named(agency, monkeypatch):
    monkeypatch.delenv("ROBOT_URL", raising=False)
    agency.configure('[[webhooks]]\nurl_env = "ROBOT_URL"')
    assert "the environment variable ROBOT_URL" in agency("test-webhooks", status=1).err


def test_changing_a_webhook_is_no_change_of_configuration(agency):
    before = agency.workspace.config_hash
    agency.configure('[[webhooks]]\nurl_env = "ROBOT_URL"')
    assert agency.workspace.config_hash == before


@pytest.mark.parametrize(
    ("format", "answers", "waited"),
    [
        ("wecom", [(200, {"errcode": -1})] * 3, [1, 2, 4]),
        ("wecom", [(200, {"errcode": 45009})], [61]),
        ("dingtalk", [(200, {"errcode": 130101}), (200, {"errcode": 410100})], [61, 61]),
        ("json", [(429, {})], [61]),
    ],
)
def test_a_busy_robot_is_waited_for(tmp_path, robot, waits, format, answers, waited):
    (tmp_path / "seisync.toml").write_text(f'[[webhooks]]\nformat = "{format}"\nurl = "{robot.url}"')
    robot.answers += answers
    assert webhooks.send_alert(tmp_path, failure(1)) == [True]
    assert (waits, unsent_alerts(tmp_path)) == (waited, [])


def test_an_undelivered_alert_follows_the_next_to_the_webhook_that_missed_it(tmp_path, robot, monkeypatch):
    warnings = []
    monkeypatch.setattr(webhooks._log, "warning", warnings.append)
    (tmp_path / "seisync.toml").write_text(
        f'[[webhooks]]\nformat = "dingtalk"\nurl = "{robot.url}"\n[[webhooks]]\nurl = "{robot.url}&n=2"'
    )
    robot.answers += [(200, {"errcode": 130101})] * 3
    assert webhooks.send_alert(tmp_path, failure(1)) == [False, True]
    (warning,) = warnings
    assert ("It is kept in" in warning, "Check its token" in warning) == (True, False)
    (kept,) = unsent_alerts(tmp_path)
    assert robot.token not in kept.path.read_text()
    kept.path.with_name("1-damaged.json").write_text("{")

    robot.calls.clear()
    assert webhooks.send_alert(tmp_path, failure(2)) == [True, True]
    *_, late = robot.calls
    assert (len(robot.calls), unsent_alerts(tmp_path)) == (3, [])
    assert all(words in late.body["text"]["content"] for words in ("2026-03-01", "补发", "cause 1"))


def test_a_good_night_sends_a_kept_alert_to_a_corrected_address(agency, robot):
    agency.configure(f'{TILE_SOURCE}[[webhooks]]\nurl_env = "NO_SUCH_ROBOT"')
    agency("test-webhooks", status=1)
    assert webhooks.send_alert(agency.root, failure(1)) == [False]
    settings = agency.root / "seisync.toml"
    corrected = settings.read_text("utf-8").replace('url_env = "NO_SUCH_ROBOT"', f'url = "{robot.url}"')
    settings.write_text(corrected, "utf-8")
    agency.deliver("2026-03-02", schools())
    agency.night("2026-03-02")
    assert [(call.body["date"], call.body["late"]) for call in robot.calls] == [("2026-03-01", True)]
