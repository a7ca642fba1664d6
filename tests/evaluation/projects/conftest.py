import pytest

from tests.agency import Agency
from tests.evaluation.projects.small import CENTRE, NAME


@pytest.fixture
def agency(cli, tmp_path):
    return Agency(cli, tmp_path, "[evaluation]\nsettle_s = 0", region="150000")


@pytest.fixture(scope="session")
def whole(synthetic_project):
    """The synthetic project with rows in all 85 tables, near Hohhot."""
    return synthetic_project("whole", name=NAME, centre=CENTRE)
