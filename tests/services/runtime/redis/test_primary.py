"""Each user of Redis, through a failover."""

import asyncio
import dataclasses
import time
from types import SimpleNamespace

import pytest

from milkrun import v1
from milkrun.client import CallError
from milkrun_intake.subscription import Subscription
from milkrun_runtime.redis import connections, views
from milkrun_runtime.redis.fleets import Fleets
from milkrun_runtime.redis.mirror import Mirror, Shown
from milkrun_scheduler.view_writer import ViewChange, ViewWriter, unknown_change
from tests.waiting import eventually


class Scheduler:
    """Writes the view of fleets that have nothing but a revision."""

    def __init__(self, settings):
        self.revision, self.fleets = 0, set()
        self.writer = ViewWriter(settings, 0, 1, lambda: map(self._whole, self.fleets))

    def change(self, fleet_id):
        self.revision += 1
        self.fleets.add(fleet_id)
        self.writer.write(self.revision, map(self._whole, self.fleets), {})

    def audit_until(self, condition):
        eventually(lambda: self.writer.write(self.revision, [], {}) or condition())

    def _whole(self, fleet_id):
        head = {"revision": b"%d" % self.revision, "clock": b"", "settings": b""}
        return ViewChange(fleet_id, unknown_change(self.revision), {"head": head}, replaces=True)


@pytest.fixture
def run():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture
def client(settings, run):
    client = connections.connect_async(settings)
    yield client
    run(client.aclose())


@pytest.fixture
def shown(client, settings, run):
    """A fleet's revision as a reader gets it, or the status of the refusal."""

    def read(fleet_id):
        try:
            return run(views.ViewReader(client, settings).routes(fleet_id)).revision
        except CallError as error:
            return error.code.name

    return read


async def until(condition):
    deadline = time.monotonic() + 60
    while not await condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.05)


def test_the_writer_and_a_reader_leave_a_demoted_primary(pair, settings, shown):
    scheduler = Scheduler(settings)
    scheduler.change("north")
    assert shown("north") == 1
    pair.replicate()
    pair.demote()
    scheduler.change("north")
    assert shown("north") == "UNAVAILABLE"  # for the address still leads to the old server
    pair.promote()
    scheduler.audit_until(lambda: shown("north") == 2)


def test_a_replica_that_lagged_is_not_read_until_it_is_rebuilt(pair, settings, shown, client, run):
    scheduler = Scheduler(settings)
    scheduler.change("north")
    pair.let_the_replica_lag()
    scheduler.change("south")
    assert shown("north") == shown("south") == 2
    pair.fail_over()
    assert shown("north") == shown("south") == "UNAVAILABLE"
    with pytest.raises(CallError, match="UNAVAILABLE"):
        run(views.ViewReader(client, settings).fleet_ids())
    scheduler.audit_until(lambda: shown("north") != "UNAVAILABLE")
    assert (shown("north"), shown("south"), shown("east")) == (2, 2, "NOT_FOUND")


def test_a_listing_that_spans_a_failover_misses_no_order(pair, settings, client, run):
    scheduler, reader = Scheduler(settings), views.ViewReader(client, settings)
    scheduler.change("north")
    names = {str(number) for number in range(3 * views.PAGE)}
    records = {name: v1.StateRecord(order={"order": {"id": name}}) for name in names}
    stored = {name: record.SerializeToString() for name, record in records.items()}
    key = views.fleet_key(settings, "north", "orders")
    pair.primary.hset(key, mapping=stored)
    page = run(reader.orders("north"))
    listed = list(page.records)
    # An intake of version 0.1 passes a token to Redis as it is, which ignores the upper bits.
    _, direct = pair.primary.hscan(key, int(page.next_page_token), count=views.PAGE)
    assert len(direct) == len(run(reader.orders("north", page.next_page_token)).records)
    pair.replicate()
    pair.fail_over()
    pair.primary.delete(views.shared_key(settings, "servers"))
    while page.next_page_token:
        page = run(reader.orders("north", page.next_page_token))
        listed += page.records
    assert {record.order.id for record in listed} == names


def test_a_view_that_the_released_scheduler_has_moved_on_is_believed(pair, settings, shown):
    Scheduler(settings).change("north")
    pair.primary.hset(views.shared_key(settings, "partitions"), "0", 2)
    pair.replicate()
    pair.fail_over()
    assert shown("north") == 1


def test_a_user_who_may_not_ask_for_info_still_follows_the_primary(pair, settings, run):
    for _ in range(2):
        pair.primary.execute_command("ACL SETUSER modest on >word ~* &* +@all -@dangerous")
        pair.fail_over()
        pair.replicate()
    modest = dataclasses.replace(settings, redis_username="modest", redis_password="word")
    scheduler = Scheduler(modest)
    scheduler.change("north")
    pair.fail_over()
    scheduler.change("north")
    revisions = views.shared_key(settings, "partitions")
    scheduler.audit_until(lambda: pair.primary.hget(revisions, "0") == b"2")

    async def read():
        async with connections.connect_async(modest) as client:
            return (await views.ViewReader(client, modest).routes("north")).revision

    assert run(read()) == 2


def test_a_quotes_reply_is_not_left_on_a_demoted_primary(pair, settings):
    scheduler, replies = Scheduler(settings), v1.Replies(replies=[v1.Reply(call_id="quote")])
    scheduler.change("north")
    pair.fail_over()
    with pair.primary.pubsub() as intake:
        intake.subscribe(views.reply_channel(settings, "intake"))
        assert intake.get_message(timeout=60)["type"] == "subscribe"
        scheduler.writer.reply({"intake": replies})
        scheduler.audit_until(lambda: (got := intake.get_message()) and got["data"])


@pytest.mark.parametrize("chatter", [False, True], ids=["quiet", "busy"])
def test_a_subscription_moves_and_reports_the_gap(pair, client, run, chatter):
    async def scenario():
        heard, gaps, old = [], [], pair.primary
        subscription = Subscription(client, "news", heard.append, lambda: gaps.append(None))
        await subscription.live.wait()
        pair.demote()

        async def lost():
            if chatter:
                old.publish("news", "old")
            return not subscription.live.is_set()

        await until(lost)
        pair.promote()
        await subscription.live.wait()
        pair.primary.publish("news", "new")
        await until(lambda: asyncio.sleep(0, b"new" in heard))
        subscription.close()
        return len(gaps)

    assert run(asyncio.wait_for(scenario(), 90)) == 3


class Table:
    """As much of a stream as a mirror uses."""

    recovered, assignments = True, 0

    def __init__(self):
        self._rows = {}

    def owns(self, fleet):
        return True

    def rows(self):
        return [(*name, row) for name, row in self._rows.items() if row]

    def put(self, fleet, key, row):
        self._rows[fleet, key] = row
        self.on_stored({(fleet, key): row})


def test_a_mirror_mends_what_a_replica_missed_and_forgets_no_row(pair, settings, client, run):
    scheduler, table = Scheduler(settings), Table()
    scheduler.change("north")

    async def scenario():
        fleets = Fleets(views.ViewReader(client, settings))
        mirror = Mirror("rows", table, lambda row: row.shown, fleets, client, settings)
        keeping = asyncio.create_task(mirror.keep_current())

        async def put(fleet_id, key, version):
            shown = Shown(version, b"%s%d" % (key.encode(), version))
            epoch = (await fleets.get(fleet_id)).epoch
            table.put(fleet_id, key, SimpleNamespace(epoch=epoch, shown=shown))

        async def showing(*expected):
            async def all_there():
                scheduler.writer.write(scheduler.revision, [], {})
                found = [await mirror.read(await fleets.get(name)) for name in scheduler.fleets]
                return sorted(row for rows in found for row in rows) == list(expected)

            await until(all_there)

        await put("north", "a", 1)
        await put("north", "b", 1)
        await showing(b"a1", b"b1")
        pair.let_the_replica_lag()
        scheduler.change("south")
        await put("north", "a", 2)
        await put("south", "c", 1)
        table.put("north", "b", None)
        await showing(b"a2", b"c1")
        pair.fail_over()
        await showing(b"a2", b"c1")
        keeping.cancel()

    run(scenario())
