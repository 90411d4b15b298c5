import pytest

from tests.support.secured import secured_broker


@pytest.fixture(scope="session")
def secured(tmp_path_factory):
    with secured_broker(tmp_path_factory.mktemp("secured")) as secured:
        yield secured
