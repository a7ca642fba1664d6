import sys
import threading
from importlib import import_module

import pytest

from seisync.lazy import deferring


@pytest.mark.parametrize("name", ["matching", "pipeline", "quality", "reading", "sources"])
def test_a_lazy_package_gives_all_its_names_and_no_others(name):
    package = import_module(f"seisync.{name}")
    assert all(hasattr(package, it) and it in dir(package) for it in package.__all__)
    assert not hasattr(package, "misspelt")


def test_a_deferred_module_is_loaded_when_its_importer_first_uses_it(tmp_path, monkeypatch):
    (tmp_path / "bulky").mkdir()
    (tmp_path / "bulky" / "__init__.py").touch()
    (tmp_path / "bulky" / "slow.py").write_text("ANSWER = 42")
    (tmp_path / "uses_bulky.py").write_text("from bulky import slow")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    with deferring("bulky.slow"):
        assert "bulky.slow" not in sys.modules
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    with deferring("bulky.slow"):
        user = import_module("uses_bulky")
    assert "bulky.slow" not in sys.modules
    assert user.slow.ANSWER == sys.modules["bulky.slow"].ANSWER == 42
