"""The published ways of turning a file into a dynamic day."""

from dataclasses import replace
from math import ceil, inf

from milkrun.errors import InputError
from milkrun.model import Order, Triangle
from milkrun.model.calendar import Calendar
from milkrun.reports.summary import working_day
from milkrun.scenario import Booking, DisruptionKind, Scenario
from milkrun.travel.drives import leg

_SILENCES = ("no_show", "close_after")


def stage(
    scenario: Scenario,
    lookahead: float | None = None,
    slices: int | None = None,
    cutoff: float | None = None,
) -> Scenario:
    """`lookahead`, in the input's unit, releases each order that long before its first window
    opens (Martins, 2017). Orders released after `cutoff` of the day count as left over from the
    day before, and are known from the start. With `slices`, the others become known at the end
    of their slice, and the fleet re-plans once a slice (Montemanni et al., 2005).
    """
    orders, policy = scenario.orders, scenario.fleet.policy
    if lookahead is not None:
        orders = tuple(_released_ahead(order, lookahead * scenario.time_unit) for order in orders)
    opens, closes = working_day(replace(scenario, orders=orders))
    if (slices is not None or cutoff is not None) and closes <= opens:
        option = "--cutoff" if slices is None else "--slices"
        raise InputError(option, "needs a day with an end: give the vehicles a shift")
    interval = (closes - opens) / slices if slices else None

    def slice_end(moment: float) -> float:
        if interval is None or moment <= opens:
            return moment
        return max(moment, opens + interval * ceil((moment - opens) / interval - 1e-9))

    if cutoff is not None:
        last = opens + cutoff * (closes - opens)
        orders = tuple(replace(o, released=0.0) if o.released > last else o for o in orders)
        policy = replace(policy, cutoff=slice_end(last))
    revealed = dict(scenario.revealed)
    if interval is not None:
        policy = replace(policy, interval=interval)
        revealed = {order.id: slice_end(order.released) for order in orders}
    fleet = replace(scenario.fleet, policy=policy)
    return replace(scenario, fleet=fleet, orders=orders, revealed=revealed)


def with_notice(scenario: Scenario, seconds: float) -> Scenario:
    """The day for a dispatcher whose messages take up to `seconds` of the fleet's time.

    Orders revealed at a slice's end reach it just after, so it re-plans as they come.
    """
    policy = replace(scenario.fleet.policy, notice=max(scenario.fleet.policy.notice, seconds))
    if scenario.revealed and not policy.predict:
        policy = replace(policy, interval=None)
    if any(each.checkout for each in scenario.bookings.values()):
        policy = replace(policy, max_hold=policy.max_hold + 2 * seconds)
    if policy.cutoff is not None and scenario.revealed:
        policy = replace(policy, cutoff=policy.cutoff + 2 * seconds)
    return replace(scenario, fleet=replace(scenario.fleet, policy=policy))


def with_patience(scenario: Scenario, stall: float) -> Scenario:
    """The day for drivers who may all fall silent for `stall` seconds, through no fault of theirs.

    A day with an absent driver must still find that driver out, so it keeps its own policy.
    """
    if any(each.kind is DisruptionKind.ABSENT for each in scenario.disruptions):
        return scenario
    policy = scenario.fleet.policy
    policy = replace(policy, **{name: getattr(policy, name) + stall for name in _SILENCES})
    disruptions = tuple(
        replace(each, edits=tuple((n, v + stall if n in _SILENCES else v) for n, v in each.edits))
        for each in scenario.disruptions
    )
    return replace(scenario, fleet=replace(scenario.fleet, policy=policy), disruptions=disruptions)


def booked_by(scenario: Scenario, opening: float) -> Scenario:
    """The day for a clock that starts at `opening`, when all the earlier bookings arrive at once.

    Their checkouts are over by then. A slot whose booking has closed since becomes a window.
    """
    calendar, bookings = Calendar(scenario.fleet), dict(scenario.bookings)
    for order in scenario.orders:
        booking = bookings.get(order.id)
        if booking is None or booking.time + booking.checkout >= opening:
            continue
        closes = inf
        for slot in order.task.windows[:1]:
            closes = calendar.slots_on(calendar.day_of(slot.earliest)).get(slot, inf)
        by_slot = booking.slot and not booking.time <= closes < opening
        bookings[order.id] = Booking(booking.time, by_slot, abandoned=booking.abandoned)
    return replace(scenario, bookings=bookings)


def busy_span(scenario: Scenario) -> tuple[float, float]:
    """As `span`, without the night before a roster's first shift or after the last day driven."""
    opens, closes = span(scenario)
    calendar, vehicles = Calendar(scenario.fleet), scenario.fleet.vehicles
    if not any(each.roster for each in vehicles):
        return opens, min(closes, max(scenario.until, opens + 1.0))
    day = calendar.day_of(opens)
    shifts = [each.shift for vehicle in vehicles for each in calendar.rounds(vehicle, day)]
    times = [scenario.booking_of(order).time for order in scenario.orders]
    times += [each.time for each in scenario.disruptions] + [e.time for e in scenario.enquiries]
    times = [time for time in times if time > opens] + [each.earliest for each in shifts]
    first = max(opens, min([calendar.start_of(day + 1), *times]))
    closes = min(closes, max([scenario.until, *(each.latest for each in shifts)]))
    return first, max(closes, first + 1.0)


def span(scenario: Scenario) -> tuple[float, float]:
    """When the day begins, and about when it ends. Orders released earlier are known by then."""
    opens, closes = working_day(scenario)
    if not any(each.shift.latest < inf or each.roster for each in scenario.fleet.vehicles):
        closes += _rough_length(scenario)
    return opens, max(closes, opens + 1.0)


def _rough_length(scenario: Scenario) -> float:
    """How long the work takes when no shift says: judged from a sample of the orders."""
    if not scenario.fleet.vehicles or not scenario.orders:
        return 0.0
    vehicle, sample = scenario.fleet.vehicles[0], scenario.orders[:50]
    source = vehicle.start or sample[0].task.place
    drives = [leg(scenario.fleet, vehicle, source, order.task.place)[1] for order in sample]
    drives = [drive for drive in drives if drive < inf] or [0.0]
    services = [Triangle.of(order.task.service or 0.0).expected for order in sample]
    each = sum(drives) / len(drives) / 2 + sum(services) / len(services)
    return 2 * max(drives) + each * len(scenario.orders) / len(scenario.fleet.vehicles)


def _released_ahead(order: Order, lookahead: float) -> Order:
    tasks = (task for task in (order.pickup, order.task) if task)
    opens = min(task.windows[0].earliest if task.windows else 0.0 for task in tasks)
    return replace(order, released=max(0.0, opens - lookahead))
