import pytest

from tests.faults.rig import Rig
from tests.support.workers import ANY_TIMESTAMP


@pytest.fixture
def rig(broker, tmp_path):
    rig = Rig(broker.address, tmp_path, partitions=2, config=ANY_TIMESTAMP)
    yield rig
    rig.close()
