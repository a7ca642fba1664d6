from functools import cache

import pytest

from seisync.demo.evaluation_project import build_project
from seisync.evaluation.rules import archive
from tests.evaluation.rules.edits import Edited

_read_once = cache(archive._read)


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """The synthetic project. Tests change copies of it only."""
    return build_project(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def edited(sound, tmp_path, monkeypatch):
    # The sound project's workbooks never change, so they are parsed once for all the cases.
    read = archive._read
    monkeypatch.setattr(
        archive, "_read", lambda path: (_read_once if path.is_relative_to(sound.archive) else read)(path)
    )
    return lambda *edits: Edited(sound, tmp_path, edits)
