"""Reading a sequence's times out of the kernels."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from milkrun.model import Route, Stop, StopKind
from milkrun.routing.draft import Draft
from milkrun.routing.fleet_table import FleetTable
from milkrun.routing.kernels import layout

Durations = Literal["credible", "expected", "low", "mode", "high"]
_CLOCKS = {
    "credible": layout.CREDIBLE,
    "expected": layout.EXPECTED,
    "low": layout.LOW,
    "mode": layout.MODE,
    "high": layout.HIGH,
}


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
    draft.judge(tour, nodes, _CLOCKS[durations], tidy=tidy)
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
    distance, cost = routes.verdict[["distance", "cost"]][0].tolist()
    return Route(vehicle.id, tuple(stops), end + epoch, distance, cost)
