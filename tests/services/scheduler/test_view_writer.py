import pytest

from milkrun_runtime.redis import connections, views
from milkrun_scheduler.view_writer import ViewChange, ViewWriter, unknown_change


def change(value, fleet_id="fleet", **options):
    return ViewChange(fleet_id, unknown_change(0), {"routes": {"van": value}}, **options)


@pytest.fixture
def shown(settings):
    with connections.connect(settings) as client:
        yield lambda fleet="fleet": client.hget(views.fleet_key(settings, fleet, "routes"), "van")


def writer_of(settings, value, fleet_id="fleet"):
    return ViewWriter(settings, 0, 1, lambda: [change(value, fleet_id, replaces=True)])


def test_an_older_revision_never_replaces_a_newer_one(settings, shown):
    old, new = writer_of(settings, b"old"), writer_of(settings, b"new")
    old.write(1, [], {})
    new.write(3, [], {})
    old.write(2, [change(b"late")], {})
    assert (shown(), old.superseded, new.superseded) == (b"new", True, False)


def test_a_view_that_missed_a_change_is_rebuilt(settings, shown):
    writer = writer_of(settings, b"whole")
    writer.write(1, [], {})
    writer.write(2, [change(b"part")], {})
    assert shown() == b"part"
    with connections.connect(settings) as client:
        client.hset(views.shared_key(settings, "partitions"), "0", 1)
    writer.write(2, [], {})
    assert shown() == b"whole"


def test_a_rebuild_drops_a_fleet_that_no_longer_exists(settings, shown):
    writer_of(settings, b"1", "gone").write(1, [], {})
    writer_of(settings, b"2").write(2, [], {})
    assert (shown("gone"), shown()) == (None, b"2")
