"""Sell delivery slots at a checkout: show what is open, hold one, book it, and change it."""

import os
import time
import uuid
from datetime import UTC, datetime, timedelta

from milkrun.client import CallError, Client
from milkrun.model import Fleet, Order, Place, Policy, Roster, Shift, Slot, Task, Vehicle, Window
from milkrun.travel import Euclidean

depot = Place(0, 0)
van = Vehicle("van-1", depot, depot, capacity=(10,), roster=Roster((Shift("07:30", "13:00"),)))
fleet = Fleet(
    (van,),
    Euclidean(speed=10),
    id=f"grocer-{uuid.uuid4().hex[:6]}",
    time_zone="Europe/Berlin",
    policy=Policy(day_length=timedelta(days=1), max_hold=timedelta(minutes=15)),
    slots=(
        Slot("08:00", "10:00", cutoff=timedelta(hours=10)),
        Slot("10:00", "12:00", cutoff=timedelta(hours=10)),
    ),
)

# The van has room for one of these on each day.
first = Order("basket-1", Task(Place(3000, 4000), service=300), load=(6,))
second = Order("basket-2", Task(Place(0, 2000), service=300), load=(6,))
monday = datetime.now(UTC).date() + timedelta(days=14 - datetime.now(UTC).weekday())
dates = Window(monday, monday + timedelta(days=1))

with Client(os.environ.get("MILKRUN_INTAKE", "127.0.0.1:50051")) as client:
    client.create_fleet(fleet)
    frame = client.frame(fleet.id)

    def shown(slot):
        return f"{frame.datetime(slot.earliest):%a %H:%M}"

    def open_slots(order):
        offers = client.slots(fleet.id, order, dates)
        print(f"open for {order.id}: {', '.join(shown(offer.slot) for offer in offers)}")
        return [offer.slot for offer in offers]

    slots = open_slots(first)
    held = client.hold(fleet.id, first, slots[0], seconds=timedelta(minutes=10))
    print(f"held for {held.lapses - held.time:.0f} s")

    # The hold takes Monday's room, so a customer who still saw Monday as open is turned down.
    open_slots(second)
    too_late = client.hold(fleet.id, second, slots[1])
    print(f"{second.id}: accepted={too_late.accepted}, reason={too_late.reason}")

    booked = client.submit(fleet.id, first, slots[0])
    print(f"{first.id}: booked for {shown(booked.promise)} on {booked.vehicle}")

    # This customer never pays.
    client.hold(fleet.id, second, slots[2], seconds=1)
    while client.order(fleet.id, second.id).status.is_open:
        time.sleep(0.2)
    print(f"{second.id}: the hold has lapsed")

    [effect] = client.change_order(fleet.id, first.id, slot=slots[3], dry_run=True).orders
    print(f"{effect.order_id} would be {effect.kind} for {shown(effect.promise)}")
    client.change_order(fleet.id, first.id, slot=slots[3])
    open_slots(second)

    client.submit(fleet.id, second, slots[0])
    try:
        client.change_order(fleet.id, second.id, slot=slots[2])
    except CallError as refusal:
        print(f"{second.id} stays where it is: {refusal.code.name}")
