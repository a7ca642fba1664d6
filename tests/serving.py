"""A real `seisync serve`, started as a user would start it."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import requests


def wait_until(find, timeout_s=300, what="the condition"):
    """The first true value that `find` gives."""
    deadline, pause_s = time.monotonic() + timeout_s, 0.02
    while not (found := find()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(pause_s)
        # Asking a server often would take the time that it needs for the work.
        pause_s = min(1.5 * pause_s, 0.5)
    return found


@dataclass
class Server:
    url: str
    passwords: dict[str, str]
    """By login: admin, operator and viewer."""
    process: subprocess.Popen
    transcript: Path

    @property
    def output(self):
        return self.transcript.read_text(encoding="utf-8")

    def session(self, login):
        """A `requests` session that is logged in."""
        session = requests.Session()
        session.trust_env = False
        sent = {"username": login, "password": self.passwords[login]}
        token = session.post(f"{self.url}/auth/token", json=sent, timeout=60).json()["access_token"]
        session.headers["Authorization"] = f"Bearer {token}"
        return session


@contextmanager
def serving(workspace, environment=None):
    """Serve the workspace on a free port, yield a `Server` once it is ready, and end it with Ctrl-C."""
    with tempfile.TemporaryDirectory() as scratch:
        transcript = Path(scratch) / "serve.txt"
        with transcript.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "seisync", "serve", "-w", str(workspace), "--port", "0"],
                stdout=output,
                stderr=output,
                env=os.environ | (environment or {}),
            )
        server = Server("", {}, process, transcript)
        try:
            wait_until(lambda: "Ctrl-C" in server.output or process.poll() is not None, 600, "seisync serve")
            assert process.poll() is None, server.output
            server.url = re.search(r"seisync is at (\S+)", server.output)[1]
            server.passwords = dict(re.findall(r"login (\S+) +password (\S+)", server.output))
            yield server
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(120)
