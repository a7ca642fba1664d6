import json
import os
import sys

import psutil
import pytest

from seisync.errors import SeisyncError
from seisync.orchestration.supervisor import Supervisor, end_leftovers
from tests.orchestration.test_serve import is_alive
from tests.serving import wait_until

# Its child leaves the session, and neither heeds a polite request to end.
STUBBORN = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork() == 0:
    os.setsid()
    print(os.getppid(), os.getpid(), flush=True)
time.sleep(120)
"""


@pytest.fixture
def supervisor(tmp_path):
    started = Supervisor(tmp_path / "roll.json", os.environ, grace_s=0.2)
    yield started
    started.stop()


@pytest.fixture
def stubborn(supervisor, tmp_path):
    supervisor.start("stubborn", [sys.executable, "-c", STUBBORN], tmp_path / "log")
    processes = [psutil.Process(int(pid)) for pid in wait_until((tmp_path / "log").read_text).split()]
    supervisor.watch()
    assert list(map(is_alive, processes)) == [True, True]
    return processes


def test_stopping_ends_even_those_who_refuse(supervisor, stubborn):
    supervisor.stop()
    assert not any(map(is_alive, stubborn))


def test_a_successor_ends_what_was_left_but_not_a_namesake(stubborn, tmp_path):
    (tmp_path / "old.json").write_text(json.dumps([[p.pid, p.create_time() - 60] for p in stubborn]))
    end_leftovers(tmp_path / "old.json")
    assert all(map(is_alive, stubborn))
    end_leftovers(tmp_path / "roll.json", grace_s=0.2)
    assert not any(map(is_alive, stubborn))


def test_a_component_that_keeps_dying_ends_the_service(supervisor, tmp_path):
    supervisor.start("scheduler", [sys.executable, "-c", "print('started')"], tmp_path / "log")
    with pytest.raises(SeisyncError, match="scheduler stopped 3 times"):
        wait_until(supervisor.watch, 60)
    assert (tmp_path / "log").read_text().split() == ["started"] * 3
