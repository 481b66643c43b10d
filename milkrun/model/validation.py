"""What the engine may assume about its input.

Each function raises `InputError` naming the first bad field, or else returns its argument with
deadlines and limits that are too large to mean anything replaced by infinity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import asin, cos, fsum, inf, radians, sin, sqrt
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from milkrun.errors import InputError
from milkrun.model import checks, roster_checks, rule_checks
from milkrun.model.basics import Place, Triangle, Window, given_by_degrees
from milkrun.model.details import check_details
from milkrun.model.fleet import Fleet, Problem
from milkrun.model.objective import Objective
from milkrun.model.order import Order, Task
from milkrun.model.plan import StopKind
from milkrun.model.policy import validate_policy
from milkrun.model.roster import Roster, RosterException, Slot
from milkrun.model.travel import Traffic, Travel
from milkrun.model.vehicle import Break, Progress, Vehicle, with_windows

MAX_VEHICLES = 20_000
MAX_PRIORITY = 100
MAX_TRAFFIC_PERIODS = 10_000
_MAX_COORDINATE = 1e12
# Nearer than this, a mirrored point can be a real neighbour: Alexandria mirrors Cairo.
_SERVICE_AREA_KM = 500.0
_HALVES = (StopKind.PICKUP, StopKind.DELIVERY)


def validate_order(order: Order, fleet: Fleet | None = None, field: str = "order") -> Order:
    """With a `fleet`, places are also checked against its travel model and its service area."""
    checks.check_text(f"{field}.id", order.id, required=True)
    if order.splittable and len(order.id) > checks.MAX_SPLITTABLE_ID:
        cause = f"of a splittable order may have {checks.MAX_SPLITTABLE_ID} characters at most"
        raise InputError(f"{field}.id", cause)
    task = _task(f"{field}.task", order.task, fleet)
    pickup = order.pickup and _task(f"{field}.pickup", order.pickup, fleet)
    checks.check_amounts(f"{field}.load", order.load)
    checks.check_amounts(f"{field}.collect", order.collect)
    if pickup and any(order.collect):
        raise InputError(f"{field}.collect", "is for visits; a shipment carries only its load")
    checks.check_time(f"{field}.released", order.released)
    checks.check_count(f"{field}.priority", order.priority, MAX_PRIORITY)
    check_details(f"{field}.details", order.details)
    lifted = checks.check_plain_fields(field, order)
    rule_checks.check_order_rules(field, order, fleet.incompatible if fleet else ())
    if order.vehicle is not None:
        checks.check_text(f"{field}.vehicle", order.vehicle, required=True)
    if task is order.task and pickup is order.pickup and not lifted:
        return order
    return replace(order, task=task, pickup=pickup, **lifted)


def _task(field: str, task: Task, fleet: Fleet | None) -> Task:
    validate_place(task.place, fleet, f"{field}.place")
    if task.service is not None:
        checks.check_duration(f"{field}.service", task.service)
    checks.check_duration(f"{field}.setup", task.setup)
    checks.check_text(f"{field}.site", task.site)
    check_details(f"{field}.details", task.details)
    rule_checks.check_by_type(f"{field}.service_by_type", task.service_by_type)
    rule_checks.check_by_type(f"{field}.setup_by_type", task.setup_by_type)
    windows = _windows(f"{field}.windows", task.windows)
    return task if windows == task.windows else replace(task, windows=windows)


def _windows(field: str, given: Sequence[Window], closed: float = -inf) -> tuple[Window, ...]:
    """`closed` is the end of the window before the first."""
    checks.check_length(field, given)
    windows = tuple(
        checks.checked_window(f"{field}[{position}]", window)
        for position, window in enumerate(given)
    )
    for position, window in enumerate(windows):
        if window.earliest < closed:
            cause = "opens before the one before it closes; windows must ascend and not overlap"
            raise InputError(f"{field}[{position}]", cause)
        closed = window.latest
    return windows


def validate_place(place: Place, fleet: Fleet | None = None, field: str = "place") -> Place:
    checks.check_range(f"{field}.x", place.x, -_MAX_COORDINATE, _MAX_COORDINATE)
    checks.check_range(f"{field}.y", place.y, -_MAX_COORDINATE, _MAX_COORDINATE)
    checks.check_count(f"{field}.index", place.index)
    if fleet is None:
        return place
    if given_by_degrees(place) and not fleet.geographic:
        raise InputError(field, "has lat and lon, which need a fleet with geographic set")
    for travel in (fleet.travel, *fleet.profiles.values()):
        # Only travel from given tables has rows; the model cannot import it without numpy.
        rows = len(getattr(travel, "durations", ()))
        if rows and (place.index is None or place.index >= rows):
            found = "is missing" if place.index is None else f"is {place.index}"
            raise InputError(f"{field}.index", f"{found}, but the matrix has rows 0 to {rows - 1}")
    if fleet.geographic:
        _check_on_globe(field, place, fleet)
    return place


def _check_on_globe(field: str, place: Place, fleet: Fleet) -> None:
    lon, lat = place.x, place.y
    if abs(lat) > 90 or abs(lon) > 180:
        hint = "; are they swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else ""
        raise InputError(field, f"latitude {lat:g}, longitude {lon:g} is not on the globe{hint}")
    away = mirrored = inf
    for base in _bases(fleet):
        away = min(away, _kilometres(base, lon, lat))
        if away <= _SERVICE_AREA_KM:
            return
        mirrored = min(mirrored, _kilometres(base, lat, lon))
    if away < inf and lon == lat == 0:
        raise InputError(field, "latitude 0, longitude 0 is at sea; was the address not found?")
    if abs(lon) <= 90 and mirrored < min(_SERVICE_AREA_KM, away / 5):
        raise InputError(
            field,
            f"latitude {lat:g}, longitude {lon:g} is {away:.0f} km from the fleet, but "
            f"{mirrored:.0f} km the other way round; are latitude and longitude swapped?",
        )


def _bases(fleet: Fleet) -> Iterator[Place]:
    for vehicle in fleet.vehicles:
        yield from (place for place in (vehicle.start, vehicle.end) if place is not None)
        week = vehicle.roster.week if vehicle.roster else ()
        yield from (place for _, place in roster_checks.places_of("", week))


def _kilometres(base: Place, lon: float, lat: float) -> float:
    across = cos(radians(lat)) * cos(radians(base.y)) * sin(radians(lon - base.x) / 2) ** 2
    return 12_742 * asin(sqrt(min(1.0, abs(sin(radians(lat - base.y) / 2) ** 2 + across))))


def validate_vehicle(
    vehicle: Vehicle, fleet: Fleet | None = None, field: str = "vehicle"
) -> Vehicle:
    """With a `fleet`, its places and its profile are also checked against that fleet."""
    checks.check_text(f"{field}.id", vehicle.id, required=True)
    checks.check_length(f"{field}.reloads", vehicle.reloads)
    reloads = ((f"reloads[{position}]", place) for position, place in enumerate(vehicle.reloads))
    for name, place in (("start", vehicle.start), ("end", vehicle.end), *reloads):
        if place is not None:
            validate_place(place, fleet, f"{field}.{name}")
    checks.check_amounts(f"{field}.capacity", vehicle.capacity, inf)
    check_details(f"{field}.details", vehicle.details)
    lifted = checks.check_plain_fields(field, vehicle)
    if fleet is not None and vehicle.profile and vehicle.profile not in fleet.profiles:
        raise InputError(f"{field}.profile", f"the fleet has no profile {vehicle.profile!r}")
    shift = checks.checked_window(f"{field}.shift", vehicle.shift)
    breaks = tuple(_breaks(f"{field}.breaks", vehicle))
    vehicle = replace(vehicle, shift=shift, breaks=breaks, **lifted)
    _check_stock(field, vehicle)
    rule_checks.check_vehicle_rules(field, vehicle)
    if vehicle.roster is not None:
        validate_roster(vehicle.roster, fleet, f"{field}.roster")
    return vehicle


def validate_roster(roster: Roster, fleet: Fleet | None = None, field: str = "roster") -> Roster:
    """Without a `fleet`, a day may have any length."""
    roster_checks.check_shifts(f"{field}.week", roster.week, _day_length(field, fleet), repeat=True)
    for name, place in roster_checks.places_of(f"{field}.week", roster.week):
        validate_place(place, fleet, name)
    checks.check_length(f"{field}.exceptions", roster.exceptions)
    for position, exception in enumerate(roster.exceptions):
        validate_exception(exception, fleet, f"{field}.exceptions[{position}]")
    return roster


def validate_exception(
    exception: RosterException, fleet: Fleet | None = None, field: str = "exception"
) -> RosterException:
    roster_checks.check_exception(field, exception, _day_length(field, fleet))
    for name, place in roster_checks.places_of(f"{field}.shifts", exception.shifts):
        validate_place(place, fleet, name)
    return exception


def validate_slots(
    slots: Sequence[Slot], fleet: Fleet | None = None, field: str = "slots"
) -> tuple[Slot, ...]:
    if slots:
        roster_checks.check_slots(field, slots, _day_length(field, fleet))
    return tuple(slots)


def validate_holidays(
    holidays: Sequence[float], fleet: Fleet | None = None, field: str = "holidays"
) -> tuple[float, ...]:
    if holidays:
        _day_length(field, fleet)
        roster_checks.check_holidays(field, holidays)
    return tuple(holidays)


def _day_length(field: str, fleet: Fleet | None) -> float:
    length = fleet.policy.day_length if fleet else checks.MAX_SECONDS
    if length is None:
        raise InputError(field, "needs days that repeat: set the policy's day_length, as to 86400")
    return length


def _check_stock(field: str, vehicle: Vehicle) -> None:
    checks.check_amounts(f"{field}.stock", vehicle.stock)
    total = vehicle.total_capacity
    if total < inf and not vehicle.stock:
        raise InputError(f"{field}.total_capacity", "is for a vehicle with a stock")
    limits = [*zip(vehicle.stock, vehicle.capacity, strict=False), (fsum(vehicle.stock), total)]
    for amount, room in limits:
        if amount > room * (1 + 1e-12):
            raise InputError(f"{field}.stock", f"holds {amount:g} where there is room for {room:g}")


def _breaks(field: str, vehicle: Vehicle) -> Iterator[Break]:
    checks.check_length(field, vehicle.breaks)
    free = vehicle.shift.earliest
    for position, rest in enumerate(vehicle.breaks):
        window = checks.checked_window(f"{field}[{position}].window", rest.window)
        checks.check_duration(f"{field}[{position}].duration", rest.duration)
        later = _windows(f"{field}[{position}].later_windows", rest.later_windows, window.latest)
        starts = (max(free, each.earliest) for each in (window, *later) if free <= each.latest)
        free = next(starts, inf) + rest.duration
        if free == inf or free > vehicle.shift.latest:
            cause = "cannot be taken inside the shift and after the breaks before it"
            raise InputError(f"{field}[{position}]", cause)
        yield with_windows(rest, (window, *later))


def validate_traffic(periods: Sequence[Traffic], field: str = "traffic") -> tuple[Traffic, ...]:
    checks.check_length(field, periods, MAX_TRAFFIC_PERIODS)
    for position, period in enumerate(periods):
        checks.check_time(f"{field}[{position}].start", period.start)
        checks.check_range(f"{field}[{position}].factor", period.factor, 0.001, 1000)
        if position and period.start <= periods[position - 1].start:
            raise InputError(f"{field}[{position}].start", "must be after the period before it")
    return tuple(periods)


def validate_fleet(fleet: Fleet, field: str = "fleet") -> Fleet:
    """A fleet may have no vehicles yet."""
    checks.check_text(f"{field}.id", fleet.id, required=True)
    _check_travel(f"{field}.travel", fleet.travel)
    checks.check_names(f"{field}.profiles", fleet.profiles.keys())
    for name, travel in fleet.profiles.items():
        _check_travel(f"{field}.profiles.{name}", travel)
    validate_traffic(fleet.traffic, f"{field}.traffic")
    _check_objective(f"{field}.objective", fleet.objective)
    validate_policy(fleet.policy, f"{field}.policy")
    for name in ("replan_every", "max_attempts", "booking_days"):
        checks.check_count(f"{field}.policy.{name}", getattr(fleet.policy, name))
    checks.check_range(f"{field}.credibility", fleet.credibility, 0.0, 1.0)
    checks.check_length(f"{field}.service_history", fleet.service_history, 10_000)
    for position, seconds in enumerate(fleet.service_history):
        checks.check_duration(f"{field}.service_history[{position}]", seconds)
    if fleet.origin is not None:
        checks.check_time(f"{field}.origin", fleet.origin)
    time_zone(fleet.time_zone, f"{field}.time_zone")
    validate_holidays(fleet.holidays, fleet, f"{field}.holidays")
    validate_slots(fleet.slots, fleet, f"{field}.slots")
    rule_checks.check_incompatible(f"{field}.incompatible", fleet.incompatible)
    checks.check_length(f"{field}.vehicles", fleet.vehicles, MAX_VEHICLES)
    vehicles = tuple(
        validate_vehicle(vehicle, _with_only(vehicle, fleet), f"{field}.vehicles[{position}]")
        for position, vehicle in enumerate(fleet.vehicles)
    )
    checks.check_unique(f"{field}.vehicles", (vehicle.id for vehicle in vehicles))
    return replace(fleet, vehicles=vehicles)


def _with_only(vehicle: Vehicle, fleet: Fleet) -> Fleet:
    """Keeps the search for the nearest base from growing with the square of the fleet."""
    return replace(fleet, vehicles=(vehicle,)) if fleet.geographic else fleet


def time_zone(name: str, field: str = "time_zone") -> ZoneInfo:
    checks.check_text(field, name, required=True)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(field, f"{name!r} is not a time zone such as Europe/Paris") from None


def _check_travel(field: str, travel: Travel) -> None:
    for name in ("speed", "detour"):
        if (value := getattr(travel, name, None)) is not None:
            checks.check_positive(f"{field}.{name}", value)


def _check_objective(field: str, objective: Objective) -> None:
    checks.check_plain_fields(field, objective)
    if objective.ratio is not None:
        if len(objective.ratio) != 2:
            raise InputError(f"{field}.ratio", "must be two exponents")
        checks.check_amounts(f"{field}.ratio", objective.ratio, 100)


def validate_problem(problem: Problem) -> Problem:
    fleet = validate_fleet(problem.fleet)
    orders = tuple(
        validate_order(order, fleet, f"orders[{position}]")
        for position, order in enumerate(problem.orders)
    )
    checks.check_unique("orders", (order.id for order in orders))
    splittable = {order.id for order in orders if order.splittable}
    checks.check_part_ids_free("orders", (order.id for order in orders), splittable)
    rule_checks.check_relations("orders", orders)
    problem = replace(problem, fleet=fleet, orders=orders)
    _check_references(problem)
    return problem


def _check_progress(field: str, progress: Progress, fleet: Fleet) -> None:
    if progress.place is not None:
        validate_place(progress.place, fleet, f"{field}.place")
    ready = Triangle.of(progress.ready)
    for moment in (ready.low, ready.mode, ready.high):
        checks.check_time(f"{field}.ready", moment)
    checks.check_time(f"{field}.departed", progress.departed or 0.0)
    checks.check_amounts(f"{field}.collected", progress.collected)
    checks.check_amounts(f"{field}.stock", progress.stock)
    for position, (_, moment) in enumerate(progress.picked_up):
        checks.check_time(f"{field}.picked_up[{position}][1]", moment)
    for name in ("distance", "driving", "unrested", "busy", "handled"):
        checks.check_range(f"{field}.{name}", getattr(progress, name))
    for name in ("collected_goods", "groups"):
        for text in getattr(progress, name):
            checks.check_text(f"{field}.{name}", text, required=True)
    for name in ("stops", "breaks", "reloads"):
        checks.check_count(f"{field}.{name}", getattr(progress, name))


def _check_references(problem: Problem) -> None:
    vehicles = {vehicle.id: vehicle for vehicle in problem.fleet.vehicles}
    orders = {order.id: order for order in problem.orders}
    for name in ("routes", "fixed", "progress"):
        for unknown in getattr(problem, name).keys() - vehicles.keys():
            raise InputError(name, f"the fleet has no vehicle {unknown!r}")
    for name, count in problem.fixed.items():
        checks.check_count(f"fixed[{name!r}]", count, len(problem.routes.get(name, ())))
    for name, progress in problem.progress.items():
        field = f"progress[{name!r}]"
        _check_progress(field, progress, problem.fleet)
        for unknown in progress.on_board - orders.keys():
            raise InputError(f"{field}.on_board", f"there is no order {unknown!r}")
    seen = set()
    for name, steps in problem.routes.items():
        for position, step in enumerate(steps):
            field = f"routes[{name!r}][{position}]"
            if step.kind is StopKind.RELOAD:
                if not 0 <= step.index < len(vehicles[name].reloads):
                    raise InputError(field, f"the vehicle has no reload place {step.index}")
            elif step.order not in orders:
                raise InputError(field, f"there is no order {step.order!r}")
            elif step.kind not in (_HALVES if orders[step.order].pickup else (StopKind.VISIT,)):
                raise InputError(field, f"order {step.order!r} has no {step.kind}")
            elif step in seen:
                raise InputError(field, f"the {step.kind} of {step.order!r} is planned twice")
            seen.add(step)
