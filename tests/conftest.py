"""Real servers, started once for a whole test run and only if a test asks for them."""

import uuid

import pytest

from milkrun_runtime.local.kafka_server import KafkaServer
from milkrun_runtime.local.postgres_server import PostgresServer
from milkrun_runtime.local.process import scratch_folder
from milkrun_runtime.local.redis_server import RedisServer
from milkrun_runtime.local.stack import Stack
from milkrun_runtime.settings import Settings


@pytest.fixture(scope="session")
def kafka():
    with scratch_folder() as folder, KafkaServer(folder) as server:
        yield server


@pytest.fixture(scope="session")
def redis_server():
    with scratch_folder() as folder, RedisServer(folder) as server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    with PostgresServer() as server:
        yield server


@pytest.fixture(scope="session")
def new_settings(kafka, redis_server):
    """Makes settings for the shared servers, each with topics and keys of its own."""

    def make(**fields):
        own = {"prefix": f"t{uuid.uuid4().hex[:8]}.", "partitions": 2, **fields}
        return Settings(kafka=kafka.address, redis=redis_server.address, **own)

    return make


@pytest.fixture
def settings(new_settings):
    return new_settings()


@pytest.fixture(scope="session")
def stack(new_settings, tmp_path_factory):
    """The six services. Tests share it, so each makes a fleet of its own and stops nothing."""
    webhooks = {
        "MILKRUN_WEBHOOK_ADDRESSES": "http://127.0.0.1:*",
        "MILKRUN_WEBHOOK_RETRIES": "0.2,0.2,0.2",
    }
    with Stack(new_settings(), tmp_path_factory.mktemp("stack"), environment=webhooks) as running:
        yield running
