"""The tables, the queue and the backup together, over a topic in memory that can fail."""

import contextlib
import random
import time
from collections import Counter

from kafka.errors import KafkaError

from milkrun import v1
from milkrun_recorder import tables
from milkrun_recorder.following import Cursor
from milkrun_recorder.webhooks import backup, lease, queueing
from milkrun_recorder.webhooks.backup import WebhookBackup
from milkrun_recorder.webhooks.lease import SenderLease
from milkrun_recorder.webhooks.notices import KINDS, sequence_of
from milkrun_recorder.webhooks.outbox import CALLS_AT_ONCE, Outbox, WebhookAttempt
from milkrun_recorder.webhooks.topic import QUEUED, KnownWebhooks, WebhookKey
from milkrun_recorder.writer import Writer

LIFE, HOOK = 1_700_000_000_000, "wh_1"
ARRIVED, FAILED = WebhookAttempt(), WebhookAttempt("HTTP 500")


class TopicInMemory:
    """With `room`, it takes only so many more records and then fails."""

    def __init__(self):
        self.log, self.room = [], None

    def write(self, records):
        records = list(records)
        self.log += records[: self.room]
        if self.room is not None:
            raise KafkaError

    def catch_up(self):
        known = KnownWebhooks()
        for key, value in self.log:
            known.take(key, value)
        return known

    def notices_of(self, webhook_ids):
        held = {key: value for key, value in dict(self.log).items() if value is not None}
        return {key: value for key, value in held.items() if key.part not in ("", QUEUED)}


class HookedFleet:
    """One fleet with one webhook. Of its history, `records`, the first `written` are in SQL."""

    def __init__(self, database, pauses=(0, 0)):
        self.database, self.topic = database, TopicInMemory()
        self.outbox, self.backup = Outbox(database, pauses), WebhookBackup(database, self.topic)
        self.records, self.written, self.arrived = [], 0, []
        fleet = {"id": "north", "travel": {"euclidean": {}}}
        self.record(fleet={"kind": "FLEET_ENTRY_KIND_OPENED", "fleet": fleet})
        webhook = v1.Webhook(id=HOOK, kinds=set(KINDS.values()))
        stored = v1.StoredWebhook(fleet_id="north", webhook=webhook, start=sequence_of(Cursor()))
        self.topic.write([(WebhookKey("north", HOOK), stored.SerializeToString())])

    def record(self, age=0, **body):
        version = len(self.records)
        entry = v1.Entry(id=f"{version}.0", version=version, body=body)
        where = {"fleet_id": "north", "life": LIFE, "clock": {"unix_time": LIFE / 1000}}
        self.records.append(v1.HistoryRecord(entry=entry, unix_time=time.time() - age, **where))
        return sequence_of(Cursor(LIFE, version, 0))

    def tell(self, order_id, kind="ACCEPTED", age=0, **fields):
        order = {"id": order_id, "task": {"place": {}}}
        step = {"kind": f"ORDER_ENTRY_KIND_{kind}", "status": "ORDER_STATUS_PLANNED", **fields}
        return self.record(age, order={"order_id": order_id, "order": order, **step})

    def ingest(self, most=None):
        records = self.records[self.written :][:most]
        with self.database.writing() as connection:
            Writer(self.database, connection).write(records)
        self.written += len(records)

    def queue(self):
        return queueing.queue_notices(self.database, self.topic.catch_up().webhooks)

    def keep(self):
        return self.backup.step(self.topic.catch_up())

    def due(self):
        return [stored for _, stored in self.outbox.due(self.topic.catch_up().webhooks, {})]

    def send(self, answer=lambda stored: ARRIVED):
        attempts = [(HOOK, stored, answer(stored)) for stored in self.due()]
        self.arrived += [each.data.sequence for _, each, made in attempts if made == ARRIVED]
        self.outbox.settle(attempts)
        return bool(attempts)

    def empty(self):
        with self.database.writing() as connection:
            for table in tables.metadata.tables.values():
                connection.execute(table.delete())
        self.written = 0

    def settle(self, answer=lambda stored: ARRIVED):
        self.ingest()
        while self.keep() | self.queue() | self.send(answer):
            pass
        while self.keep():
            pass

    def undelivered(self, set_aside=None):
        return [each.data.sequence for each in self.outbox.page(HOOK, set_aside, "", 1_000)]


def test_whatever_is_lost_and_whenever_every_notice_arrives_in_its_orders_turn(
    database, monkeypatch
):
    monkeypatch.setattr(backup, "BATCH", 3)
    monkeypatch.setattr(queueing, "BATCH", 4)
    for seed in range(4):
        chance, fleet, told = random.Random(seed), HookedFleet(database, [0] * 1_000), {}
        fleet.empty()
        for _ in range(120):
            match chance.choices(range(7), (6, 4, 4, 4, 4, 1, 1))[0]:
                case 0:
                    order_id = chance.choice("abcd")
                    told[fleet.tell(order_id)] = order_id
                case 1:
                    fleet.ingest(chance.randint(1, 20))
                case 2:
                    fleet.queue()
                case 3:
                    fleet.keep()
                case 4:
                    fleet.send(lambda stored, chance=chance: chance.choice((ARRIVED, FAILED)))
                case 5:
                    fleet.empty()
                case 6:
                    fleet.topic.room = chance.randint(0, 2)
                    with contextlib.suppress(KafkaError):
                        fleet.keep()
                    fleet.topic.room = None
        fleet.settle()
        first = list(dict.fromkeys(fleet.arrived))
        assert sorted(first, key=told.get) == sorted(told, key=told.get), seed

        before = len(fleet.arrived)
        fleet.empty()
        fleet.settle()
        assert (fleet.arrived[before:], fleet.topic.notices_of({HOOK})) == ([], {}), seed


def test_a_notice_is_set_aside_after_its_attempts_survives_a_rebuild_and_can_be_sent_again(
    database,
):
    fleet, tried = HookedFleet(database), Counter()
    refused, after, other = fleet.tell("a"), fleet.tell("a", "SERVED"), fleet.tell("b")

    def answer(stored):
        tried[stored.data.sequence] += 1
        return FAILED if stored.data.sequence == refused else ARRIVED

    fleet.settle(answer)
    assert (fleet.arrived, tried[refused]) == ([other, after], 3)
    fleet.empty()
    fleet.settle(answer)
    (kept,) = fleet.outbox.page(HOOK, True, "", 10)
    assert (kept.notice.attempts, kept.notice.failure, tried.total()) == (3, "HTTP 500", 5)

    assert fleet.outbox.resend(HOOK, [other]) == 0
    assert fleet.outbox.resend(HOOK, [refused]) == 1
    assert fleet.outbox.is_resending(HOOK)
    fleet.keep()
    assert not fleet.outbox.is_resending(HOOK)
    fleet.empty()
    fleet.settle()
    assert (fleet.arrived, fleet.undelivered()) == ([other, after, refused], [])


def test_a_failure_holds_back_its_own_order_alone_until_the_pause_is_over(database):
    fleet = HookedFleet(database, pauses=[3_600])
    held = [fleet.tell("a"), fleet.tell("a", "AT_RISK")]
    others = [fleet.tell(f"other-{n}") for n in range(3 * CALLS_AT_ONCE)]
    fleet.settle(lambda stored: FAILED if stored.data.order_id == "a" else ARRIVED)
    held.append(fleet.tell("a", "SERVED"))
    fleet.settle()
    assert (fleet.arrived, fleet.undelivered(set_aside=False)) == (others, held)
    assert fleet.outbox.backlog()[0] == fleet.outbox.resend(HOOK, None) == 3
    fleet.settle()
    assert fleet.arrived == others + held


def test_only_the_steps_that_a_customer_is_told_of_make_notices(database):
    fleet = HookedFleet(database)
    for kind in ("HELD", "HOLD_ENDED", "FOUND", "MOVED", "CHANGED", "CONFIRMED"):
        fleet.tell("a", kind)
    fleet.tell("a", "SERVED", part="a#1")
    wanted = [fleet.tell("a", "ON_THE_WAY", part="a#2"), fleet.tell("a", "SERVED")]
    fleet.settle()
    assert fleet.arrived == wanted


def test_a_notice_that_was_set_aside_is_dropped_after_its_time(database):
    fleet = HookedFleet(database)
    fleet.tell("a", age=backup.KEPT_SECONDS + 60)
    recent = fleet.tell("b")
    fleet.settle(lambda stored: WebhookAttempt("HTTP 410", gone=True))
    fleet.backup = WebhookBackup(database, fleet.topic)
    fleet.settle()
    assert fleet.undelivered() == [key.part for key in fleet.topic.notices_of({HOOK})] == [recent]


def test_a_deleted_fleets_webhook_sends_what_waits_and_then_leaves_nothing(database):
    fleet = HookedFleet(database, pauses=[3_600])
    last = fleet.tell("a")
    fleet.record(fleet={"kind": "FLEET_ENTRY_KIND_DELETED"})
    fleet.tell("of the next fleet")
    fleet.settle(lambda stored: FAILED)
    fleet.empty()
    fleet.settle()
    fleet.settle()
    assert fleet.arrived == [last]
    assert (set(dict(fleet.topic.log).values()), backup.cursors_in(database)) == ({None}, {})


def test_one_copy_at_a_time_holds_the_lease(database, monkeypatch):
    def holders(*names):
        copies = {name: SenderLease(database, name) for name in names}
        for each in copies.values():
            each.renew()
        return [name for name, each in copies.items() if each.held]

    monkeypatch.setattr(lease, "LEASE_SECONDS", 3_600)
    assert holders("a", "b") == holders("b", "a") == ["a"]
    SenderLease(database, "a").give_up()
    assert holders("b", "a") == ["b"]
    later = time.time() + 3_601
    monkeypatch.setattr(lease.time, "time", lambda: later)
    assert holders("a", "b") == ["a"]
