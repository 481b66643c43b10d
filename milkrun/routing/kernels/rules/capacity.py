"""What a vehicle may carry.

The quick tests know the first dimension: a node's `preload` rides from the depot, and `change` is
what the stop does to the load. A stop's loads leave out its tour's `preload`, which all share.
`cargo.py` knows the other dimensions, and tours with reloads.
"""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from milkrun.model import Reason, StopKind
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    RELOAD,
    TOLERANCE,
    VISIT,
    Model,
    Record,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)

DROP, TAKE = range(2)
CAPACITY, COLLECTED, ABOARD, STOCK, REFILL = range(5)


def write_hold(catalog: ModelWriter, tour: int, row: int, amounts: Sequence[float]) -> None:
    """Dimensions left out are empty, or for the capacity unlimited."""
    _reserve_dimensions(catalog, len(amounts))
    hold = catalog.model.holds[tour, row]
    hold[:] = inf if row == CAPACITY else 0.0
    if amounts:
        hold[: len(amounts)] = amounts


def weigh_goods_aboard(model: Model, tour: int, loads: Iterable[Sequence[float]]) -> None:
    """They take room whether or not the route delivers them."""
    holds, vehicle = model.holds[tour], model.vehicles[tour]
    holds[ABOARD] = 0.0
    for load in loads:
        holds[ABOARD, : len(load)] += load
    room = holds[CAPACITY, 0] - holds[COLLECTED, 0] - holds[ABOARD, 0]
    weighed_in_full = vehicle["reloads"] or vehicle["stocked"]
    vehicle["capacity"] = inf if weighed_in_full else room


def _reserve_dimensions(catalog: ModelWriter, count: int) -> None:
    if count > catalog.settings["dimensions"]:
        known = catalog.model.holds.shape[2]
        catalog.reserve(holds=(0, 0, count), amounts=(0, 0, count))
        catalog.model.holds[:, CAPACITY, known:] = inf
        catalog.settings["dimensions"] = count


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    order, visit = source.order, source.kind is StopKind.VISIT
    dropped, taken = order.load, order.collect if visit else ()
    if source.kind is StopKind.PICKUP:
        dropped, taken = (), order.load
    _reserve_dimensions(catalog, max(len(dropped), len(taken)))
    amounts = catalog.model.amounts[source.row]
    amounts[:] = 0
    for side, values in ((DROP, dropped), (TAKE, taken)):
        if values:
            amounts[side, : len(values)] = values
    drop, take = (dropped or (0.0,))[0], (taken or (0.0,))[0]
    node["preload"], node["change"] = drop if node["depot_goods"] else 0.0, take - drop
    if any(dropped[1:]) or any(taken[1:]):
        catalog.need("summarised")
    # While all loads go one way, a tour's total says all there is to know.
    if node["preload"]:
        catalog.need("preloads")
    if take:
        catalog.need("load_profile")
    if (take and visit) or (catalog.settings["preloads"] and catalog.settings["load_profile"]):
        catalog.need("load_peaks")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    rooms = [room + TOLERANCE for room in source.vehicle.capacity]
    write_hold(catalog, source.row, CAPACITY, rooms)
    write_hold(catalog, source.row, COLLECTED, source.progress.collected)


@inlined
def _overloaded(model: Model, routes: Routes, tour: int, size: int) -> bool:
    if model.vehicles[tour].stocked:
        return False  # `stock.py` weighs such a vehicle
    for dimension in range(model.settings[0].dimensions):
        collected = model.holds[tour, COLLECTED, dimension]
        load = collected + model.holds[tour, ABOARD, dimension]
        # Depot goods found later in a trip were on board all along, so they lift its whole peak.
        peak = load
        capacity = model.holds[tour, CAPACITY, dimension]
        for position in range(1, size + 1):
            index = routes.timing[position].node
            node = model.nodes[index]
            if node.kind == RELOAD:
                if peak > capacity:
                    return True
                peak = load = load - collected
                collected = 0.0
                continue
            dropped = model.amounts[index, DROP, dimension]
            taken = model.amounts[index, TAKE, dimension]
            if node.depot_goods:
                peak += dropped
            else:
                load -= dropped
            load += taken
            if node.kind == VISIT:
                collected += taken
            peak = max(peak, load)
        if peak > capacity:
            return True
    return False


@inlined
def _is_full(model: Model, routes: Routes, tour: int, node: Record) -> bool:
    added = 0.0 if model.settings[0].load_profile else node.preload
    return bool(routes.tours[tour].preload + added > model.vehicles[tour].capacity)


@inlined
def _peaks_too_high(model: Model, routes: Routes, tour: int, node: Record, position: int) -> bool:
    if not model.settings[0].load_peaks:
        return False
    before = routes.stops[tour, position]
    room = model.vehicles[tour].capacity - routes.tours[tour].preload
    return bool(
        before.peak_before + node.preload > room
        or before.peak_after + node.preload + node.change > room
    )


@inlined
def _reweigh(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    stops, summary, peak = routes.stops[tour], routes.tours[tour], 0.0
    if model.settings[0].load_profile:
        load, peak = stops[first - 1].load, stops[first - 1].peak_before
        for position in range(first, summary.size + 1):
            stop = stops[position]
            stop.load = load = load + model.nodes[stop.node].change
            stop.peak_before = peak = max(peak, load)
        if model.settings[0].load_peaks:
            for position in range(summary.size, -1, -1):
                stops[position].peak_after = load = max(load, stops[position].load)
    return bool(summary.preload + peak <= model.vehicles[tour].capacity + TOLERANCE)


RULE = RouteRule(
    reason=Reason.CAPACITY,
    settings={"dimensions": 0, "preloads": False, "load_profile": False, "load_peaks": False},
    node={"preload": 0.0, "change": 0.0},
    vehicle={"capacity": 0.0},
    stop={"load": 0.0, "peak_before": 0.0, "peak_after": 0.0},
    tour={"preload": 0.0},
    node_tables={"amounts": np.zeros((0, 2, 1))},  # [node, DROP or TAKE, dimension]
    vehicle_tables={"holds": np.zeros((0, 5, 1))},  # [vehicle, CAPACITY to REFILL, dimension]
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    test=_overloaded,
    is_full=_is_full,
    rules_out=_peaks_too_high,
    refresh=_reweigh,
)
