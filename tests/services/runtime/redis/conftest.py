import pytest

from milkrun_runtime.settings import Settings
from tests.services.runtime.redis.failover import Pair


@pytest.fixture
def pair(tmp_path):
    with Pair(tmp_path) as running:
        yield running


@pytest.fixture
def settings(pair):
    return Settings(redis=pair.address, partitions=1)
