import datetime as dt
import subprocess
import sys
import threading

import filelock
import pytest

from seisync.errors import InputError
from seisync.orchestration.time_limits import (
    LONG_TASK,
    RUN,
    TASK,
    Limit,
    OutOfTimeError,
    limit_of,
    run_timeout,
    within,
)
from tests.wording import assert_chinese

# SQLite never returns from this query, so Python never gets to handle the alarm.
HANG_IN_C = """
import filelock, pathlib, sqlite3, sys
from seisync.orchestration.time_limits import TASK, Limit, within

def endless():
    database.execute("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n")

database = sqlite3.connect(":memory:")
with filelock.FileLock(sys.argv[2]), within(Limit(1, TASK), pathlib.Path(sys.argv[1]), grace_s=0.1):
    endless()
"""


@pytest.mark.parametrize(
    ("task", "hours", "limit"),
    [
        ("refresh", 0, Limit(7200, TASK)),
        ("pull", 0, Limit(21600, LONG_TASK)),
        ("refresh", 17, Limit(3600, RUN)),
        ("refresh", 19, Limit(-3600, RUN)),
        ("report", 19, Limit(7200, TASK)),
        ("verdict", 19, Limit(7200, TASK)),
    ],
)
def test_the_run_limits_all_but_its_closing_tasks(task, hours, limit):
    assert limit_of(task, dt.timedelta(hours=hours)) == limit
    assert_chinese(str(limit.error()))


def test_the_limits_are_settings(monkeypatch):
    monkeypatch.setenv(TASK, "5")
    monkeypatch.setenv(RUN, "50")
    assert (limit_of("refresh", dt.timedelta()).seconds, run_timeout()) == (300, dt.timedelta(hours=1))
    for text in ("0", "-1", "2h", "1.5", "9" * 20):
        monkeypatch.setenv(TASK, text)
        with pytest.raises(InputError, match=f"{TASK} is {text}. Give a whole number"):
            run_timeout()


def test_a_wait_is_broken_off_whatever_it_catches_and_its_locks_are_freed(tmp_path):
    held = threading.Lock()
    with pytest.raises(OutOfTimeError), within(Limit(0.05, TASK), tmp_path / "trace"), held:
        try:
            held.acquire()
        except Exception:
            pytest.fail("The pipeline would have gone on.")
    assert (held.locked(), list(tmp_path.iterdir())) == (False, [])


def test_no_work_starts_once_the_run_is_out_of_time():
    with pytest.raises(OutOfTimeError, match=RUN), within(Limit(-1, RUN)):
        pytest.fail("It started.")


def test_a_hang_in_c_ends_the_process_and_the_next_try_fails_at_once(tmp_path):
    trace, lock = tmp_path / "trace", tmp_path / "lock"
    assert subprocess.run([sys.executable, "-c", HANG_IN_C, trace, lock], timeout=120).returncode == 1
    assert "in endless" in trace.read_text()
    filelock.FileLock(lock).acquire(timeout=0)
    with pytest.raises(OutOfTimeError), within(Limit(600, TASK), trace):
        pytest.fail("It would hang again.")
    with within(Limit(600, TASK), trace):  # An operator has cleared the task.
        assert trace.read_text() == ""
