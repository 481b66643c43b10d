"""The features that a problem can use, so that a search can refuse those that it would ignore."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import MISSING, fields
from enum import Enum
from functools import cache
from operator import attrgetter
from typing import Any

from milkrun.errors import InputError
from milkrun.model.fleet import Problem


class Feature(Enum):
    """A name for messages, the fields that switch the feature on, and those that only qualify it.

    A field switches its feature on by differing from its default.
    """

    OPTIONAL_ORDERS = "optional orders", "Order.prize"
    PRIORITIES = "priorities", "Order.priority Objective.count_tasks"
    RELOADS = "reloads", "Vehicle.reloads", "Vehicle.reload_time Vehicle.max_reloads"
    STOCK = "stock on board", "Vehicle.stock", "Vehicle.total_capacity"
    SPLIT_ORDERS = "split orders", "Order.splittable"
    SHIPMENTS = "shipments", "Order.pickup"
    LOADS = "loads", "Order.load Order.collect"
    CAPACITY = "capacity", "Vehicle.capacity"
    WINDOWS = "windows", "Task.windows Order.released Vehicle.shift"
    SOFT_WINDOWS = "soft windows", "Order.lateness_weight", "Order.max_lateness Objective.lateness"
    SERVICE = "service times", "Task.service", "Fleet.credibility"
    ESTIMATED_SERVICE = "estimated service times", "Fleet.service_history"
    SETUP = "set-up times", "Task.setup"
    RIDE_LIMITS = "longest rides", "Order.max_ride"
    SKILLS = "skills", "Order.skills", "Vehicle.skills"
    PINNED_ORDERS = "pinned orders", "Order.vehicle"
    DEPOTS = "depots", "Vehicle.start Vehicle.end"
    PROFILES = "travel profiles", "Vehicle.profile Vehicle.speed_factor", "Fleet.profiles"
    TRAFFIC = "traffic", "Fleet.traffic"
    DISTANCE_LIMITS = "limits on distance", "Vehicle.max_distance"
    DURATION_LIMITS = "limits on duration", "Vehicle.max_duration"
    STOP_LIMITS = "limits on stops", "Vehicle.max_stops"
    BREAKS = "breaks", "Vehicle.breaks", "Break.window Break.duration"
    FIXED_COSTS = "fixed costs", "Vehicle.fixed_cost Objective.vehicles"
    DISTANCE_COSTS = "costs of distance", "Vehicle.distance_cost Objective.distance"
    PAID_TIME = "paid time", "Vehicle.time_cost Objective.duration"
    OVERTIME = "overtime", "Vehicle.max_overtime Vehicle.overtime_cost"
    IDLE_COSTS = "costs of idling", "Objective.idle"
    WAITING_COSTS = "costs of waiting", "Objective.waiting"
    ENERGY = "energy", "Objective.energy", "Vehicle.tare"
    CHANGE_COSTS = "costs of change", "Objective.change"
    FEWEST_VEHICLES = "fewest vehicles", "Objective.fewest_vehicles"
    RATIO = "the ratio objective", "Objective.ratio"
    TIMES_BY_TYPE = "times by type", "Task.service_by_type Task.setup_by_type", "Vehicle.type"
    DRIVING_LIMITS = "limits on driving", "Vehicle.max_driving"
    DRIVING_COSTS = "costs of driving or service", "Vehicle.driving_cost Vehicle.service_cost"
    RESTS = "rests by driving time", "Vehicle.rest_after", "Vehicle.rest_time"
    BREAK_WINDOWS = "breaks with several windows", "Break.later_windows"
    BREAK_LOADS = "breaks with a limit on load", "Break.max_load"
    TERRITORIES = (
        "territories",
        "Order.allowed_vehicles Order.barred_vehicles",
        "Vehicle.territories",
    )
    PREFERENCES = "preferred vehicles", "Order.preferred_vehicles", "Order.preference_cost"
    INCOMPATIBLE_GOODS = "incompatible goods", "Fleet.incompatible", "Order.goods"
    LOADING_ORDER = "last in, first out", "Vehicle.last_in_first_out"
    BALANCE = "balance", "Objective.balance_time Objective.balance_stops Objective.balance_load"
    ROUTE_ENDS = "first and last stops", "Order.first_stop Order.last_stop"
    GROUPS = "groups of orders", "Order.group"
    SEQUENCES = "orders that follow others", "Order.after", "Order.min_gap Order.max_gap"
    JOINT_STOPS = "orders served together", "Order.together_with"
    ROSTERS = "rosters", "Vehicle.roster", "Fleet.holidays"
    GIVEN_ROUTES = "given routes", "Problem.routes Problem.fixed"
    UNDER_WAY = "vehicles under way", "Problem.progress"

    def __init__(self, label: str, switches: str, qualifiers: str = "") -> None:
        self.label, self.switches, self.qualifiers = label, switches.split(), qualifiers.split()


# What every search takes over from the engine's evaluation. A feature joins this list only once
# the published methods, fronts, splitting and earlier plans have all been tried with it.
COMMON_FEATURES = frozenset(
    {
        *(Feature.SHIPMENTS, Feature.LOADS, Feature.CAPACITY, Feature.SKILLS, Feature.DEPOTS),
        *(Feature.WINDOWS, Feature.SOFT_WINDOWS, Feature.RIDE_LIMITS, Feature.BREAKS),
        *(Feature.SERVICE, Feature.ESTIMATED_SERVICE, Feature.SETUP),
        *(Feature.PROFILES, Feature.TRAFFIC),
        *(Feature.DISTANCE_LIMITS, Feature.DURATION_LIMITS, Feature.STOP_LIMITS),
        *(Feature.FIXED_COSTS, Feature.DISTANCE_COSTS, Feature.PAID_TIME, Feature.ENERGY),
        *(Feature.IDLE_COSTS, Feature.WAITING_COSTS, Feature.CHANGE_COSTS, Feature.OVERTIME),
        *(Feature.FEWEST_VEHICLES, Feature.RATIO),
        *(Feature.TIMES_BY_TYPE, Feature.DRIVING_LIMITS, Feature.DRIVING_COSTS, Feature.RESTS),
        *(Feature.BREAK_WINDOWS, Feature.BREAK_LOADS, Feature.TERRITORIES, Feature.ROUTE_ENDS),
        *(Feature.INCOMPATIBLE_GOODS, Feature.LOADING_ORDER),
        *(Feature.PINNED_ORDERS, Feature.GIVEN_ROUTES, Feature.UNDER_WAY),
    }
)


def features_of(problem: Problem, among: Collection[Feature] = tuple(Feature)) -> list[Feature]:
    """The features that a problem uses, in the order of `Feature`."""
    fleet, orders = problem.fleet, problem.orders
    tasks = [task for order in orders for task in (order.pickup, order.task) if task]
    breaks = [rest for vehicle in fleet.vehicles for rest in vehicle.breaks]
    kinds = [problem], [fleet], [fleet.objective], fleet.vehicles, breaks, orders, tasks
    used = {feature for records in kinds for feature, _ in switched_on(records, among)}
    return [feature for feature in Feature if feature in used]


def require_support(
    problem: Problem, supported: Collection[Feature], field: str, subject: str = ""
) -> None:
    """Raises `InputError` naming each feature of the problem that is not among the `supported`."""
    if found := features_of(problem, set(Feature).difference(supported)):
        raise InputError(field, f"{subject} cannot handle {named(found)}".lstrip())


def named(features: Sequence[Feature]) -> str:
    return " or ".join(feature.label for feature in features)


def switched_on(
    records: Sequence[Any], among: Collection[Feature]
) -> Iterator[tuple[Feature, str]]:
    """Each feature that these records of one class use, with the field that switches it on."""
    kind: Any = type(records[0]) if records else None
    for feature, name, default in _switches(kind) if records else ():
        if feature in among and any(value != default for value in map(attrgetter(name), records)):
            yield feature, name


@cache
def _switches(kind: Any) -> list[tuple[Feature, str, object]]:
    classes = [base.__name__ for base in kind.__mro__]
    return [
        (feature, each.name, each.default_factory() if each.default is MISSING else each.default)  # type: ignore[operator]
        for each in fields(kind)
        for feature in Feature
        if any(f"{name}.{each.name}" in feature.switches for name in classes)
    ]
