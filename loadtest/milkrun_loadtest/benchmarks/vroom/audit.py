"""Checks an answer against its request. It reads only the JSON, and shares no code with milkrun."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

Json = dict[str, Any]

_TASKS = ("job", "pickup", "delivery")


class Rank(NamedTuple):
    """VROOM's order of plans: the smaller is the better."""

    priority_lost: int
    unassigned: int
    cost: int
    vehicles: int


def rank(answer: Json) -> Rank:
    summary = answer["summary"]
    return Rank(-summary["priority"], summary["unassigned"], summary["cost"], summary["routes"])


def faults(request: Json, answer: Json) -> list[str]:
    tasks = _tasks(request)
    vehicles = {vehicle["id"]: vehicle for vehicle in request["vehicles"]}
    routes, summary = answer["routes"], answer["summary"]
    found = [
        f"vehicle {route['vehicle']}: {fault}"
        for route in routes
        for fault in _route_faults(request, tasks, vehicles[route["vehicle"]], route)
    ]
    served = [(s["type"], s["id"]) for r in routes for s in r["steps"] if s["type"] in _TASKS]
    left = [(task["type"], task["id"]) for task in answer["unassigned"]]
    holds = {
        "each task once": Counter(served + left) == Counter(tasks.keys()),
        "each vehicle once": len({route["vehicle"] for route in routes}) == len(routes),
        "counts": (summary["unassigned"], summary["routes"]) == (len(left), len(routes)),
        "priority": summary["priority"] == sum(tasks[key].get("priority", 0) for key in served),
        "cost": summary["cost"] == sum(route["cost"] for route in routes),
    }
    return found + [name for name, kept in holds.items() if not kept]


def _tasks(request: Json) -> dict[tuple[str, int], Json]:
    tasks = {("job", job["id"]): job for job in request.get("jobs", ())}
    for number, shipment in enumerate(request.get("shipments", ())):
        shared = {key: shipment[key] for key in ("skills", "priority") if key in shipment}
        for kind in ("pickup", "delivery"):
            own = {kind: shipment.get("amount", ()), "shipment": number}
            tasks[kind, shipment[kind]["id"]] = shipment[kind] | shared | own
    return tasks


def _route_faults(
    request: Json, tasks: dict[tuple[str, int], Json], vehicle: Json, route: Json
) -> Iterator[str]:
    steps = route["steps"]
    served = [(s["type"], tasks[s["type"], s["id"]]) for s in steps if s["type"] in _TASKS]
    if len(served) > vehicle.get("max_tasks", inf):
        yield "max_tasks"
    if any(set(task.get("skills", ())) - set(vehicle.get("skills", ())) for _, task in served):
        yield "skills"
    halves = [(task["shipment"], kind) for kind, task in served if kind != "job"]
    for number in {number for number, _ in halves}:
        if [kind for each, kind in halves if each == number] != ["pickup", "delivery"]:
            yield "precedence"
    breaks = {rest["id"]: rest for rest in vehicle.get("breaks", ())}
    if sorted(step["id"] for step in steps if step["type"] == "break") != sorted(breaks):
        yield "breaks"
    sources = [
        breaks[s["id"]] if s["type"] == "break" else tasks.get((s["type"], s.get("id")), {})
        for s in steps
    ]
    yield from _load_faults(vehicle, steps, sources)
    tables = request["matrices"][vehicle.get("profile") or "car"]
    timed = any("time_windows" in task for task in tasks.values())
    timed |= any(each.keys() & {"time_window", "breaks"} for each in request["vehicles"])
    yield from _travel_faults(tables, vehicle, route, sources, timed)


def _load_faults(vehicle: Json, steps: list[Json], sources: list[Json]) -> Iterator[str]:
    for at, capacity in enumerate(vehicle.get("capacity", ())):
        drops, takes = (
            [source[key][at] if source.get(key) else 0 for source in sources]
            for key in ("delivery", "pickup")
        )
        load = sum(drop for drop, step in zip(drops, steps, strict=True) if step["type"] == "job")
        for step, source, drop, take in zip(steps, sources, drops, takes, strict=True):
            load += take - drop
            most = source["max_load"][at] if "max_load" in source else inf
            if load != step["load"][at] or load > min(capacity, most):
                yield "load"


def _travel_faults(
    tables: Json, vehicle: Json, route: Json, sources: list[Json], timed: bool
) -> Iterator[str]:
    """Replays the route in hundredths of a second. An answer shows them rounded down."""
    speed, steps = vehicle.get("speed_factor", 1), route["steps"]
    pace, (opens, closes) = int(100 / speed + 0.5), vehicle.get("time_window", (0, inf))
    here, sums, working = vehicle.get("start_index"), Counter[str](), 0
    clock, driven = 100 * steps[0]["arrival"], 0
    if steps[0]["arrival"] < opens:
        yield "leaves early"
    for step, source in zip(steps[1:], sources[1:], strict=True):
        setup, service = (
            source.get(f"{key}_per_type", {}).get(vehicle.get("type", ""), source.get(key, 0))
            for key in ("setup", "service")
        )
        if step["type"] == "break":
            driven += max(0, 100 * step["arrival"] - clock)
            clock = max(clock, 100 * step["arrival"])
        else:
            there = source.get("location_index", vehicle.get("end_index"))
            leg = {} if None in (here, there) else {k: t[here][there] for k, t in tables.items()}
            sums.update(leg)
            clock += max(0, pace * leg.get("durations", 0) - driven)
            setup, here, driven = setup * (here != there), there, 0
        start = step["arrival"] + step["waiting_time"]
        windows = source.get("time_windows") or [(0, closes if step["type"] == "end" else inf)]
        window = next((each for each in windows if each[0] <= start <= each[1]), None)
        if window is None or clock > 100 * window[1] or clock // 100 > step["arrival"]:
            yield f"time of {step['type']} {step.get('id', '')}"
        if (step["setup"], step["service"]) != (setup, service):
            yield "setup or service"
        clock = max(clock, 100 * start) + 100 * (setup + service)
        working += setup + service
    if pace * sums["durations"] > 100 * vehicle.get("max_travel_time", inf):
        yield "max_travel_time"
    if sums["distances"] > vehicle.get("max_distance", inf):
        yield "max_distance"
    if abs(pace * sums["durations"] - 100 * route["duration"]) > 100 * len(steps):
        yield "duration"
    rates = vehicle.get("costs", {})
    per_hour = rates.get("per_hour", 3600)
    travel = int(100 * per_hour / speed + 0.5) * sums["durations"]
    if timed:
        travel = 100 * per_hour * route["duration"] + 180_000
    travel = (travel + 360 * rates.get("per_km", 0) * sums["distances"]) // 360_000
    cost = rates.get("fixed", 0) + rates.get("per_task_hour", 0) * working // 3600
    if route["cost"] != cost + (sums["costs"] if "costs" in tables else travel):
        yield "cost"
