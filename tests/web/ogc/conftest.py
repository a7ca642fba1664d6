import pytest

from tests.ogc_service import copy_service


@pytest.fixture(scope="module")
def service(built_once, tmp_path_factory):
    """Only for reading."""
    return copy_service(built_once, tmp_path_factory.mktemp("service"))


@pytest.fixture
def own_service(built_once, tmp_path):
    return copy_service(built_once, tmp_path)
