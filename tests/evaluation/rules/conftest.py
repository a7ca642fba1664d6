import pytest

from seisync.demo.evaluation_project import build_project
from tests.evaluation.rules.edits import Edited


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """The synthetic project. Tests change copies of it only."""
    return build_project(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def edited(sound, tmp_path):
    return lambda *edits: Edited(sound, tmp_path, edits)
