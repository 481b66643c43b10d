import pytest

from tests.live_fleets import client_of, new_fleet


@pytest.fixture(scope="module")
def client(stack):
    with client_of(stack) as connected:
        yield connected


@pytest.fixture
def fleet_id(client):
    """Two vans, 1,000 apart, with no solver to move their orders about."""
    fleet = new_fleet()
    client.create_fleet(fleet, search_time=0)
    return fleet.id
