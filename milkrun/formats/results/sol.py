"""The `.sol` format of the benchmark collections: `Route #1: 4 7 2`. TSPLIB's tours read too."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from milkrun.errors import InputError
from milkrun.formats.benchmarks.lines import Keyed, Lines
from milkrun.formats.instance import Instance, stop_numbers
from milkrun.formats.text import Hints
from milkrun.model import Fleet, Problem, Step, StopKind
from milkrun.model.reasons import OrderStatus
from milkrun.reports import Day
from milkrun.scenario import Scenario

_DEPOT = 0


def _all_alike(fleet: Fleet) -> bool:
    return len({replace(vehicle, id="") for vehicle in fleet.vehicles}) <= 1


def _numbered_by_vehicle(scenario: Scenario) -> bool:
    pinned = any(order.vehicle for order in scenario.orders)
    return pinned or not _all_alike(scenario.fleet)


def day_sol(day: Day) -> str:
    """Where vehicles differ, route k is that of the k-th vehicle. A 0 is a call at a depot."""
    scenario = day.scenario
    if split := next((each.order.id for each in day.orders if each.parts), None):
        raise InputError("output", f"a .sol file cannot hold the parts of {split!r}; use .json")
    numbers = stop_numbers(scenario)
    by_vehicle: dict[str, list[int]] = {vehicle.id: [] for vehicle in scenario.fleet.vehicles}
    for number, route in enumerate(day.routes):
        calls = by_vehicle.setdefault(route.vehicle, [])
        calls += [_DEPOT] if calls and route.steps else []
        for position, stop in enumerate(route.stops):
            if stop.kind is not StopKind.BREAK and (number, position) not in day.fruitless:
                calls.append(numbers.get(stop.step, _DEPOT))
    routes = list(by_vehicle.values())
    if not _numbered_by_vehicle(scenario):
        routes = list(filter(None, routes))
    while routes and not routes[-1]:
        routes.pop()
    lines = [" ".join([f"Route #{k}:", *map(str, calls)]) for k, calls in enumerate(routes, 1)]
    unserved = {each.order.id for each in day.orders if each.status is not OrderStatus.SERVED}
    if left_out := [str(number) for step, number in numbers.items() if step.order in unserved]:
        lines.append(f"Unassigned: {' '.join(left_out)}")
    cost = sum(route.distance for route in day.routes) if day.cost is None else day.cost
    return "\n".join([*lines, f"Cost {round(cost, 3):.15g}", ""])


@dataclass(frozen=True, slots=True)
class Sequences:
    """Steps by vehicle, the orders declared as left out, and the problem to score them on."""

    problem: Problem
    steps: dict[str, list[Step]]
    unassigned: frozenset[str]


def read_sol(text: str, name: str, scenario: Scenario) -> Sequences:
    steps = {number: step for step, number in stop_numbers(scenario).items()}
    known = {_DEPOT, *steps}
    if re.search(r"^\W*TOUR_SECTION", text, re.IGNORECASE | re.MULTILINE):
        return _on_vehicles({1: _tour(text, name, steps)}, scenario, frozenset())
    routes: dict[int, list[Step]] = {}
    unassigned: set[str] = set()
    for line_number, line in enumerate(text.split("\n"), 1):
        found = re.match(
            r'[\s"]*(?:route\s*#?\s*(\d{1,9})|unassigned)\s*:(.*)', line, re.IGNORECASE
        )
        if not found:
            continue
        where = f"{name}, line {line_number}"
        calls = []
        for word in re.findall(r'[^\s,;"]+', found[2]):
            if not (word.isdecimal() and len(word) < 10 and int(word) in known):
                raise InputError(where, f"{word[:30]!r} is not the number of a stop in the input")
            calls.append(steps.get(int(word), Step(StopKind.RELOAD)))
        if found[1] is None:
            unassigned |= {step.order for step in calls}
        elif routes.setdefault(int(found[1]), between := _between_depots(calls)) is not between:
            raise InputError(where, f"is a second route {found[1]}")
    if not routes and not unassigned and scenario.orders:
        raise InputError(name, "is neither a day as JSON nor has lines like Route #1: 4 7 2")
    return _on_vehicles(routes, scenario, frozenset(unassigned))


def _tour(text: str, name: str, steps: Mapping[int, Step]) -> list[Step]:
    """A tour counts its nodes from 1, and may begin at any of them."""
    lines = Lines(text, name, Hints())
    rows = Keyed(lines, "TOUR_SECTION").rows("TOUR_SECTION")
    listed = [(line, value) for line in rows for value in lines.numbers(line) if value != -1]
    nodes = [lines.whole(line, value, 1, len(steps) + 1) - 1 for line, value in listed]
    homes = [position for position, node in enumerate(nodes) if node not in steps]
    if len(homes) != 1:
        raise InputError(name, f"passes the depot {len(homes)} times, where a tour does so once")
    return [steps[node] for node in nodes[homes[0] + 1 :] + nodes[: homes[0]]]


def _between_depots(calls: list[Step]) -> list[Step]:
    working = [position for position, step in enumerate(calls) if step.order]
    return calls[working[0] : working[-1] + 1] if working else []


def _on_vehicles(
    routes: dict[int, list[Step]], scenario: Scenario, unassigned: frozenset[str]
) -> Sequences:
    fleet = scenario.fleet
    if not _numbered_by_vehicle(scenario):
        routes = dict(enumerate(filter(None, routes.values()), 1))
        if isinstance(scenario, Instance) and scenario.unlimited_fleet:
            copies = (replace(fleet.vehicles[0], id=str(number)) for number in routes)
            fleet = replace(fleet, vehicles=tuple(copies))
    ids = {number: vehicle.id for number, vehicle in enumerate(fleet.vehicles, 1)}
    steps = {ids.get(number, f"#{number}"): calls for number, calls in routes.items() if calls}
    return Sequences(Problem(fleet, scenario.orders), steps, unassigned)
