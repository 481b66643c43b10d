"""The full judgement of the sequence in `routes.timing`, by every rule."""

from math import inf

from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.clock import run_clock
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import CREDIBLE, EXPECTED, SOUND, TOLERANCE, Model, Routes
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.rulebook import LATE, UNREACHABLE
from milkrun.routing.kernels.spans import FITS

MOST_PASSES = 24
EXACT_PASSES = 4


@inlined
def _lay_out(model: Model, routes: Routes, tour: int, size: int) -> int:
    """Fill in places and legs, and judge all but time."""
    vehicle = model.vehicles[tour]
    timing = routes.timing
    timing[0].place, timing[0].floor, timing[0].rests = vehicle.start, -inf, 0
    faults: int = SOUND
    distance = 0.0
    for position in range(1, size + 2):
        stop = timing[position]
        stop.place, stop.floor, stop.rests = vehicle.end, -inf, 0
        if position <= size:
            node = model.nodes[stop.node]
            stop.place = node.place
            faults |= rulebook.bars(model, node, tour)
        source = timing[position - 1].place
        distance += leg(model, vehicle.distances, source, stop.place)
        stop.leg_time = leg(model, vehicle.times, source, stop.place) * vehicle.pace
    routes.verdict[0].distance = distance
    if distance == inf:
        faults |= UNREACHABLE
    return int(faults | rulebook.test(model, routes, tour, size))


@inlined
def _time_credibly(model: Model, routes: Routes, tour: int, size: int, hurry: bool) -> int:
    """Find the earliest times that keep every rule. Putting a stop off may make another late."""
    fault: int = LATE
    periods, stride = model.settings[0].periods, 1.0
    for passes in range(MOST_PASSES):
        if passes > EXACT_PASSES and periods:
            stride *= 1.5  # in traffic, a later start can win back just a sliver of the excess
        routes.state[0].work += 4 * size + periods / 4
        rulebook.prepare(model, routes, tour, size)
        if not run_clock(model, routes, tour, size, CREDIBLE, hurry):
            return fault
        fault = int(rulebook.postpone(model, routes, tour, size, stride))
        if fault <= FITS:
            return -fault
    return fault


@kernel
def evaluate(model: Model, routes: Routes, tour: int, size: int, hurry: bool, tidy: bool) -> int:
    """Returns the faults, and leaves the distance and the rules' costs in `routes.verdict`.

    In a `hurry` a faulty sequence is not timed. A `tidy` tour leaves as late as it harmlessly
    can; so does any whose time costs money.
    """
    routes.verdict[0].chosen = False
    vehicle = model.vehicles[tour]
    routes.state[0].work += 4 * (size + 4)
    faults = _lay_out(model, routes, tour, size)
    if hurry and faults != SOUND:
        return faults
    faults |= _time_credibly(model, routes, tour, size, hurry)
    if hurry and faults != SOUND:
        return faults
    if (tidy or vehicle.leaves_late) and faults == SOUND and not vehicle.departed:
        _leave_late(model, routes, tour, size)
    if model.settings[0].fuzzy or faults != SOUND:
        run_clock(model, routes, tour, size, EXPECTED, False)
    routes.verdict[0].time_cost = rulebook.cost(model, routes, tour, size)
    return faults


@inlined
def _leave_late(model: Model, routes: Routes, tour: int, size: int) -> None:
    """As late as ends the tour no later, and costs no customer anything."""
    timing = routes.timing
    delay = min(timing[size + 1].waited, rulebook.slack(model, routes, tour, size)) - 2 * TOLERANCE
    if delay <= 0:
        return
    floor, finish, later = timing[0].floor, timing[size + 1].end, timing[0].end + delay
    # Traffic can make the later drive slower than the delay allowed for, and expected service
    # times can be longer than the credible ones.
    unsure = model.settings[0].periods > 0 or model.settings[0].fuzzy
    owed = _expected_delay_cost(model, routes, tour, size) if unsure else 0.0
    timing[0].floor = later
    kept = not unsure or _expected_delay_cost(model, routes, tour, size) <= owed + TOLERANCE
    kept = kept and run_clock(model, routes, tour, size, CREDIBLE, True)
    kept = kept and timing[size + 1].end <= finish + TOLERANCE
    if not kept or rulebook.postpone(model, routes, tour, size, 0.0) != FITS:
        timing[0].floor = floor
        run_clock(model, routes, tour, size, CREDIBLE, False)


@kernel
def _expected_delay_cost(model: Model, routes: Routes, tour: int, size: int) -> float:
    run_clock(model, routes, tour, size, EXPECTED, False)
    return float(rulebook.delay_cost(model, routes, tour, size))
