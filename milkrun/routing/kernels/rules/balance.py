"""The price of the work that vehicles have above the mean of those in use: time, stops and load.

The cost is one of the whole plan. Insertion is steered by what the plan was like when it was last
priced: the `means`, the shares of vehicles at or `above` them, its `mean_leg`, the number of
vehicles then `balanced`, and the `dilution` that one more vehicle, with no work, would cost.
"""

from math import inf

from milkrun.model import StopKind
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import EXPECTED, NONE, Model, Record, Routes
from milkrun.routing.kernels.leg_lookup import leg
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)
from milkrun.routing.kernels.rules.work_time import work_of

MEASURES = 3
BOLD_BLINK = 0.05  # a step that overlooks more places than this is not steered either


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    if catalog.objective.balance_load and source.kind is not StopKind.PICKUP:
        node["handling"] = sum(source.order.load[:1]) + sum(source.order.collect[:1])


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    objective, done = catalog.objective, source.progress
    if objective.balance_time or objective.balance_stops or objective.balance_load:
        vehicle["busy"], vehicle["stops_made"] = done.busy, done.stops
        vehicle["handled"] = done.handled
        for switch in ("balancing", "biased", "joint"):
            catalog.need(switch)


@inlined
def _weights(model: Model) -> tuple[float, float, float]:
    settings = model.settings[0]
    return settings.balance_time_weight, settings.balance_stops_weight, settings.balance_load_weight


@inlined
def _shares(summary: Record) -> tuple[float, float, float]:
    return summary.time_share, summary.stops_share, summary.load_share


@inlined
def _measure(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    if not model.settings[0].balancing:
        return True
    vehicle, summary, stops = model.vehicles[tour], routes.tours[tour], routes.stops[tour]
    summary.in_use = summary.size > 0 or vehicle.departed
    travel, work, load = 0.0, vehicle.busy, vehicle.handled
    for position in range(1, summary.size + 2 if summary.in_use else 0):
        stop, source = stops[position], stops[position - 1].place
        driving = leg(model, vehicle.times, source, stop.place) * vehicle.pace
        travel += driving if driving < inf else 0.0  # a leg with no road is never driven
        if position <= summary.size:
            work += work_of(model, tour, stop.node, EXPECTED, stop.place != source)
            load += model.nodes[stop.node].handling
    summary.travel, summary.time_share, summary.load_share = travel, travel + work, load
    summary.stops_share = vehicle.stops_made + summary.tasks
    return True


@kernel
def _imbalance(model: Model, routes: Routes) -> float:
    state, cost = routes.state[0], 0.0
    if not model.settings[0].balancing:
        return cost
    in_use = legs = 0
    travel = 0.0
    for tour in range(len(model.vehicles)):
        summary = routes.tours[tour]
        in_use += summary.in_use
        legs += summary.size + summary.in_use
        travel += summary.travel
    state.balanced, state.mean_leg, state.dilution = state.vehicles, travel / max(1, legs), 0.0
    for measure in range(MEASURES):
        weight, total, above = _weights(model)[measure], 0.0, 0
        tours = len(model.vehicles) if weight > 0 else 0
        for tour in range(tours):
            total += _shares(routes.tours[tour])[measure] * routes.tours[tour].in_use
        mean = total / max(1, in_use)
        for tour in range(tours):
            if routes.tours[tour].in_use:
                share = _shares(routes.tours[tour])[measure]
                above += share >= mean
                cost += weight * max(0.0, share - mean)
                state.dilution += weight * max(0.0, share - total / (in_use + 1))
        state.means[measure], state.above[measure] = mean, above / in_use if in_use else 1.0
    state.dilution -= cost
    return cost


@inlined
def _steer(model: Model, routes: Routes, tour: int, node: Record) -> float:
    """What the order adds above the mean, less what the rise of the mean takes from all."""
    state, summary = routes.state[0], routes.tours[tour]
    if not model.settings[0].balancing or state.blink > BOLD_BLINK:
        return 0.0
    time, stops, load = node.service + state.mean_leg, 1.0, node.handling
    if node.partner != NONE:
        delivery = model.nodes[node.partner]
        time, stops, load = time + delivery.service + state.mean_leg, 2.0, delivery.handling
    bias = 0.0 if summary.in_use or state.vehicles < state.balanced else state.dilution
    for measure in range(MEASURES):
        added, share = (time, stops, load)[measure], _shares(summary)[measure]
        excess = min(added, max(0.0, share + added - state.means[measure]))
        bias += _weights(model)[measure] * (excess - added * state.above[measure])
    return float(bias)


RULE = RouteRule(
    settings={"balancing": False},
    weights=("balance_time", "balance_stops", "balance_load"),
    node={"handling": 0.0},
    vehicle={"busy": 0.0, "stops_made": 0, "handled": 0.0},
    tour={"time_share": 0.0, "stops_share": 0.0, "load_share": 0.0, "travel": 0.0, "in_use": False},
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    plan_cost=_imbalance,
    bias=_steer,
    refresh=_measure,
)
