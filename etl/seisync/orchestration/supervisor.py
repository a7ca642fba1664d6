"""Keeping a few programs alive, and ending every process that they started."""

import json
import logging
import os
import subprocess
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from seisync.errors import SeisyncError
from seisync.files import write_text
from seisync.language import Message

_MOST_DEATHS = 3
_DEATHS_WITHIN_S = 600
_LARGEST_LOG = 20 << 20
_log = logging.getLogger(__name__)


@dataclass
class _Component:
    name: str
    command: Sequence[str]
    log: Path
    process: subprocess.Popen[bytes]
    family: set[psutil.Process] = field(default_factory=set)
    deaths: list[float] = field(default_factory=list)

    def gather(self) -> set[psutil.Process]:
        """Its living processes. They are remembered, because an orphan no longer shows whose it was."""
        for member in list(self.family):
            with suppress(psutil.Error):
                if member.pid == self.process.pid or member.ppid() not in {m.pid for m in self.family}:
                    self.family.update(member.children(recursive=True))
        self.family = set(filter(_is_alive, self.family))
        return self.family

    def everyone(self) -> set[psutil.Process]:
        """Also those orphaned since the last look, which are still in its session."""
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == self.process.pid:
                    self.family.add(psutil.Process(pid))
        return self.gather()


class Supervisor:
    """`roll` is a file that lists the processes, so that a successor can end those of one that was killed."""

    def __init__(self, roll: Path, environment: Mapping[str, str], grace_s: float = 10) -> None:
        self._roll, self._environment, self._grace_s = roll, environment, grace_s
        self._components: list[_Component] = []
        self._listed: set[psutil.Process] = set()

    def start(self, name: str, command: Sequence[str], log: Path) -> None:
        component = _Component(name, command, log, self._spawn(command, log))
        self._components.append(component)
        self._adopt(component)

    def finish(self, name: str) -> bool:
        """Whether a component that is meant to end has done so. Raises if it failed."""
        component = next(component for component in self._components if component.name == name)
        if (status := component.process.poll()) is None:
            return False
        _end(component.everyone(), 0)
        self._components.remove(component)
        if status:
            raise SeisyncError(
                Message(
                    "Airflow's {name} failed with status {status}. See {log}.",
                    name=name,
                    status=status,
                    log=component.log,
                )
            )
        return True

    def watch(self) -> None:
        """Start again what has died. Raises when one keeps dying."""
        for component in self._components:
            if (status := component.process.poll()) is None:
                component.gather()
                continue
            now = time.monotonic()
            component.deaths = [then for then in component.deaths if now - then < _DEATHS_WITHIN_S] + [now]
            if len(component.deaths) >= _MOST_DEATHS:
                raise SeisyncError(
                    Message(
                        "Airflow's {name} stopped {times} times in {minutes} minutes, "
                        "so everything was shut down. See {log}.",
                        name=component.name,
                        times=_MOST_DEATHS,
                        minutes=_DEATHS_WITHIN_S // 60,
                        log=component.log,
                    )
                )
            _log.warning(
                Message(
                    "Airflow's {name} stopped (status {status}); starting it again. See {log}.",
                    name=component.name,
                    status=status,
                    log=component.log,
                )
            )
            _end(component.everyone(), 0)
            component.process = self._spawn(component.command, component.log)
            self._adopt(component)
        self._write_roll()

    def stop(self) -> None:
        """End everything: politely, then by force."""
        _end([member for component in self._components for member in component.everyone()], self._grace_s)
        for component in self._components:
            # Whatever was started while the others were ending.
            _end(component.everyone(), 0)
            component.process.wait()
        self._components.clear()
        self._roll.unlink(missing_ok=True)

    def _spawn(self, command: Sequence[str], log: Path) -> subprocess.Popen[bytes]:
        if log.exists() and log.stat().st_size > _LARGEST_LOG:
            log.replace(log.with_suffix(".old.log"))
        with log.open("ab") as output:
            # A session of its own keeps Ctrl-C from it, so that stopping is never taken for a death.
            return subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=self._environment,
                start_new_session=True,
            )

    def _adopt(self, component: _Component) -> None:
        component.family.add(psutil.Process(component.process.pid))
        self._write_roll()

    def _write_roll(self) -> None:
        members = {member for component in self._components for member in component.family}
        if members != self._listed:
            write_text(self._roll, json.dumps([[member.pid, member.create_time()] for member in members]))
            self._listed = members


def end_leftovers(roll: Path, grace_s: float = 5) -> None:
    """End what a killed supervisor left running. Ids are reused, so the start time must agree too."""
    left = []
    with suppress(FileNotFoundError, ValueError):
        for pid, started in json.loads(roll.read_bytes()):
            with suppress(psutil.Error):
                if (process := psutil.Process(pid)).create_time() == started:
                    left += [process, *process.children(recursive=True)]
    if left := list(filter(_is_alive, left)):
        _log.warning(Message("Ending the processes that an earlier `seisync serve` left behind."))
        _end(left, grace_s)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _end(processes: Iterable[psutil.Process], grace_s: float) -> None:
    living = list(processes)
    for send, wait_s in ((psutil.Process.terminate, grace_s), (psutil.Process.kill, 5)):
        for process in living:
            with suppress(psutil.Error):
                send(process)
        deadline = time.monotonic() + wait_s
        while (living := list(filter(_is_alive, living))) and time.monotonic() < deadline:
            time.sleep(0.05)
