"""The operation's accounts notice each kind of fault that they count."""

from dataclasses import replace

import pytest

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import SubmitOrder
from milkrun.model import Window
from milkrun_loadtest.benchmarks.operation import grocer
from milkrun_loadtest.benchmarks.operation.ledger import (
    OVERBOOKED,
    UNACCOUNTED,
    UNANNOUNCED,
    Ledger,
)

SCENARIO = grocer.weeks(vans=6, days=7, orders_a_day=1)


def same(each):
    return each


@pytest.mark.parametrize(
    ("told", "shown", "copies", "day", "faults"),
    [
        (same, same, 1, 0, set()),
        (same, same, 0, 0, {UNACCOUNTED}),
        (same, same, 2, 0, {UNACCOUNTED}),
        (same, same, 1, 20, {UNACCOUNTED}),
        (lambda r: replace(r, vehicle=""), same, 0, 0, {UNACCOUNTED}),
        (lambda r: replace(r, promise=Window(0, 1)), same, 1, 0, {UNANNOUNCED}),
        (lambda r: replace(r, changed=replace(r.order, load=(81,))), same, 1, 0, {OVERBOOKED}),
        (same, lambda r: replace(r, returned=r.returned + grocer.DAY), 1, 0, {OVERBOOKED}),
    ],
)
def test_a_fault_is_counted(told, shown, copies, day, faults):
    dispatcher, ledger, order = Dispatcher(SCENARIO.fleet), Ledger(SCENARIO), SCENARIO.orders[0]
    dispatcher.handle(SubmitOrder(order), 0.0)
    [route] = map(shown, dispatcher.booked_routes())
    ledger.notice(told(dispatcher.order(order.id)))
    ledger.booked_route(route)
    ledger.take_stock(day, [route] * copies)
    assert {kind for kind, found in ledger.faults.items() if found} == faults
