"""Reading a sequence's times, or the reason why it cannot be driven, out of the kernels."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from milkrun.model import Reason, Route, Stop, StopKind
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels import entries, layout

Durations = Literal["credible", "expected", "low", "mode", "high"]
_CLOCKS = {
    "credible": layout.CREDIBLE,
    "expected": layout.EXPECTED,
    "low": layout.LOW,
    "mode": layout.MODE,
    "high": layout.HIGH,
}
_REASONS = {
    layout.NOT_ALLOWED: Reason.SKILLS,
    layout.OVERLOADED: Reason.CAPACITY,
    layout.UNREACHABLE: Reason.UNREACHABLE,
    layout.NOT_LOADED: Reason.NOT_LOADED,
    layout.LATE: Reason.TIME_WINDOW,
    layout.LONG_RIDE: Reason.RIDE_TIME,
    layout.OVER_LIMIT: Reason.VEHICLE_LIMIT,
    layout.WRONG_STOCK: Reason.STOCK,
}


def _judge(draft: Draft, tour: int, nodes: Sequence[int], clock: int, tidy: bool) -> int:
    draft.routes.timing["node"][1 : len(nodes) + 1] = nodes
    return entries.time_sequence(draft.catalog.model, draft.routes, tour, len(nodes), clock, tidy)


def timed_route(
    draft: Draft,
    fleet: FleetTable,
    tour: int,
    nodes: Sequence[int],
    durations: Durations,
    tidy: bool,
) -> Route:
    catalog, routes = draft.catalog, draft.routes
    vehicle, progress = fleet.vehicles[tour]
    record, epoch = catalog.model.vehicles[tour], catalog.epoch
    if not nodes and not record["departed"]:
        return Route(vehicle.id, (), float(record["ready"]) + epoch, 0.0)
    _judge(draft, tour, nodes, _CLOCKS[durations], tidy)
    dues = [*catalog.model.nodes["due"][nodes].tolist(), inf]
    stops: list[Stop] = []
    rested, rested_before = 0, progress.breaks if progress else 0
    timing = routes.timing[1 : len(nodes) + 2].tolist()
    for due, (_, set_off, arrival, start, end, *_, index, place, rests) in zip(
        dues, timing, strict=True
    ):
        for rest in range(rested, rests):
            left, stood, began, over, *_ = routes.rests[rest].tolist()
            times = (left + epoch, stood + epoch, began + epoch, over + epoch)
            stops.append(Stop(StopKind.BREAK, "", None, *times, rested_before + rest))
        rested = rests
        step = catalog.steps[index] if len(stops) - rested < len(nodes) else None
        if step:
            late = start - due if start > due + 2 * layout.TOLERANCE else 0.0
            times = (set_off + epoch, arrival + epoch, start + epoch, end + epoch)
            where = catalog.legs.places[place]
            stops.append(Stop(step.kind, step.order, where, *times, step.index, late))
    distance, cost = routes.verdict[0].tolist()
    cost = (
        cost + record["fixed_cost"] + record["distance_cost"] * distance if distance < inf else inf
    )
    if catalog.objective.change:
        published = catalog.model.nodes["published"][nodes]
        cost += catalog.objective.change * ((published != tour) & (published != layout.NONE)).sum()
    return Route(vehicle.id, tuple(stops), end + epoch, distance, float(cost))


def obstacle(
    draft: Draft, fleet: FleetTable, nodes: Sequence[int], tours: Sequence[int]
) -> Reason | None:
    """What keeps the order off even an otherwise empty route, on the vehicle that came closest."""
    if not tours:
        return Reason.NO_VEHICLE
    furthest = layout.NOT_ALLOWED
    for tour in tours:
        for trial in (nodes, *([reload, *nodes] for reload in fleet.reload_nodes(tour))):
            fault = _judge(draft, tour, trial, layout.EXPECTED, False)
            if fault == layout.SOUND:
                return None
            furthest = max(furthest, fault)
    return _REASONS[furthest]
