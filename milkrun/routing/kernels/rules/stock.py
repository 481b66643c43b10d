"""Vehicles whose visits draw on a stock, and add to it."""

from math import inf

from milkrun.model import Reason
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    RELOAD,
    TOLERANCE,
    VISIT,
    Array,
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    RouteRule,
    VehicleSource,
)
from milkrun.routing.kernels.rules.capacity import (
    ABOARD,
    CAPACITY,
    COLLECTED,
    DROP,
    REFILL,
    STOCK,
    TAKE,
    write_hold,
)


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    full = source.vehicle.stock
    write_hold(catalog, source.row, STOCK, full and (source.progress.stock or full))
    write_hold(catalog, source.row, REFILL, full)
    vehicle["stocked"] = bool(full)
    vehicle["total_capacity"] = source.vehicle.total_capacity + TOLERANCE
    vehicle["rich"] |= bool(full)


@inlined
def _amount(amounts: Array, dimension: int, dimensions: int) -> float:
    """The dimension after the last is the sum of them all."""
    first, last = (dimension, dimension + 1) if dimension < dimensions else (0, dimensions)
    total = 0.0
    for each in range(first, last):
        total += amounts[each]
    return total


@inlined
def _runs_out_or_over(model: Model, routes: Routes, tour: int, size: int) -> bool:
    dimensions, holds = model.settings[0].dimensions, model.holds[tour]
    for dimension in range(dimensions + 1 if model.vehicles[tour].stocked else 0):
        capacity = model.vehicles[tour].total_capacity
        if dimension < dimensions:
            capacity = holds[CAPACITY, dimension]
        stock = _amount(holds[STOCK], dimension, dimensions)
        written_off = _amount(holds[COLLECTED], dimension, dimensions)
        addressed = _amount(holds[ABOARD], dimension, dimensions)
        for position in range(1, size + 1):
            index = routes.timing[position].node
            node = model.nodes[index]
            if node.kind == RELOAD:
                stock, written_off = _amount(holds[REFILL], dimension, dimensions), 0.0
            else:
                dropped = _amount(model.amounts[index, DROP], dimension, dimensions)
                taken = _amount(model.amounts[index, TAKE], dimension, dimensions)
                if node.depot_goods:
                    stock -= dropped
                else:
                    addressed -= dropped
                if stock < -TOLERANCE:
                    return True
                if node.kind == VISIT:
                    stock += taken
                else:
                    addressed += taken
            if stock + written_off + addressed > capacity:
                return True
    return False


@inlined
def _never_fits(model: Model, routes: Routes, tour: int, size: int) -> bool:
    """Whether one stop's goods are too large for the vehicle, which no other stop could mend."""
    vehicle = model.vehicles[tour]
    for position in range(1, size + 1 if vehicle.stocked else 0):
        index = routes.timing[position].node
        dropped = taken = 0.0
        for dimension in range(model.settings[0].dimensions * (model.nodes[index].kind != RELOAD)):
            drop, take = (
                model.amounts[index, DROP, dimension],
                model.amounts[index, TAKE, dimension],
            )
            if max(drop, take) > model.holds[tour, CAPACITY, dimension]:
                return True
            dropped, taken = dropped + drop, taken + take
        if max(dropped, taken) > vehicle.total_capacity:
            return True
    return False


RULE = RouteRule(
    reason=Reason.STOCK,
    vehicle={"stocked": False, "total_capacity": inf},
    write_vehicle=_write_vehicle,
    test=_runs_out_or_over,
)
ROOM_RULE = RouteRule(reason=Reason.CAPACITY, test=_never_fits)
