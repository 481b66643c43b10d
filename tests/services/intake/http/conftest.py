import pytest

from tests.http_api import Api


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.http)


@pytest.fixture
def fleet(api):
    return api.new_fleet()
