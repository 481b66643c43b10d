"""A fortnight that is booked full: how quickly the core answers, and how large a scheduler is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from time import process_time

from milkrun.client import Client, Clock
from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import CancelOrder, Event, SubmitOrder, Tick
from milkrun.dispatch.records import Decision
from milkrun.dispatch.refusal import Refused
from milkrun.model import Fleet, Order, Window
from milkrun.model.calendar import Calendar
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.operation import grocer
from milkrun_loadtest.benchmarks.operation.measures import milliseconds
from milkrun_runtime.local.stack import private_stack

ORDERS, VANS, ROUNDS = 15_000, 60, 300
TARGETS = {"What is open in 7 days of 12 slots": 100, "A booking": 50, "A cancellation": 50}
SLOTS, BOOKING, CANCELLATION = TARGETS


def _sizes(bench: Bench) -> tuple[Fleet, int]:
    return grocer.fleet_of(3 if bench.options.quick else VANS, 14), bench.count(ORDERS)


def _customers(fleet: Fleet, wanted: int) -> Iterator[Order]:
    """Enough of them for `wanted` bookings, even if half are turned away."""
    chance, calendar = Random(0), Calendar(fleet)
    for number in range(2 * wanted):
        slot = grocer.some_slot(chance, calendar, 1 + number % grocer.DAYS_AHEAD)
        yield grocer.basket(chance, f"o{number}", slot)


def answers(bench: Bench) -> Tables:
    (fleet, wanted), chance = _sizes(bench), Random(1)
    dispatcher, calendar = Dispatcher(fleet), Calendar(fleet)
    seconds: dict[str, list[float]] = {kind: [] for kind in TARGETS}

    @contextmanager
    def timing(kind: str) -> Iterator[None]:
        began = process_time()
        yield
        seconds[kind].append(process_time() - began)

    def tell(event: Event) -> None:
        """With all the work that the event leaves for later ticks."""
        dispatcher.handle(event, 0.0)
        while dispatcher.next_wake() == 0.0:
            dispatcher.handle(Tick(), 0.0)
        dispatcher.changes()

    def is_booked(order_id: str) -> bool:
        record = dispatcher.order(order_id)
        return record is not None and record.status.is_open

    booked: list[str] = []
    for order in _customers(fleet, wanted):
        tell(SubmitOrder(order))
        booked += [order.id] * is_booked(order.id)
        if len(booked) == wanted:
            break
    else:
        bench.faults.append(f"only {len(booked):,} of {wanted:,} orders could be booked")
    offered, rounds = 0, bench.count(ROUNDS)
    for number in range(rounds):
        order, first = grocer.basket(chance, f"late-{number}"), chance.randint(1, 8)
        dates = Window(calendar.start_of(first), calendar.start_of(first + 7) - 1)
        try:
            with timing(SLOTS):
                offers = dispatcher.open_slots(order, dates, 0.0)
        except Refused as refused:
            bench.faults.append(f"the slots of {order.id} were refused: {refused.detail}")
            continue
        offered += len(offers)
        slot = chance.choice(offers).slot if offers else None
        with timing(BOOKING):
            tell(SubmitOrder(order, slot))
        leaving = booked.pop(chance.randrange(len(booked)))
        with timing(CANCELLATION):
            tell(CancelOrder(leaving))
        if is_booked(leaving) or (slot and not is_booked(order.id)):
            bench.faults.append(f"{order.id} was not booked, or {leaving} was not cancelled")
    yield ResultTable(
        f"Processor time with {dispatcher.open_orders:,} orders booked over 14 days, {rounds} times"
        f" each. On average {offered / rounds:.0f} slots were open.",
        ["Call", "p50", "p99", "Slowest", "Target for p99"],
        (
            [kind, *(milliseconds(seconds[kind], p) for p in (50, 99, 100)), f"{target} ms"]
            for kind, target in TARGETS.items()
            if seconds[kind]
        ),
    )


def memory(bench: Bench) -> Tables:
    fleet, wanted = _sizes(bench)
    customers, booked = _customers(fleet, wanted), 0
    with private_stack() as stack, Client(stack.address(), timeout=120) as client:
        [scheduler] = stack.services["scheduler"]
        empty = _megabytes(scheduler.pid, "VmRSS")
        client.create_fleet(fleet, clock=Clock(0.0))
        while batch := [order for _, order in zip(range(wanted - booked), customers, strict=False)]:
            outcomes = client.submit_many(fleet.id, batch)
            bench.faults.extend(
                [str(each) for each in outcomes if not isinstance(each, Decision)][:9]
            )
            booked += sum(isinstance(each, Decision) and each.accepted for each in outcomes)
        week = Window(0.0, 8 * grocer.DAY)
        client.slots(fleet.id, grocer.basket(Random(0), "asking"), week)
        full, peak = (_megabytes(scheduler.pid, name) for name in ("VmRSS", "VmHWM"))
    if booked < wanted:
        bench.faults.append(f"only {booked:,} of {wanted:,} orders could be booked")
    yield ResultTable(
        f"The resident memory of a scheduler that books {booked:,} orders over 14 days.",
        ["Before", "After", "Peak", "Target"],
        [[empty, full, peak, "under 500 MB"]],
    )


def _megabytes(pid: int, name: str) -> str:
    [kilobytes] = re.findall(rf"{name}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return f"{int(kilobytes) / 1024:.0f} MB"
