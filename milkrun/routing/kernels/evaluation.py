"""The full judgement of the sequence in `routes.timing`: every constraint and every cost."""

from math import inf

from milkrun.routing.kernels.cargo import allowed, haulage, overloaded, stock_fault
from milkrun.routing.kernels.clock import harmless_delay, place_breaks, run_clock
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    DELIVERY,
    EXPECTED,
    LATE,
    LONG_RIDE,
    NONE,
    NOT_ALLOWED,
    NOT_LOADED,
    OVER_LIMIT,
    OVERLOADED,
    PICKUP,
    RELOAD,
    SOUND,
    TOLERANCE,
    UNREACHABLE,
    Model,
    Routes,
)
from milkrun.routing.kernels.travel import leg

MOST_PASSES = 24
EXACT_PASSES = 4


@inlined
def _first(fault: int, other: int) -> int:
    return other if fault == SOUND or SOUND < other < fault else fault


@inlined
def _lay_out(model: Model, routes: Routes, tour: int, size: int) -> int:
    """Fill in places, legs and the times at which depot goods are ready; judge all but time."""
    vehicle = model.vehicles[tour]
    timing = routes.timing
    timing[0].place, timing[0].floor, timing[0].rests = vehicle.start, -inf, 0
    fault = SOUND
    distance = 0.0
    loaded_at = reloads = 0
    for position in range(1, size + 2):
        stop = timing[position]
        stop.place, stop.floor, stop.rests = vehicle.end, -inf, 0
        if position <= size:
            node = model.nodes[stop.node]
            stop.place = node.place
            if not allowed(model, node, tour):
                fault = NOT_ALLOWED
            if node.kind == RELOAD:
                loaded_at = position
                reloads += 1
            elif node.depot_goods and not vehicle.stocked:
                timing[loaded_at].floor = max(timing[loaded_at].floor, node.released)
                if loaded_at == 0 and vehicle.sealed:
                    fault = _first(fault, NOT_LOADED)
        source = timing[position - 1].place
        distance += leg(model, vehicle.distances, source, stop.place)
        stop.leg_time = leg(model, vehicle.times, source, stop.place) * vehicle.pace
    routes.verdict[0].distance = distance
    if distance == inf:
        fault = _first(fault, UNREACHABLE)
    too_many = size - reloads > vehicle.max_stops or reloads > vehicle.max_reloads
    if too_many or distance > vehicle.max_distance:
        fault = _first(fault, OVER_LIMIT)
    if vehicle.stocked:
        return _first(fault, stock_fault(model, routes, tour, size))
    return _first(fault, OVERLOADED) if overloaded(model, routes, tour, size) else fault


@inlined
def _ride_start(model: Model, routes: Routes, position: int) -> int:
    """The position of the pickup, if a ride with a limit ends here; else 0."""
    node = model.nodes[routes.timing[position].node]
    if node.max_ride == inf or node.kind != DELIVERY or node.partner == NONE:
        return 0
    while position > 0 and routes.timing[position].node != node.partner:
        position -= 1
    return position


@inlined
def _shorten(
    model: Model, routes: Routes, first: int, last: int, limit: float, stride: float
) -> int:
    """Where the span between two stops is too long, begin it later.

    Returns 0 if it fits, 1 if it was moved, and 2 if it would be too long even with no waiting.
    """
    begin, finish = routes.timing[first], routes.timing[last]
    excess = finish.start - begin.end - limit
    if excess <= TOLERANCE:
        return 0
    if model.settings[0].periods == 0 and excess > finish.waited - begin.waited + TOLERANCE:
        return 2
    begin.floor = (begin.start if first else begin.end) + excess * stride
    return 1


@inlined
def _time_credibly(model: Model, routes: Routes, tour: int, size: int, hurry: bool) -> int:
    """Find the earliest times that keep windows, ride limits and the duration limit."""
    vehicle = model.vehicles[tour]
    fault = LATE
    stride = 1.0
    for passes in range(MOST_PASSES):
        if passes > EXACT_PASSES and model.settings[0].periods:
            stride *= 1.5  # in traffic, a later start can win back just a sliver of the excess
        routes.state[0].work += 4 * size + (size + 1) * vehicle.breaks**2 * (3 + vehicle.breaks / 6)
        routes.state[0].work += model.settings[0].periods / 4
        if vehicle.breaks:
            place_breaks(model, routes, tour, size)
        if not run_clock(model, routes, tour, size, CREDIBLE, hurry):
            return fault
        moved = 0
        for position in range(2, size + 1):
            pickup = _ride_start(model, routes, position)
            if pickup:
                routes.state[0].work += position - pickup
                limit = model.nodes[routes.timing[position].node].max_ride
                moved = max(moved, _shorten(model, routes, pickup, position, limit, stride))
        if moved:
            fault = LONG_RIDE
        else:
            moved = _shorten(model, routes, 0, size + 1, vehicle.max_duration, stride)
            fault = OVER_LIMIT
        if moved != 1:
            return fault if moved else SOUND
    return fault


@inlined
def _amends(model: Model, routes: Routes, size: int) -> float:
    """The cost of the customers' lateness and waiting."""
    settings, cost = model.settings[0], 0.0
    for position in range(1, size + 1):
        stop = routes.timing[position]
        node = model.nodes[stop.node]
        if stop.start > node.due:
            cost += settings.lateness_weight * node.lateness_weight * (stop.start - node.due)
        if node.kind != PICKUP and node.kind != RELOAD:
            cost += settings.waiting_weight * (stop.start - node.released)
    return cost


@inlined
def _time_cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    settings = model.settings[0]
    last = routes.timing[size + 1]
    vehicle = model.vehicles[tour]
    began = model.readies[tour, EXPECTED] if vehicle.departed else routes.timing[0].end
    cost = vehicle.time_cost * (last.end - began)
    cost += settings.idle_weight * last.waited + _amends(model, routes, size)
    if settings.energy_weight > 0 and routes.verdict[0].distance < inf:
        cost += settings.energy_weight * haulage(model, routes, tour, size)
    return float(cost)


@kernel
def evaluate(model: Model, routes: Routes, tour: int, size: int, hurry: bool, tidy: bool) -> int:
    """Returns the fault, and leaves distance and time cost in `routes.verdict`.

    In a `hurry` a faulty sequence is not timed. A `tidy` tour leaves as late as it harmlessly
    can; so does any whose time costs money.
    """
    settings = model.settings[0]
    vehicle = model.vehicles[tour]
    routes.state[0].work += 4 * (size + 4)
    fault = _lay_out(model, routes, tour, size)
    if hurry and fault != SOUND:
        return fault
    fault = _first(fault, _time_credibly(model, routes, tour, size, hurry))
    if hurry and fault != SOUND:
        return fault
    tidy = tidy or vehicle.time_cost > 0 or settings.idle_weight > 0
    if tidy and fault == SOUND and not vehicle.departed:
        _leave_late(model, routes, tour, size)
    if settings.fuzzy or fault != SOUND:
        run_clock(model, routes, tour, size, EXPECTED, False)
    routes.verdict[0].time_cost = _time_cost(model, routes, tour, size)
    return fault


@inlined
def _leave_late(model: Model, routes: Routes, tour: int, size: int) -> None:
    delay = harmless_delay(model, routes, tour, size) - 2 * TOLERANCE
    if delay <= 0:
        return
    timing = routes.timing
    floor, finish, later = timing[0].floor, timing[size + 1].end, timing[0].end + delay
    # Traffic can make the later drive slower than the delay allowed for, and expected service
    # times can be longer than the credible ones.
    unsure = model.settings[0].periods > 0 or model.settings[0].fuzzy
    owed = _expected_amends(model, routes, tour, size) if unsure else 0.0
    timing[0].floor = later
    kept = not unsure or _expected_amends(model, routes, tour, size) <= owed + TOLERANCE
    kept = kept and run_clock(model, routes, tour, size, CREDIBLE, True)
    if not kept or timing[size + 1].end > finish + TOLERANCE or _rides_grew(model, routes, size):
        timing[0].floor = floor
        run_clock(model, routes, tour, size, CREDIBLE, False)


@kernel
def _expected_amends(model: Model, routes: Routes, tour: int, size: int) -> float:
    run_clock(model, routes, tour, size, EXPECTED, False)
    return _amends(model, routes, size)


@inlined
def _rides_grew(model: Model, routes: Routes, size: int) -> bool:
    for position in range(2, size + 1):
        stop = routes.timing[position]
        pickup = _ride_start(model, routes, position)
        limit = model.nodes[stop.node].max_ride + TOLERANCE
        if pickup and stop.start - routes.timing[pickup].end > limit:
            return True
    return False
