import pytest

from seisync.demo.evaluation_project import build_project


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """The synthetic project. Tests change copies of it only."""
    return build_project(tmp_path_factory.mktemp("sound"))
