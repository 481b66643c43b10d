import random
import threading
from types import SimpleNamespace

import pytest

from milkrun_scheduler.inbox import MAX_BYTES, Inbox


def log_of(fleets):
    return [
        SimpleNamespace(offset=n, key=f.encode(), value=b"", headers=[])
        for n, f in enumerate(fleets)
    ]


def test_a_quiet_fleet_does_not_wait_behind_a_busy_one():
    inbox = Inbox(0, {}, threading.Event())
    inbox.add(log_of("a" * 1_000 + "b"))
    assert [inbox.take()[0] for _ in range(3)] == ["a", "b", "a"]


def test_it_fills_up():
    inbox = Inbox(0, {}, threading.Event())
    inbox.add([SimpleNamespace(offset=0, key=None, value=bytes(MAX_BYTES), headers=[])])
    assert inbox.full
    inbox.take()
    assert not inbox.full


@pytest.mark.parametrize("seed", range(50))
def test_through_any_crashes_each_event_is_committed_once_and_in_its_fleets_order(seed):
    chance = random.Random(seed)
    log = log_of(chance.choices("abc", weights=(8, 2, 1), k=60))
    position, committed = (0, {}), []
    while len(committed) < len(log):
        inbox, taken = Inbox(*position, threading.Event()), []
        while chance.random() > 0.1:
            start = max(0, inbox.next_offset - chance.randrange(3))
            inbox.add(log[start : start + chance.randrange(20)])
            taken += filter(None, (inbox.take() for _ in range(chance.randrange(4))))
            if chance.random() < 0.5:
                position, committed, taken = inbox.position(), committed + taken, []
    for fleet in "abc":
        expected = [record for record in log if record.key == fleet.encode()]
        assert [record for name, record in committed if name == fleet] == expected
