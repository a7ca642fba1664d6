"""How long a task and a run may take, and the ending of a task that hangs. Only Airflow's tasks use this."""

import datetime as dt
import faulthandler
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from seisync.errors import InputError, SeisyncError
from seisync.language import Message, sentences, show

TASK, LONG_TASK, RUN = "SEISYNC_TASK_MINUTES", "SEISYNC_LONG_TASK_MINUTES", "SEISYNC_RUN_MINUTES"
# A hung poll of the earthquake feeds holds up every later one, and so every brief.
WATCH = "SEISYNC_WATCH_MINUTES"
DEFAULT_MINUTES = {TASK: 120, LONG_TASK: 360, RUN: 1080, WATCH: 20}
_MOST_MINUTES = 525_600
_LONG_TASKS = ("pull", "addresses", "rehearse", "housekeeping", "risk", "evaluation")
# A run that is out of time must still be reported.
_CLOSING_TASKS = ("report", "verdict")
_GRACE_S = 60.0
_STDERR = 2
_log = logging.getLogger(__name__)


class OutOfTimeError(SeisyncError):
    """A task was stopped at a time limit. Another try would hold the run up for as long again."""


class _Alarm(BaseException):
    """No `Exception`, or the pipeline would record one failed step and go on to the next."""


@dataclass(frozen=True)
class Limit:
    """The seconds that a task has left, and the variable that sets them."""

    seconds: float
    setting: str

    def error(self) -> OutOfTimeError:
        minutes = _minutes(self.setting)
        cause = Message("Its task was stopped at the time limit of {minutes} minutes.", minutes=minutes)
        if self.setting == RUN:
            cause = Message(
                "Its task was stopped at the run's time limit of {minutes} minutes.", minutes=minutes
            )
        remedy = Message(
            "See the task's log in Airflow. If the work needs longer, raise {setting}.", setting=self.setting
        )
        return OutOfTimeError(sentences(cause, remedy))


def _minutes(setting: str) -> int:
    text = os.environ.get(setting, "").strip() or str(DEFAULT_MINUTES[setting])
    if text.isdecimal() and 0 < int(text) <= _MOST_MINUTES:
        return int(text)
    fault = Message(
        "{setting} is {text}. Give a whole number of minutes, from 1 to {most}.",
        setting=setting,
        text=text,
        most=_MOST_MINUTES,
    )
    raise InputError(show(fault))  # Airflow shows it as the DAG's import error.


def _setting_of(task_id: str) -> str:
    if task_id == "watch":
        return WATCH
    return LONG_TASK if task_id in _LONG_TASKS else TASK


def task_timeout(task_id: str) -> dt.timedelta:
    return dt.timedelta(minutes=_minutes(_setting_of(task_id)))


def run_timeout() -> dt.timedelta:
    """When Airflow gives a run up. That skips the report, so the closing tasks get their time first."""
    return dt.timedelta(minutes=_minutes(RUN) + len(_CLOSING_TASKS) * _minutes(TASK))


def limit_of(task_id: str, run_age: dt.timedelta) -> Limit:
    """The task's own limit, or what is left of the run's if that is less."""
    own = Limit(task_timeout(task_id).total_seconds(), _setting_of(task_id))
    left = Limit(_minutes(RUN) * 60 - run_age.total_seconds(), RUN)
    return own if task_id in _CLOSING_TASKS or own.seconds <= left.seconds else left


@contextmanager
def within(limit: Limit, trace: Path | None = None, grace_s: float = _GRACE_S) -> Iterator[None]:
    """Raise `OutOfTimeError` if the block outlasts the limit. For the main thread only.

    Python handles no signal while it is inside a C library. So `grace_s` later, a watchdog that needs no
    interpreter ends the process, and the system frees its locks. The watchdog leaves the stack in the file
    `trace`, from which the task's next try learns that it must fail instead of hanging again.
    """
    patience_s = max(limit.seconds, 0) + grace_s
    with ExitStack() as stack:
        # Armed before the file is touched, since the disk may be what hangs.
        faulthandler.dump_traceback_later(patience_s, exit=True, file=_STDERR)
        stack.callback(faulthandler.cancel_dump_traceback_later)
        if _was_ended(trace) or limit.seconds <= 0:
            raise limit.error()
        with suppress(OSError):
            if trace:
                trace.parent.mkdir(mode=0o700, exist_ok=True)
                file = stack.enter_context(trace.open("w"))
                stack.callback(trace.unlink, missing_ok=True)
                faulthandler.dump_traceback_later(patience_s, exit=True, file=file)
        stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _ring))
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        try:
            signal.setitimer(signal.ITIMER_REAL, limit.seconds)
            yield
        except _Alarm as alarm:
            raise limit.error() from alarm


def _ring(*_: object) -> NoReturn:
    raise _Alarm


def _was_ended(trace: Path | None) -> bool:
    with suppress(OSError):
        if trace and (stack := trace.read_text(encoding="utf-8", errors="replace")):
            trace.unlink()
            _log.error(Message("The last try hung, and its process was ended. This is where it was."))
            _log.error(stack)
            return True
    return False
