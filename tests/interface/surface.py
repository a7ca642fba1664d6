"""Describes seisync's public surface as plain data, and says where a later one falls short of an earlier.

`python -m tests.interface.surface` records today's surface. Run it once when a version is released, and
commit the file. The record of an earlier release is never made again.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pydantic
import typer

import seisync
from seisync.cli import app, main
from seisync.web import Visitor, create_app
from seisync.workspace import Settings
from tests.agency import schools, write_rows

RELEASES = Path(__file__).with_name("releases")

# Public although no `__all__` lists them: the manual, a DAG file or the plugin names them.
ALSO_PUBLIC = {
    "seisync": ["__version__"],
    "seisync.cli": ["main"],
    "seisync.demo.evaluation_project": ["build_project"],
    "seisync.errors": ["BlockedError", "ConflictError", "InputError", "SeisyncError", "TransientError"],
    "seisync.evaluation.rules.reference": [],
    "seisync.evaluation.site_class": None,  # every function in it
    "seisync.orchestration.forms": ["dry_run_field", "refresh_form", "rollback_form", "update_form"],
    "seisync.orchestration.wiring": [
        "layer_asset", "seisync_dag", "wire_evaluation", "wire_housekeeping", "wire_publish", "wire_refresh",
        "wire_risk", "wire_rollback",
    ],
    "seisync.pipeline.verify": ["verify_workspace"],
}  # fmt: skip
_PLAIN = (str, int, float, bool, type(None))


def public_names():
    """The public names of each module."""
    packages = ["seisync", *(m.name for m in pkgutil.walk_packages(seisync.__path__, "seisync.") if m.ispkg)]
    names = {name: list(getattr(importlib.import_module(name), "__all__", ())) for name in packages}
    for name, more in ALSO_PUBLIC.items():
        if more is None:
            members = inspect.getmembers(importlib.import_module(name), inspect.isfunction)
            more = [key for key, value in members if value.__module__ == name and not key.startswith("_")]
        names[name] = [*names.get(name, ()), *more]
    return {module: found for module, found in names.items() if found or module in ALSO_PUBLIC}


def python_surface(names):
    """What is behind `names` today. A module or name that is gone is left out."""
    surface = {}
    for module, wanted in names.items():
        with contextlib.suppress(ModuleNotFoundError):
            found = importlib.import_module(module)
            surface[module] = {n: _describe(getattr(found, n)) for n in wanted if hasattr(found, n)}
    return surface


def _describe(value):
    if not inspect.isclass(value):
        return {"parameters": _parameters(value)} if inspect.isroutine(inspect.unwrap(value)) else {}
    ours = [base for base in value.__mro__ if base.__module__.startswith("seisync")]
    names = {name for base in ours for name in [*vars(base), *vars(base).get("__annotations__", ())]}
    members = {name: _member(value, name) for name in sorted(names) if not name.startswith(("_", "model_"))}
    if issubclass(value, BaseException):
        return {"members": members, "bases": sorted(base.__name__ for base in ours)}
    if issubclass(value, enum.Enum) or getattr(value, "_is_protocol", False):
        return {"members": members}
    return {"members": members, "parameters": _parameters(value)}


def _member(owner, name):
    value = inspect.getattr_static(owner, name, None)
    is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
    is_field = dataclasses.is_dataclass(owner) and name in owner.__dataclass_fields__
    return {"parameters": _parameters(getattr(owner, name))} if is_method and not is_field else {}


def _parameters(function):
    if inspect.isclass(function) and issubclass(function, pydantic.BaseModel):
        return {
            name: {"by_name": True, **({} if field.is_required() else _default(field.default))}
            for name, field in function.model_fields.items()
        }
    described = {}
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            described["*" if parameter.kind is parameter.VAR_POSITIONAL else "**"] = {"optional": True}
            continue
        described[name] = {
            **({} if parameter.kind is parameter.KEYWORD_ONLY else {"place": place}),
            **({} if parameter.kind is parameter.POSITIONAL_ONLY else {"by_name": True}),
            **({} if parameter.default is parameter.empty else _default(parameter.default)),
        }
    return described


def _default(value):
    return {"optional": True, **({"default": value} if isinstance(value, _PLAIN) else {})}


def command_surface(command=None):
    """A command's arguments and flags, and those of the commands under it."""
    command = command or typer.main.get_command(app)
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    parameters = {}
    for given in command.params:
        facts = {"takes": given.nargs, "repeats": given.multiple, "is_flag": getattr(given, "is_flag", False)}
        facts |= {} if given.required else _default(given.default)
        if isinstance(choices := given.type_descriptor.annotation, enum.EnumType):
            facts["choices"] = [choice.value for choice in choices]
        spellings = [*given.opts, *given.secondary_opts]
        for name in [f"argument {arguments.index(given) + 1}"] if given in arguments else spellings:
            parameters[name] = facts
    below = getattr(command, "commands", {})
    return {"parameters": parameters, "commands": {name: command_surface(c) for name, c in below.items()}}


def settings_surface():
    """Every key of seisync.toml as a dotted path, in which `*` stands for a name that the user chooses."""
    schema = Settings.model_json_schema()

    def paths(node, prefix):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        inner = [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]
        named = [*node.get("patternProperties", {}).values(), node.get("additionalProperties")]
        yield from (f"{prefix}={value}" for value in node.get("enum", ()))
        yield from (path for part in inner if isinstance(part, dict) for path in paths(part, prefix))
        yield from (path for part in named if isinstance(part, dict) for path in paths(part, f"{prefix}.*"))
        for key, part in node.get("properties", {}).items():
            yield f"{prefix}.{key}"
            yield from paths(part, f"{prefix}.{key}")

    return sorted({path[1:] for path in paths(schema, "")})


def route_surface():
    """Each route of the pages, with the fields of its query and its body."""
    described = create_app(None, lambda: Visitor("nobody", False), "/login").openapi()
    schemas = described.get("components", {}).get("schemas", {})
    routes = {}
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            required = {given["name"]: given.get("required") for given in route.get("parameters", ())}
            for content in route.get("requestBody", {}).get("content", {}).values():
                body = schemas.get(content["schema"].get("$ref", "").rpartition("/")[2], {})
                required |= {name: name in body.get("required", ()) for name in body.get("properties", ())}
            fields = {name: {} if needed else {"optional": True} for name, needed in required.items()}
            routes[f"{method.upper()} {path}"] = {"parameters": fields}
    return routes


def dag_surface():
    """Each DAG's tasks and form. Importing Airflow takes a process over, so call this in one of its own."""
    from airflow.dag_processing.dagbag import DagBag

    from seisync.files import bundled

    def form(dag):
        fields = {name: dag.params.get_param(name) for name in dag.params}
        return {
            name: {"type": field.schema["type"], **({"optional": True} if field.has_value else {})}
            for name, field in fields.items()
        }

    dags = DagBag(bundled("dags")).dags
    return {name: {"tasks": sorted(dag.task_ids), "parameters": form(dag)} for name, dag in dags.items()}


def surface_under_airflow(names):
    """The Python names and the DAGs, from a process that may import Airflow."""
    with tempfile.TemporaryDirectory() as home:
        program = (
            "import json, os, pathlib, sys; home = os.environ['AIRFLOW_HOME'] = sys.argv[1]\n"
            "from tests.interface import surface as s\n"
            "names = json.load(sys.stdin) or s.public_names()\n"
            "found = {'python': s.python_surface(names), 'dags': s.dag_surface()}\n"
            "pathlib.Path(home, 'surface.json').write_text(json.dumps(found))"
        )
        done = subprocess.run(
            [sys.executable, "-c", program, home],
            input=json.dumps(names),
            capture_output=True,
            text=True,
            cwd=Path(__file__).parents[2],
        )
        assert done.returncode == 0, done.stderr
        return json.loads(Path(home, "surface.json").read_bytes())


def json_surface(demo, scratch):
    """The keys that each command prints with `--json`, run on a demo workspace, which this changes."""
    rows = schools(6)
    table, labels = write_rows(scratch / "schools.csv", rows), scratch / "labels.csv"
    write_rows(labels, [{"left_id": row["id"], "right_id": row["id"]} for row in rows])
    read, fresh = ["--layer", "middle_school", "--crs", "cgcs2000"], scratch / "fresh"
    found = {}

    def run(name, *arguments, workspace=demo):
        given = [*name.split(), *arguments, "--json", *(["-w", workspace] if workspace else [])]
        printed = json.loads(_printed(given))
        found[name] = sorted({*found.get(name, ()), *_key_paths(printed)})
        return printed

    for name in ("status", "runs", "verify", "evaluation list", "evaluation sync", "backup"):
        run(name)
    run("layers", "hospital")
    run("housekeeping", "--dry-run")
    run("risk", "--check")
    run("risk scenario", "--lon", 112.3, "--lat", 37.6, "--magnitude", 6, "--strike", 30)
    run("evaluation approve", run("evaluation list")["projects"][0]["name"])
    _printed(["review", "export", "--out", scratch / "reviews.xlsx", "-w", demo])
    run("review import", scratch / "reviews.xlsx", "--dry-run")
    run("grid", "--out", scratch / "grid.gpkg")
    run("run", "--layer", "middle_school")
    run("backfill", "--from", run("runs")["runs"][0]["date"], "--layer", "square", "--dry-run")
    changes = [review for review in run("review list")["reviews"] if review["kind"] == "retire"]
    run("history", changes[0]["record_id"])
    run("review reject", changes[0]["id"])
    run("review reopen", changes[0]["id"])
    run("review accept", changes[0]["id"], "--later")
    run("rollback", run("review publish")["run"])

    _printed(["init", fresh, "--region", "140000"])
    run("import", write_rows(scratch / "baseline.csv", rows[:4]), *read, workspace=fresh)
    run("update", table, *read, "--mode", "gap-fill", workspace=fresh)
    run("adopt", workspace=fresh)
    run("match", table, table, *read, "--out", scratch / "matches.csv", workspace=None)
    run("sites", table, *read, "--out", scratch / "sites.csv", workspace=None)
    run("evaluate", table, table, *read, "--labels", labels, workspace=None)
    run("history", "no-such-record")
    return found


def _printed(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main(["-q", *map(str, arguments)])
    return printed.getvalue()


def _key_paths(value, prefix=""):
    if isinstance(value, list):
        yield from (path for item in value for path in _key_paths(item, prefix))
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield prefix + key
            yield from _key_paths(inner, f"{prefix}{key}.")


def shortfalls(released, now, path=""):
    """Each way in which a program written against `released` could fail against `now`."""
    if isinstance(released, list):
        return [f"{path}: {item} is gone" for item in released if item not in now]
    if not isinstance(released, dict):
        return [] if released == now else [f"{path} was {released!r}, and is {now!r}"]
    found = []
    for key, value in released.items():
        found += shortfalls(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"]
    if path.endswith("/parameters"):
        added = [name for name in now if name not in released and not now[name].get("optional")]
        found += [f"{path}/{name} is new, and required" for name in added]
    return found


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], text=True).strip()
    record = RELEASES / f"{commit}.json"
    assert not record.exists(), "a release's record is never replaced"
    with tempfile.TemporaryDirectory() as folder:
        _printed(["demo", Path(folder, "demo")])
        surface = surface_under_airflow(None) | {
            "commands": command_surface(),
            "settings": settings_surface(),
            "routes": route_surface(),
            "json": json_surface(Path(folder, "demo"), Path(folder)),
        }
    record.write_text(json.dumps(surface, ensure_ascii=False, indent=1, sort_keys=True) + "\n", "utf-8")
