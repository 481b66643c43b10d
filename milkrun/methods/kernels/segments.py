"""Moves of segments. Two quick tests, of arcs and then of time and load, spare most evaluations."""

from math import inf

from milkrun.methods.kernels.arcs import Prices, price, prices_of
from milkrun.methods.kernels.move_arrays import OF_PAIR, REST, REVERSAL, TRIAL, MoveState
from milkrun.methods.kernels.trial import weigh
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import NONE, TOLERANCE, Array, Model, Record, Routes
from milkrun.routing.kernels.leg_lookup import leg

Segment = tuple[int, int]  # its cut and its length
Pass = tuple[float, int]  # a vehicle's clock and its place


@inlined
def _lengths(least: int, most: int, left: int) -> tuple[int, int]:
    return (left, left + 1) if least == REST else (least, min(most, left) + 1)


@inlined
def _cuts(shape: Record, low: int, high: int) -> tuple[int, int]:
    if shape.only != NONE:
        return max(low, shape.only), min(high, shape.only) + 1
    return low, high + 1


@inlined
def _enter(
    prices: Prices, place: int, stops: Array, segment: Segment, flipped: bool
) -> tuple[float, int]:
    """The arc from a place into a segment, and the place at which the segment is left."""
    cut, length = segment
    if length == 0:
        return 0.0, place
    first, last = stops[cut + 1].place, stops[cut + length].place
    return price(prices, place, last if flipped else first), first if flipped else last


@inlined
def _bridge(
    prices: Prices, before: int, stops: Array, segment: Segment, flipped: bool, after: int
) -> float:
    """The arcs that join two places by way of a segment."""
    into, place = _enter(prices, before, stops, segment, flipped)
    return into + price(prices, place, after)


@inlined
def _drive(
    model: Model, tour: int, begun: Pass, stops: Array, segment: Segment, flipped: bool
) -> Pass:
    """Serve a segment as early as could be. The clock is infinite once a window is missed."""
    vehicle = model.vehicles[tour]
    pace = vehicle.pace * model.settings[0].least_traffic
    now, place = begun
    cut, length = segment
    for step in range(length):
        node = model.nodes[stops[cut + length - step if flipped else cut + 1 + step].node]
        now = max(now + leg(model, vehicle.times, place, node.place) * pace, node.earliest)
        if now > node.latest:
            return inf, place
        now += node.service
        place = node.place
    return now, place


@inlined
def _rejoins(model: Model, tour: int, driven: Pass, after: Record) -> bool:
    settings, vehicle = model.settings[0], model.vehicles[tour]
    now, place = driven
    now += leg(model, vehicle.times, place, after.place) * vehicle.pace * settings.least_traffic
    return bool(now <= after.latest_start + TOLERANCE)


@inlined
def _in_time(
    model: Model,
    tour: int,
    before: Record,
    stops: Array,
    segment: Segment,
    flipped: bool,
    after: Record,
) -> bool:
    driven = _drive(model, tour, (before.departure, int(before.place)), stops, segment, flipped)
    return _rejoins(model, tour, driven, after)


@inlined
def _window(model: Model, stops: Array, segment: Segment) -> tuple[float, float]:
    """That of the segment's first stop, which any place for the segment has to meet."""
    if segment[1] == 0:
        return -inf, inf
    node = model.nodes[stops[segment[0] + 1].node]
    return node.earliest, node.latest


@inlined
def _goods(cargo: Array, segment: Segment) -> tuple[float, bool]:
    """A segment's depot goods, and whether it has as many pickups as deliveries."""
    before, last = cargo[segment[0]], cargo[segment[0] + segment[1]]
    return last.goods - before.goods, last.aboard == before.aboard


@kernel
def _note(
    work: MoveState, shape: Record, tour: int, segment: Segment, other: int, other_segment: Segment
) -> None:
    move = work.moves[TRIAL]
    move.form, move.flipped, move.tour, move.other = shape.form, shape.flipped, tour, other
    move.cut, move.length = segment
    move.other_cut, move.other_length = other_segment


@inlined
def _slack(model: Model, work: MoveState, shape: Record, tour: int, other: int) -> float:
    """The most that a move can save beyond the arcs at the ends of its segments."""
    vehicle, other_vehicle = model.vehicles[tour], model.vehicles[other]
    alike = vehicle.distances == other_vehicle.distances
    alike = alike and vehicle.distance_cost == other_vehicle.distance_cost
    if not alike or (shape.flipped and not model.settings[0].geometric):
        return inf
    slack: float = work.lanes[tour].slack + (work.lanes[other].slack if other != tour else 0.0)
    return slack


@inlined
def scan_within(
    model: Model, routes: Routes, work: MoveState, shape: Record, tour: int, cut: int
) -> None:
    """Trade the segments after this cut with others of the same tour, or reverse them."""
    vehicle, best, prices = model.vehicles[tour], work.moves[OF_PAIR], prices_of(model, work, tour)
    stops, size, flipped = routes.stops[tour], routes.tours[tour].size, shape.flipped
    slack = _slack(model, work, shape, tour, tour)
    other_length = shape.other_least
    shortest, too_long = _lengths(shape.least, shape.most, size - cut)
    for length in range(shortest, too_long):
        low = max(vehicle.fixed, cut - shape.reach) if other_length == 0 else cut + length
        high = min(size - other_length, cut + length + shape.reach)
        if shape.form == REVERSAL:
            low = high = cut + length
        elif shape.only != NONE:
            low, high = max(vehicle.fixed, cut - shape.reach, shape.only), min(high, shape.only)
        work.state[0].effort -= max(1, high - low)
        opens, closes = _window(model, stops, (cut, length))
        for other_cut in range(low, high + 1):
            # The segment's first stop changes order with this one, which their windows may forbid.
            passed = other_cut + 1 if other_cut < cut else other_cut + other_length
            if flipped or not cut <= passed <= cut + length:
                node = model.nodes[stops[passed].node]
                if node.latest < opens if other_cut < cut else node.earliest > closes:
                    continue
            one, two = (cut, length), (other_cut, other_length)
            if other_cut < cut:
                one, two = two, one
            middle = (one[0] + one[1], two[0] - one[0] - one[1])
            if middle[1] < 0 or (middle[1] + other_length == 0 and shape.form != REVERSAL):
                continue
            before, after = stops[one[0]], stops[two[0] + two[1] + 1]
            old, place = _enter(prices, before.place, stops, one, False)
            arc, place = _enter(prices, place, stops, middle, False)
            old += arc + _bridge(prices, place, stops, two, False, after.place)
            new, place = _enter(prices, before.place, stops, two, flipped)
            arc, place = _enter(prices, place, stops, middle, False)
            new += arc + _bridge(prices, place, stops, one, flipped, after.place)
            if vehicle.distance_cost * (new - old) - slack >= best.change:
                continue
            if model.settings[0].timed:
                driven = (before.departure, int(before.place))
                for part in range(3):
                    segment = middle if part == 1 else one if part else two
                    driven = _drive(model, tour, driven, stops, segment, flipped and part != 1)
                if not _rejoins(model, tour, driven, after):
                    continue
            _note(work, shape, tour, one, NONE, two)
            weigh(model, routes, work)


@inlined
def scan_between(
    model: Model, routes: Routes, work: MoveState, shape: Record, tour: int, other: int, cut: int
) -> None:
    """Trade the segments after this cut with those of another tour."""
    vehicle, other_vehicle = model.vehicles[tour], model.vehicles[other]
    stops, others = routes.stops[tour], routes.stops[other]
    size, other_size = routes.tours[tour].size, routes.tours[other].size
    if shape.whole and cut > vehicle.fixed:
        return
    best, prices, flipped = work.moves[OF_PAIR], prices_of(model, work, tour), shape.flipped
    slack, timed = _slack(model, work, shape, tour, other), model.settings[0].timed
    room = vehicle.capacity - routes.tours[tour].preload + TOLERANCE
    other_room = other_vehicle.capacity - routes.tours[other].preload + TOLERANCE
    before = stops[cut]
    low, high = _cuts(
        shape, other_vehicle.fixed, other_vehicle.fixed if shape.heads else other_size
    )
    shortest, too_long = _lengths(shape.least, shape.most, size - cut)
    for length in range(shortest, too_long):
        one, after = (cut, length), stops[cut + length + 1]
        goods, balanced = _goods(work.cargo[tour], one)
        if not balanced or (shape.other_most == 0 and goods > other_room):
            continue
        old = _bridge(prices, before.place, stops, one, False, after.place)
        opens, closes = _window(model, stops, one)
        work.state[0].effort -= (high - low) * min(1 + shape.other_most - shape.other_least, 8)
        for other_cut in range(low, high):
            other_before = others[other_cut]
            if timed and other_before.departure > closes:
                break
            least, beyond = _lengths(shape.other_least, shape.other_most, other_size - other_cut)
            if timed and 0 < least < beyond:
                other_opens, other_closes = _window(model, others, (other_cut, 1))
                if other_closes < before.departure or other_opens > after.latest_start:
                    continue
            for other_length in range(max(least, shape.together - length), beyond):
                two, other_after = (other_cut, other_length), others[other_cut + other_length + 1]
                other_goods, balanced = _goods(work.cargo[other], two)
                fits = (other_goods - goods <= room) & (goods - other_goods <= other_room)
                if not (balanced & fits) or (timed and opens > other_after.latest_start):
                    continue
                here, there = other_before.place, other_after.place
                rise = _bridge(prices, before.place, others, two, flipped, after.place) - old
                rise += _bridge(prices, here, stops, one, flipped, there)
                rise -= _bridge(prices, here, others, two, False, there)
                emptied = length == size and other_length == 0
                other_emptied = other_length == other_size and length == 0
                dear = vehicle.distance_cost * rise - slack >= best.change
                if dear and not (emptied or other_emptied):
                    continue
                if timed and not (
                    (emptied or _in_time(model, tour, before, others, two, flipped, after))
                    and (
                        other_emptied
                        or _in_time(model, other, other_before, stops, one, flipped, other_after)
                    )
                ):
                    continue
                _note(work, shape, tour, one, other, two)
                weigh(model, routes, work)
