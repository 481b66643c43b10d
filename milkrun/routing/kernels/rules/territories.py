"""The vehicles that an order allows, bars or prefers. A tour's `fees` are paid for strangers."""

import numpy as np

from milkrun.model import Reason
from milkrun.model.territories import VehicleChoice, VehicleNames, Welcome, choice_of, names_of
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import Model, Record, Routes
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)

STRANGER, BARRED = int(Welcome.STRANGER), int(Welcome.BARRED)


def _known(catalog: ModelWriter) -> tuple[dict[VehicleChoice, int], dict[int, VehicleNames]]:
    """The column of each choice in `welcomes`, and the names of each tour's vehicle."""
    return catalog.notes.setdefault("territories", ({}, {}))  # type: ignore[no-any-return]


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    if (choice := choice_of(source.order)) is None:
        return
    columns, vehicles = _known(catalog)
    if choice not in columns:
        columns[choice] = column = len(columns) + 1
        if column >= catalog.model.welcomes.shape[1]:
            catalog.reserve(welcomes=(0, 2 * column))
        catalog.model.welcomes[list(vehicles), column] = [*map(choice.welcome, vehicles.values())]
    node["choice"] = columns[choice]
    if source.order.preferred_vehicles:
        node["fee"] = source.order.preference_cost
        catalog.need("fees")
        catalog.need("biased")


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    columns, vehicles = _known(catalog)
    if vehicles.get(source.row) != (names := names_of(source.vehicle)):
        vehicles[source.row] = names
        if columns:
            welcomes = [choice.welcome(names) for choice in columns]
            catalog.model.welcomes[source.row, 1 : len(columns) + 1] = welcomes


@inlined
def _barred(model: Model, node: Record, tour: int) -> bool:
    return bool(node.choice != 0 and model.welcomes[tour, node.choice] == BARRED)


@inlined
def fee(model: Model, tour: int, index: int) -> float:
    """An order pays at its first node."""
    node = model.nodes[index]
    strange = node.order == index and model.welcomes[tour, node.choice] == STRANGER
    return float(node.fee) if strange else 0.0


@inlined
def _bias(model: Model, routes: Routes, tour: int, node: Record) -> float:
    return fee(model, tour, node.order)


@inlined
def _add_up_fees(model: Model, routes: Routes, tour: int, first: int, last: int) -> bool:
    if model.settings[0].fees:
        summary = routes.tours[tour]
        summary.fees = 0.0
        for position in range(1, summary.size + 1):
            summary.fees += fee(model, tour, routes.stops[tour, position].node)
    return True


RULE = RouteRule(
    reason=Reason.TERRITORY,
    settings={"fees": False},
    node={"choice": 0, "fee": 0.0},
    tour={"fees": 0.0},
    vehicle_tables={"welcomes": np.zeros((0, 1), np.int8)},  # [vehicle, choice]
    write_node=_write_node,
    write_vehicle=_write_vehicle,
    bias=_bias,
    bars=_barred,
    refresh=_add_up_fees,
)
