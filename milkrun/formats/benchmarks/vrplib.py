"""VRPLIB and TSPLIB: tours, capacities, windows, depots, mixed fleets, prizes, trips and sites."""

from dataclasses import replace
from math import ceil, inf

from milkrun.formats.benchmarks.geometry import read_geometry
from milkrun.formats.benchmarks.lines import Keyed, Lines
from milkrun.formats.instance import Instance
from milkrun.model import Fleet, Order, Place, Step, StopKind, Task, Vehicle, Window
from milkrun.model.validation import MAX_VEHICLES
from milkrun.travel import Rounding

_ROUNDING_BY_TYPE: dict[str, Rounding] = {
    "TSP": "nearest",
    "ATSP": "nearest",
    "HFVRP": "none",
    "MDVRPTW": "thousandth",
    "SDVRPTW": "thousandth",
    "VRPTW": "tenth",
    "CVRPTW": "tenth",
    "PCVRPTW": "tenth",
    "MTVRPTW": "tenth",
    "MTVRPTWR": "tenth",
}
_TOURS = ("TSP", "ATSP")
_TYPES = {"CVRP", "DCVRP", "ACVRP", "VRP", "MDVRP", *_ROUNDING_BY_TYPE}
# The mixed-fleet files hold their costs in hundredths, to keep them whole.
_COST_SCALE = 100.0


def read_vrplib(lines: Lines) -> Instance:
    """Least cost. An order's id is its position in the file, counting from 0."""
    file = Keyed(lines, r"\w+_SECTION")
    kind = file.text("TYPE", "CVRP").upper().split()[0]  # some tours name their author here
    if kind not in _TYPES:
        raise lines.error(None, f"TYPE {kind} is not one of {', '.join(sorted(_TYPES))}")
    nodes = range(1, file.count("DIMENSION", 10**6) + 1)
    places, travel = read_geometry(file, nodes, _ROUNDING_BY_TYPE.get(kind))
    depots = _depots(file, nodes)
    loads = [[]] * len(nodes) if kind in _TOURS else file.indexed("DEMAND_SECTION", None, nodes)
    prizes = _each(file, "PRIZE", nodes, 0.0)
    at_depots = file.has("SERVICE_TIME_SECTION")
    services = _each(file, "SERVICE_TIME", nodes, 0.0)
    releases = _each(file, "RELEASE_TIME", nodes, 0.0)
    windows: list[tuple[Window, ...]] = [()] * len(nodes)
    if file.has("TIME_WINDOW_SECTION"):
        windows = [(Window(*row),) for row in file.indexed("TIME_WINDOW_SECTION", 2, nodes)]
    orders = tuple(
        Order(
            str(node),
            Task(places[node], windows[node], services[node]),
            load=tuple(loads[node]),
            released=releases[node],
            prize=prizes[node] or None,  # an order with no prize is required
        )
        for node in range(len(nodes))
        if node not in depots
    )
    homes = {node + 1: (places[node], next(iter(windows[node]), Window())) for node in depots}
    unlimited = not (kind in _TOURS or file.has("VEHICLES"))
    if kind in _TOURS:
        vehicles: tuple[Vehicle, ...] = (Vehicle("1", places[depots[0]], places[depots[0]]),)
    else:
        vehicles = _vehicles(file, kind, homes, orders)
    if file.has("VEHICLES_RELOAD_DEPOT_SECTION"):
        vehicles = _with_reloads(
            file, vehicles, homes, services if at_depots else [0.0] * len(nodes)
        )
    if file.has("VEHICLES_ALLOWED_CLIENTS_SECTION"):
        vehicles, orders = _with_sites(file, vehicles, orders, nodes)
    fleet = Fleet(vehicles, travel)
    file.refuse_the_rest(
        ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION")
    )
    numbers = {Step(StopKind.VISIT, order.id): int(order.id) for order in orders}
    return Instance(lines.stem, fleet, orders, stop_numbers=numbers, unlimited_fleet=unlimited)


def _each(file: Keyed, key: str, numbers: range, default: float) -> list[float]:
    """A value for each number, from the key's section or else from the key itself."""
    if file.has(f"{key}_SECTION"):
        return [row[0] for row in file.indexed(f"{key}_SECTION", 1, numbers)]
    return [file.number(key, default)] * len(numbers)


def _depots(file: Keyed, nodes: range) -> list[int]:
    rows = file.rows("DEPOT_SECTION") if file.has("DEPOT_SECTION") else []
    listed = [(line, value) for line in rows for value in file.lines.numbers(line) if value != -1]
    return [file.lines.whole(line, value, 1, len(nodes)) - 1 for line, value in listed] or [0]


def _vehicles(
    file: Keyed, kind: str, homes: dict[int, tuple[Place, Window]], orders: tuple[Order, ...]
) -> tuple[Vehicle, ...]:
    # In the CMT set, DISTANCE limits travel and service together.
    day = file.number("DISTANCE", inf)
    shared = file.number("CAPACITY", inf)
    limited = day < inf or file.has("VEHICLES_MAX_DURATION") or file.has("VEHICLES_MAX_DISTANCE")
    enough = min(MAX_VEHICLES, _enough_vehicles(orders, shared, limited) * len(homes))
    numbers = range(1, file.count("VEHICLES", MAX_VEHICLES, enough) + 1)
    if shared == inf and not file.has("CAPACITY_SECTION"):
        raise file.lines.error(None, "has no CAPACITY")
    depots: list[float] = [list(homes)[(number - 1) % len(homes)] for number in numbers]
    if file.has("VEHICLES_DEPOT_SECTION"):
        depots = _each(file, "VEHICLES_DEPOT", numbers, 1)
    for unknown in set(depots) - homes.keys():
        raise file.lines.error(None, f"VEHICLES_DEPOT_SECTION names {unknown:g}, which is no depot")
    scale = _COST_SCALE if kind == "HFVRP" else 1.0
    return tuple(
        Vehicle(
            str(number),
            start=homes[int(depot)][0],
            end=homes[int(depot)][0],
            shift=homes[int(depot)][1],
            capacity=(capacity,),
            fixed_cost=fixed_cost / scale,
            distance_cost=distance_cost / scale,
            max_distance=max_distance,
            max_duration=max_duration,
        )
        for number, depot, capacity, fixed_cost, distance_cost, max_distance, max_duration in zip(
            numbers,
            depots,
            _each(file, "CAPACITY", numbers, shared),
            _each(file, "VEHICLES_FIXED_COST", numbers, 0.0),
            _each(file, "VEHICLES_UNIT_DISTANCE_COST", numbers, scale),
            _each(file, "VEHICLES_MAX_DISTANCE", numbers, inf),
            _each(file, "VEHICLES_MAX_DURATION", numbers, day),
            strict=True,
        )
    )


def _with_reloads(
    file: Keyed,
    vehicles: tuple[Vehicle, ...],
    homes: dict[int, tuple[Place, Window]],
    services: list[float],
) -> tuple[Vehicle, ...]:
    """A reload takes its depot's service time, where the file gives one for each node."""
    numbers = range(1, len(vehicles) + 1)
    rows = file.indexed("VEHICLES_RELOAD_DEPOT_SECTION", None, numbers)
    for unknown in {depot for row in rows for depot in row} - homes.keys():
        cause = f"VEHICLES_RELOAD_DEPOT_SECTION names {unknown:g}, which is no depot"
        raise file.lines.error(None, cause)
    limits = _each(file, "VEHICLES_MAX_RELOADS", numbers, inf)
    return tuple(
        replace(
            vehicle,
            reloads=tuple(homes[int(depot)][0] for depot in row),
            reload_time=max(services[int(depot) - 1] for depot in row),
            max_reloads=None if limit == inf else file.lines.whole(None, limit, 0, 10**6),
        )
        for vehicle, row, limit in zip(vehicles, rows, limits, strict=True)
    )


def _with_sites(
    file: Keyed, vehicles: tuple[Vehicle, ...], orders: tuple[Order, ...], nodes: range
) -> tuple[tuple[Vehicle, ...], tuple[Order, ...]]:
    """Orders that allow the same vehicles need the same skill, which only those vehicles have."""
    rows = file.indexed("VEHICLES_ALLOWED_CLIENTS_SECTION", None, range(1, len(vehicles) + 1))
    allowed = [set(row) for row in rows]
    for unknown in set().union(*allowed) - set(nodes):
        cause = f"VEHICLES_ALLOWED_CLIENTS_SECTION names {unknown:g}, which is no node"
        raise file.lines.error(None, cause)
    crews = [tuple(int(order.id) + 1 in sites for sites in allowed) for order in orders]
    restricted = dict.fromkeys(crew for crew in crews if not all(crew))
    skills = {crew: f"sites-{number}" for number, crew in enumerate(restricted, 1)}
    return (
        tuple(
            replace(vehicle, skills=frozenset(skills[crew] for crew in skills if crew[row]))
            for row, vehicle in enumerate(vehicles)
        ),
        tuple(
            replace(order, skills=frozenset([skills[crew]])) if crew in skills else order
            for order, crew in zip(orders, crews, strict=True)
        ),
    )


def _enough_vehicles(orders: tuple[Order, ...], capacity: float, limited: bool) -> int:
    """As good as an unlimited fleet."""
    if limited or capacity <= 0 or any(order.task.windows for order in orders):
        return max(1, len(orders))
    # Two routes that fit one vehicle can be joined at no cost, so at most one is half empty.
    full_loads = sum(abs(order.load[0]) for order in orders) / capacity
    return max(1, ceil(min(len(orders), 2 * full_loads + 1)))
