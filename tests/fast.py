"""The pytest plugin of `make test-fast`, which leaves out what needs a server or takes long."""

import pytest

from milkrun_runtime.local.process import Child

SERVER_FIXTURES = {"kafka", "redis_server", "browser"}
# Files that run whole programs or thousands of random cases. `make test` runs them.
LONG_FILES = (
    "benchmarks/test_main.py",
    "local/test_up.py",
    "release/test_manual.py",
    "splitting/test_solving.py",
    "test_careless.py",
    "test_contract.py",
    "test_crashes.py",
    "test_random_problems.py",
    "test_real_osrm.py",
    "test_restoring.py",
)


def _is_left_out(item):
    return SERVER_FIXTURES.intersection(item.fixturenames) or any(map(item.path.match, LONG_FILES))


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=list(filter(_is_left_out, items)))
    items[:] = [item for item in items if not _is_left_out(item)]


@pytest.fixture(scope="session", autouse=True)
def no_servers():
    """Every server is a `Child`, so a test that starts one of its own is skipped right there."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Child, "start", lambda child: pytest.skip("it starts a server"))
        yield
