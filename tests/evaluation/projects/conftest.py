import pytest

from seisync.demo.evaluation_project import build_project
from tests.agency import Agency
from tests.evaluation.projects.small import CENTRE, NAME


@pytest.fixture
def agency(cli, tmp_path):
    return Agency(cli, tmp_path, "[evaluation]\nsettle_s = 0", region="150000")


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """The synthetic project with rows in all 85 tables, near Hohhot."""
    return build_project(tmp_path_factory.mktemp("whole"), name=NAME, centre=CENTRE)
