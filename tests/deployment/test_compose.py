"""What docker-compose.yml promises."""

import re
import runpy
import subprocess
import sys
from fnmatch import fnmatch
from types import SimpleNamespace

import pytest
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from seisync.orchestration.time_limits import DEFAULT_MINUTES
from tests.conftest import ROOT
from tests.deployment.compose import FILE, SERVICES, VARIABLE, Cluster, make_env

SECRET = re.compile(r"(PASSWORD|SECRET|KEY|_AUTH)$")
EXAMPLE = dict(re.findall(r"(?m)^#?(\w+)=(.*)$", (ROOT / ".env.example").read_text(encoding="utf-8")))
USES = [use for use in VARIABLE.findall(FILE.read_text(encoding="utf-8")) if use[0]]
OURS = {name: service for name, service in SERVICES.items() if service["image"].startswith("seisync")}


def test_the_file_follows_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_no_secret_has_a_default():
    assert {(sign, EXAMPLE[name]) for name, sign, _ in USES if SECRET.search(name)} == {("?", "")}
    for service in SERVICES.values():
        for name, value in service["environment"].items():
            for secret in [value] if SECRET.search(name) else re.findall(r"://\w*:(.*)@", value):
                assert re.fullmatch(r"\$\{\w+:\?[^}]*\}", secret), name


def test_the_example_lists_every_variable_with_its_default():
    assert {name for name, *_ in USES} == set(EXAMPLE)
    assert {(name, default) for name, sign, default in USES if sign == "-"} <= set(EXAMPLE.items())


def test_only_the_one_off_service_shares_the_superusers_password():
    holders = {name for name, service in SERVICES.items() if "POSTGRES_PASSWORD" in str(service)}
    assert holders == {"postgres", "prepare"}


def test_ports_are_published_on_loopback_alone():
    assert {port.split(":")[0] for s in SERVICES.values() for port in s.get("ports", ())} == {"127.0.0.1"}
    assert not any("network_mode" in service for service in SERVICES.values())


@pytest.mark.parametrize("name", sorted(SERVICES.keys() - {"prepare"}))
def test_a_lasting_service_is_checked_and_restarted(name):
    assert SERVICES[name]["healthcheck"]["test"][0] in ("CMD", "CMD-SHELL")
    assert SERVICES[name]["restart"] == "unless-stopped"


def test_all_that_must_last_is_on_a_volume():
    assert SERVICES["postgres"]["volumes"] == ["postgres:/var/lib/postgresql/data"]
    command = SERVICES["redis"]["command"]
    assert SERVICES["redis"]["volumes"] == [f"redis:{command[command.index('--dir') + 1]}"]
    for service in OURS.values():
        settings = service["environment"]
        assert service["volumes"] == [
            f"workspace:{settings['SEISYNC_WORKSPACE']}",
            f"logs:{settings['AIRFLOW__LOGGING__BASE_LOG_FOLDER']}",
        ]


def test_nothing_keeps_the_workers_from_scaling():
    assert not SERVICES["worker"].keys() & {"container_name", "hostname", "ports"}


def test_secrets_are_fresh_private_and_never_overwritten(tmp_path):
    made = [make_env(tmp_path / name) for name in ("one", "two")]
    secrets = [value for variables in made for name, value in variables.items() if SECRET.search(name)]
    assert len(set(secrets)) == len(secrets) and min(map(len, secrets)) >= 32
    assert (tmp_path / "one").stat().st_mode & 0o077 == 0
    before = (tmp_path / "one").read_bytes()
    with pytest.raises(subprocess.CalledProcessError):
        make_env(tmp_path / "one")
    assert (tmp_path / "one").read_bytes() == before


def test_keys_reach_the_services_that_call_out_and_no_others(tmp_path):
    def holding(name):
        return {s: found for s in SERVICES if (found := cluster.environment(s, s).get(name))}

    cluster = Cluster(tmp_path, SimpleNamespace(password="superuser", port=1))
    assert holding("AMAP_KEY") == {}
    (tmp_path / "keys.env").write_text("AMAP_KEY='a$b'\nSEISYNC_WORKSPACE=/elsewhere\n")
    assert holding("AMAP_KEY") == {"worker": "a$b", "dag-processor": "a$b"}
    assert "/elsewhere" not in holding("SEISYNC_WORKSPACE").values()
    assert any(fnmatch(EXAMPLE["KEYS_FILE"], rule) for rule in (ROOT / ".gitignore").read_text().split())


def test_a_proxy_on_the_host_is_believed():
    (default,) = (default for name, _, default in USES if name == "FORWARDED_ALLOW_IPS")
    assert default in SERVICES["web"]["environment"]["FORWARDED_ALLOW_IPS"]
    trusted = ProxyHeadersMiddleware(None, default).trusted_hosts
    assert [peer in trusted for peer in ("172.18.0.1", "192.168.16.1", "203.0.113.9")] == [True, True, False]


@pytest.mark.parametrize(("machine", "chosen"), [("x86_64", False), ("aarch64", True), ("ARM64", True)])
def test_an_arm_machine_gets_an_image_of_the_same_postgis(machine, chosen):
    settings = runpy.run_path(str(ROOT / "deploy/make_env.py"))["settings_for"](machine)
    tag = EXAMPLE["POSTGIS_IMAGE"].split(":")[1]
    assert re.findall("(?m)^POSTGIS_IMAGE=(.*)", settings) == [f"imresamu/postgis:{tag}"] * chosen


def test_the_time_limits_have_the_same_defaults_as_elsewhere():
    assert {name: int(EXAMPLE[name]) for name in DEFAULT_MINUTES} == DEFAULT_MINUTES
