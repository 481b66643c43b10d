"""When work may start, and when the vehicle must be home.

The quick tests know a node's first opening and last close. They ignore all else that takes time,
so they never rule out a position that would do.
"""

from math import inf

import numpy as np

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    TOLERANCE,
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    windows, epoch, released = source.task.windows, catalog.epoch, source.order.released
    closes = windows[-1].latest if windows else inf
    node["earliest"] = max(released, windows[0].earliest if windows else -inf) - epoch
    node["latest"], node["due"] = catalog.limit(closes), closes - epoch
    node["released"], node["windows"] = released - epoch, len(windows)
    if node["earliest"] > 0:
        catalog.need("openings")
    if len(windows) > 1:
        catalog.need("summarised")
        catalog.reserve(windows=(0, len(windows)))
        catalog.model.windows[source.row, : len(windows)] = [
            (window.earliest - epoch, catalog.limit(window.latest)) for window in windows
        ]


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    vehicle["latest"] = catalog.limit(source.vehicle.shift.latest)


@inlined
def opening(model: Model, index: int, clock: float) -> tuple[float, float]:
    """The first time from `clock` on at which work may start, and when that window closes."""
    node = model.nodes[index]
    clock = max(clock, node.earliest)
    if node.windows > 1:
        for window in range(node.windows - 1):
            closes = model.windows[index, window, 1]
            if clock <= closes:
                return max(clock, model.windows[index, window, 0]), min(closes, node.latest)
        clock = max(clock, model.windows[index, node.windows - 1, 0])
    return clock, node.latest


@inlined
def closing(model: Model, index: int, clock: float) -> float:
    """The last time up to `clock` at which work may start, unless that is before the first."""
    node = model.nodes[index]
    clock = min(clock, node.latest)
    for window in range(node.windows - 1, 0, -1):
        if clock >= model.windows[index, window, 0]:
            break
        clock = min(clock, model.windows[index, window - 1, 1])
    return float(clock)


@inlined
def _slack(model: Model, routes: Routes, tour: int, size: int) -> float:
    """No stop may pass its close, nor become later past a soft one."""
    slack = inf
    for position in range(1, size + 1):
        stop = routes.timing[position]
        limit = min(stop.closes, max(model.nodes[stop.node].due, stop.start))
        slack = min(slack, stop.waited + limit - stop.start)
    return slack


@inlined
def _set_shift(model: Model, routes: Routes, tour: int, size: int) -> None:
    routes.stops[tour, 0].departure = model.vehicles[tour].ready
    routes.stops[tour, size + 1].latest_start = model.vehicles[tour].latest


@inlined
def _retime(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    """Spread a change forwards and backwards, as far as it makes a difference."""
    if not model.settings[0].timed:
        return True
    stops = routes.stops[tour]
    size = routes.tours[tour].size
    in_time = True
    now = stops[first - 1].departure
    for position in range(first, size + 1):
        stop = stops[position]
        node = model.nodes[stop.node]
        now = max(now + stop.leg_time, node.earliest)
        in_time = in_time and now <= node.latest + TOLERANCE
        now += node.service
        if position >= last and now == stop.departure:
            break
        stop.departure = now
    end = stops[size + 1]
    in_time = in_time and stops[size].departure + end.leg_time <= end.latest_start + TOLERANCE
    for position in range(min(last, size), 0, -1):
        stop, after = stops[position], stops[position + 1]
        node = model.nodes[stop.node]
        latest = min(node.latest, after.latest_start - after.leg_time - node.service)
        if position < first and latest == stop.latest_start:
            break
        stop.latest_start = latest
    return in_time


RULE = RouteRule(
    reason=Reason.TIME_WINDOW,
    settings={"timed": False, "openings": False},
    node={"earliest": -inf, "latest": inf, "due": inf, "released": 0.0, "windows": 0},
    vehicle={"latest": 0.0},
    stop={"departure": 0.0, "latest_start": 0.0},
    node_tables={"windows": np.zeros((0, 1, 2))},  # [node, window, opens or closes]
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    slack=_slack,
    reset=_set_shift,
    refresh=_retime,
)
