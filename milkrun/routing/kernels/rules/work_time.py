"""How long a stop takes: its service on each clock, and a set-up after a change of place.

Both can depend on the vehicle's type. A node's `service` is then the least on any vehicle.
"""

import numpy as np

from milkrun.model.skill_names import caseless
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    Model,
    Routes,
    record_type,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
    VehicleSource,
)

_BY_TYPE = record_type(f8="service setup", b1="has_service has_setup")


def _number(catalog: ModelWriter, name: str) -> int:
    known: dict[str, int] = catalog.notes.setdefault("types", {"": 0})
    return known.setdefault(caseless(name), len(known))


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    task = source.task
    services = catalog.clocks(catalog.usual_service if task.service is None else task.service)
    catalog.model.services[source.row] = services
    node["service"] = services[CREDIBLE]
    if task.setup > 0 or task.setup_by_type:
        node["setup"] = task.setup
        node["rich"] = node["saves"] = True  # a stop at the same place can spare the next a set-up
    if task.service_by_type or task.setup_by_type:
        node["service"] = min([node["service"], *(time for _, time in task.service_by_type)])
        node["rich"] = True
        catalog.model.by_type[source.row] = 0
        for part, times in (("service", task.service_by_type), ("setup", task.setup_by_type)):
            for name, time in times:
                number = _number(catalog, name)
                node["types"] = max(node["types"], number + 1)
                catalog.reserve(by_type=(0, number + 1))
                entry = catalog.model.by_type[source.row, number]
                entry[part], entry[f"has_{part}"] = time, True


def _write_vehicle(catalog: ModelWriter, source: VehicleSource, vehicle: Fields) -> None:
    if source.vehicle.type:
        vehicle["type"] = _number(catalog, source.vehicle.type)


@inlined
def work_of(model: Model, tour: int, index: int, clock: int, sets_up: bool) -> float:
    node, number = model.nodes[index], model.vehicles[tour].type
    service, setup = model.services[index, clock], node.setup
    if number < node.types:
        own = model.by_type[index, number]
        service = own.service if own.has_service else service
        setup = own.setup if own.has_setup else setup
    return float(service + setup if sets_up else service)


@inlined
def work_time(model: Model, routes: Routes, tour: int, position: int, clock: int) -> float:
    stop = routes.timing[position]
    return work_of(model, tour, stop.node, clock, stop.place != routes.timing[position - 1].place)


RULE = RouteRule(
    node={"service": 0.0, "setup": 0.0, "types": 0},
    vehicle={"type": 0},
    node_tables={
        "services": np.zeros((0, 5)),  # [node, clock]
        "by_type": np.zeros((0, 1), _BY_TYPE),  # [node, type]
    },
    write_node=_write_node,
    write_vehicle=_write_vehicle,
)
