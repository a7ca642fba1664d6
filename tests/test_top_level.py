"""The names that `import seisync` offers."""

import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import seisync
from tests.agency import schools, shifted, write_rows


def test_importing_the_package_loads_nothing_else():
    code = "import sys, seisync; print([m for m in sys.modules if m.startswith(('seisync.', 'pandas'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_no_name_can_be_overwritten_by_importing_a_module():
    assert not {module.name for module in pkgutil.iter_modules(seisync.__path__)} & set(seisync.__all__)


@pytest.mark.parametrize("name", seisync.__all__)
def test_each_name_loads_and_is_documented(name):
    value = getattr(seisync, name)
    assert (value.__name__, name in dir(seisync)) == (name, True)
    if inspect.isfunction(value):
        wanted = [f"seisync.{name}(", "Returns:", "Raises:", *inspect.signature(value).parameters]
        assert [part for part in wanted if part not in value.__doc__] == []


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="run_day"):
        _ = seisync.run_day


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = schools(12)
    write_rows(tmp_path / "schools.csv", rows)
    write_rows(tmp_path / "pois.csv", [shifted(rows[0], east_m=700), *rows[1:]])
    page = (Path(__file__).parents[1] / "docs/how-to/python.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"(?ms)^```python\n(.*?)^```", page):
        exec(example, names)
    assert (names["written"], len(names["moves"]), names["night"].exit_status) == (12, 1, 0)
    assert seisync.list_reviews(names["workspace"]) == []
    assert "工作区" in capsys.readouterr().out


def test_a_folder_does_for_a_workspace_and_text_for_a_date(tmp_path):
    folder, out = str(seisync.create_workspace(tmp_path / "shanxi", "140000").root), tmp_path / "out.csv"
    request = seisync.Request(mode="full-load", date="2026-03-01")
    file = write_rows(tmp_path / "pois.csv", schools(3))
    seisync.update_layer(folder, file, "middle_school", request, seisync.ReadOptions(crs="gcj02"))
    days = ("2026-02-28", "2026-03-01")
    assert [seisync.export_layer(folder, "middle_school", out, day) for day in days] == [0, 3]
    assert seisync.list_reviews(Path(folder)) == []
    assert seisync.verify_workspace(folder).sound
    with pytest.raises(seisync.InputError, match="as_of 2026-02-30 is no date"):
        seisync.export_layer(folder, "middle_school", out, "2026-02-30")
    with pytest.raises(seisync.InputError, match="no source"):
        seisync.run_night(folder)
    with pytest.raises(seisync.InputError, match="not a workspace"):
        seisync.decide_reviews(tmp_path, [])


def test_pyyaml_dumps_an_error_as_plain_text():
    code = """
import seisync, yaml
try:
    seisync.read_file("nowhere.csv")
except seisync.InputError as error:
    text = str(error)
assert yaml.safe_dump([text]) == yaml.dump([text]) == yaml.dump([text.english])
"""
    subprocess.run([sys.executable, "-c", code], check=True)
