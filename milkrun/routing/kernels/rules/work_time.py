"""How long a stop takes: its service on each clock, and a set-up after a change of place."""

import numpy as np

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    Model,
    Routes,
)
from milkrun.routing.kernels.route_rule import (
    Fields,
    ModelWriter,
    NodeSource,
    RouteRule,
)


def _write_node(catalog: ModelWriter, source: NodeSource, node: Fields) -> None:
    task = source.task
    services = catalog.clocks(catalog.usual_service if task.service is None else task.service)
    catalog.model.services[source.row] = services
    node["service"] = services[CREDIBLE]
    if task.setup > 0:
        node["setup"] = task.setup
        node["rich"] = node["saves"] = (
            True  # a stop at the same place can spare the next its set-up
        )


@inlined
def work_time(model: Model, routes: Routes, position: int, clock: int) -> float:
    stop = routes.timing[position]
    work: float = model.services[stop.node, clock]
    if stop.place != routes.timing[position - 1].place:
        work += model.nodes[stop.node].setup
    return work


RULE = RouteRule(
    node={"service": 0.0, "setup": 0.0},
    node_tables={"services": np.zeros((0, 5))},  # [node, clock]
    write_node=_write_node,
)
