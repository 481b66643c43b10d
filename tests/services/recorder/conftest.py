import contextlib

import pytest

from milkrun_recorder import schema
from milkrun_recorder.database import Database
from milkrun_runtime.settings import Settings
from tests.services.recorder.days import Record


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/record.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(database_url):
    with contextlib.closing(Database(Settings(database=database_url))) as opened:
        schema.migrate(opened)
        yield opened


@pytest.fixture
def record(database):
    return Record(database)
