"""Rests that the driving time calls for. A break that is long enough counts as one.

A driver rests on reaching the limit, wherever that is. Resting sooner gains nothing, unless the
vehicle would have to wait anyway: so the one choice at each stop is whether it `pauses` on arrival.
The clock logs the rests in `routes.halts`.
"""

from math import inf

from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    LABELS,
    MOST_HALTS,
    TOLERANCE,
    Array,
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import Fields, ModelWriter, RouteRule, VehicleSource
from milkrun.routing.kernels.rules.breaks import break_opening
from milkrun.routing.kernels.rules.traffic import arrive, driven_in_traffic
from milkrun.routing.kernels.rules.windows import opening
from milkrun.routing.kernels.rules.work_time import work_time


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if source.vehicle.rest_after < inf:
        vehicle["rest_after"], vehicle["rich"] = source.vehicle.rest_after, True
        vehicle["rest_time"], vehicle["unrested"] = (
            source.vehicle.rest_time,
            source.progress.unrested,
        )


@kernel
def drive_with_rests(
    model: Model,
    routes: Routes,
    tour: int,
    position: int,
    first: int,
    last: int,
    now: float,
    unrested: float,
) -> tuple[float, float, float, bool, float]:
    """As `rest_on_leg`, with rests among the breaks. Also returns `unrested` on arrival."""
    vehicle, stop, verdict = model.vehicles[tour], routes.timing[position], routes.verdict[0]
    driving, pauses, index = stop.leg_time, stop.pauses, first
    waited, in_time = 0.0, True
    while True:
        routes.state[0].work += 4
        arrival = arrive(model, now, driving)
        tired = now + max(0.0, vehicle.rest_after - unrested)
        if arrival <= tired + TOLERANCE or driving == inf:
            tired = inf
        stands = min(arrival, tired)
        rests = index == last
        if rests and tired == inf:
            if not pauses:
                return now, driving, waited, in_time, unrested + arrival - now
            pauses = False
        start, closes, length = stands, inf, vehicle.rest_time
        if not rests:
            opens, closes = break_opening(model, tour, index, now)
            duration = model.breaks[tour, index].duration
            counts = duration >= vehicle.rest_time
            # Where a rest would run into the break, the driver may do better to wait for it.
            rests = tired < opens and (opens >= tired + length or not counts)
            rests = rests and tired + length <= closes
            if not rests:
                late = min(stands, closes - TOLERANCE) if counts and index + 1 == last else opens
                start, length = max(opens, late), duration
                stands = min(stands, start)
        if rests:
            if verdict.halts == MOST_HALTS:
                return now, driving, waited, False, unrested
            halt = routes.halts[verdict.halts]
            halt.set_off, halt.arrival, halt.start, halt.end = now, start, start, start + length
            halt.position = position
            verdict.halts += 1
        else:
            rest = routes.rests[index]
            rest.set_off, rest.arrival, rest.start, rest.end = now, stands, start, start + length
            rest.closes = closes
            in_time = in_time and start <= closes and not stop.heavy & model.breaks[tour, index].bit
            index += 1
        driven = driven_in_traffic(model.traffic, model.settings[0].periods, now, stands)
        driving = max(0.0, driving - driven)
        unrested = 0.0 if length >= vehicle.rest_time else unrested + stands - now
        waited += start - stands
        now = start + length


@inlined
def _room_for(labels: Array, misses: float, time: float, unrested: float, rests: int) -> int:
    """The slot for a new label: that of one which it beats. None if another is at least as good."""
    room, latest = 0, -inf
    for slot in range(LABELS):
        old = labels[slot]
        no_worse = old.time <= time and old.unrested <= unrested and old.rests <= rests
        if old.misses < misses or (old.misses == misses and no_worse):
            return LABELS
        beaten = time <= old.time and unrested <= old.unrested and rests <= old.rests
        if old.misses > misses or beaten:
            old.misses = old.time = inf
        if old.time > latest:
            room, latest = slot, old.time
    return room if time < latest or latest == inf else LABELS


@kernel
def _place_rests(model: Model, routes: Routes, tour: int, size: int) -> None:
    """Choose the pauses, and the leg of each break, that keep all windows and end the tour soonest.

    As in `breaks.py`, but with several labels for each number of breaks taken: one may be sooner,
    and another better rested.
    """
    vehicle, labels = model.vehicles[tour], routes.labels
    for position in range(size + 2):
        for taken in range(vehicle.breaks + 1):
            for slot in range(LABELS):
                labels[position, taken, slot].misses = inf
    label = labels[0, 0, 0]
    label.time = max(vehicle.ready, routes.timing[0].floor)
    label.unrested, label.misses, label.rests = vehicle.unrested, 0.0, 0
    for position in range(1, size + 2):
        stop = routes.timing[position]
        for option in range((vehicle.breaks + 1) * LABELS):
            before, slot = option // LABELS, option % LABELS
            label, waits = labels[position - 1, before, slot], False
            for move in range(2 * before, 2 * vehicle.breaks + 2 if label.misses < inf else 0):
                taken, stop.pauses = move >> 1, move & 1 == 1
                if stop.pauses and not waits:
                    continue
                routes.verdict[0].halts = 0
                now, driving, _, in_time, unrested = drive_with_rests(
                    model, routes, tour, position, before, taken, label.time, label.unrested
                )
                now = arrive(model, now, driving)
                if position <= size:
                    start, closes = opening(model, stop.node, max(now, stop.floor))
                    waits, in_time = start > now and unrested > 0, in_time and start <= closes
                    now = start + work_time(model, routes, tour, position, CREDIBLE)
                misses, rests = label.misses + (not in_time), label.rests + routes.verdict[0].halts
                room = _room_for(labels[position, taken], misses, now, unrested, rests)
                if room < LABELS:
                    new = labels[position, taken, room]
                    new.time, new.unrested, new.misses, new.rests = now, unrested, misses, rests
                    new.taken, new.slot, new.pauses = before, slot, stop.pauses
    taken = vehicle.breaks
    label = labels[size + 1, taken, 0]
    for slot in range(1, LABELS):
        other = labels[size + 1, taken, slot]
        if (other.misses, other.time, other.rests) < (label.misses, label.time, label.rests):
            label = other
    for position in range(size + 1, 0, -1):
        routes.timing[position].rests, routes.timing[position].pauses = taken, label.pauses
        taken = label.taken
        label = labels[position - 1, taken, label.slot]


@inlined
def _prepare(model: Model, routes: Routes, tour: int, size: int) -> None:
    if model.vehicles[tour].rest_after < inf:
        _place_rests(model, routes, tour, size)


RULE = RouteRule(
    vehicle={"rest_after": inf, "rest_time": 0.0, "unrested": 0.0},
    write_vehicle=_write_vehicle,
    prepare=_prepare,
)
