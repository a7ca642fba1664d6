"""Runs docker-compose.yml's services as processes, changing only their addresses and folders."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import yaml

from tests.conftest import ROOT
from tests.services import free_port
from tests.serving import wait_until

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text(encoding="utf-8"))["services"]
VARIABLE = re.compile(r"\$\$|\$\{(\w+):([-?])([^}]*)\}")


def make_env(path):
    subprocess.run([sys.executable, ROOT / "deploy/make_env.py", path], check=True, capture_output=True)
    return read_env(path)


def read_env(path):
    lines = re.findall(r"(?m)^(\w+)=('?)(.*)\2$", path.read_text(encoding="utf-8"))
    return {name: value for name, _, value in lines}


def kill_tree(process):
    """As when a container is lost: no process outlives the others long enough to report it."""
    with contextlib.suppress(psutil.NoSuchProcess):
        everyone = [process, *process.children(recursive=True)]
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for member in everyone:
                with contextlib.suppress(psutil.NoSuchProcess):
                    act(member)
    process.wait()


class Cluster:
    """PostgreSQL is given, since its image's entry point is not in the file."""

    def __init__(self, folder, postgres, **settings):
        self.folder, self.processes = folder, {}
        self.variables = make_env(folder / ".env") | {"POSTGRES_PASSWORD": postgres.password} | settings
        self.ports = {"5432": postgres.port} | {port: free_port() for port in ("6379", "8080", "8081")}
        self.mounts = {"/opt/seisync": ROOT}
        for service in SERVICES.values():
            for volume, target in (mount.split(":") for mount in service["volumes"]):
                self.mounts[target] = folder / volume
                self.mounts[target].mkdir(exist_ok=True)

    def local(self, text):
        def moved(found):
            if found["port"]:
                return f"{'127.0.0.1:' if found['host'] else ''}{self.ports[found['port']]}"
            return str(self.mounts.get(found[0], "127.0.0.1"))

        def filled(found):
            if found[0] == "$$":
                return "$"
            return self.variables[found[1]] if found[2] == "?" else self.variables.get(found[1], found[3])

        address = rf"(?P<host>(?:{'|'.join(SERVICES)}):)?\b(?P<port>{'|'.join(self.ports)})\b"
        return VARIABLE.sub(filled, re.sub("|".join([address, r"0\.0\.0\.0", *self.mounts]), moved, text))

    def environment(self, service, name):
        stated = {}
        for entry in SERVICES[service].get("env_file", ()):
            if (file := self.folder / self.local(entry["path"])).exists() or entry["required"]:
                stated |= read_env(file)
        stated |= {key: self.local(value) for key, value in SERVICES[service]["environment"].items()}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        # A container has a host name and a disk of its own.
        return stated | {"PATH": path, "HOSTNAME": name, "AIRFLOW_HOME": str(self.folder / "homes" / name)}

    def names(self, service):
        replicas = int(self.local(SERVICES[service].get("deploy", {}).get("replicas", "1")))
        return [f"{service}-{number + 1}" for number in range(replicas)]

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def start(self, service):
        for name in self.names(service):
            with (self.folder / f"{name}.log").open("ab") as log:
                self.processes[name] = psutil.Popen(
                    [self.local(word) for word in SERVICES[service]["command"]],
                    env=self.environment(service, name),
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )

    def is_healthy(self, service, name):
        assert name not in self.processes or self.processes[name].poll() is None, self.log(name)
        form, *words = map(self.local, SERVICES[service]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if form == "CMD-SHELL" else words
        checked = subprocess.run(command, env=self.environment(service, name), capture_output=True)
        return checked.returncode == 0

    def wait_for(self, service, condition="service_healthy"):
        for name in self.names(service):
            if condition == "service_healthy":
                wait_until(lambda name=name: self.is_healthy(service, name), 600, name)
            else:
                assert self.processes[name].wait(600) == 0, self.log(name)

    def up(self):
        started = [service for service in SERVICES if service != "postgres"]
        for service in started:
            for needed, how in SERVICES[service].get("depends_on", {}).items():
                self.wait_for(needed, how["condition"])
            self.start(service)
        for service in started:
            if "healthcheck" in SERVICES[service]:
                self.wait_for(service)

    def connections(self, name):
        found = []
        for process in (self.processes[name], *self.processes[name].children(recursive=True)):
            with contextlib.suppress(psutil.NoSuchProcess):
                found += process.net_connections()
        return found

    def running(self):
        return [name for name, process in self.processes.items() if process.poll() is None]

    def down(self):
        for name in self.running():
            kill_tree(self.processes[name])
