"""What a rule is made of. `rules/` holds the rules, and `rulebook.py` joins them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from milkrun.model import Objective, Order, Progress, Reason, StopKind, Task, Triangle, Vehicle
from milkrun.routing.kernels.layout import NONE, Array, Model, Record, Routes

Fields = dict[str, Any]  # a record by field name, as it is being written
Defaults = Mapping[str, Any]  # a field's type is that of its default


class Ties(NamedTuple):
    """What binds an order to tours. `pinned` is None when its vehicle is not in the fleet.

    Of two shipments on board, the one with the higher `depth` was loaded later. An order is `named`
    when another one comes after it, or is served together with it.
    """

    pinned: int | None = NONE
    published: int = NONE
    aboard: bool = False
    picked_up: float | None = None
    depth: int = NONE
    named: bool = False


class NodeSource(NamedTuple):
    row: int
    order: Order
    task: Task
    kind: StopKind
    ties: Ties


class VehicleSource(NamedTuple):
    row: int
    vehicle: Vehicle
    progress: Progress


class ModelWriter(Protocol):
    """What rules use of the `Catalog`. Growing a table replaces `model`."""

    model: Model
    settings: Record
    objective: Objective
    incompatible: tuple[tuple[str, ...], ...]
    epoch: float
    usual_service: Triangle
    notes: dict[str, Any]

    def need(self, switch: str) -> None: ...
    def limit(self, time: float) -> float: ...
    def clocks(self, value: float | Triangle, origin: float = 0.0) -> tuple[float, ...]: ...
    def reserve(self, **lengths: tuple[int, ...]) -> None: ...


@dataclass(frozen=True, kw_only=True)
class RouteRule:
    """One constraint or cost. It states only the parts that it needs.

    A tour is judged in full only if a writer has marked one of its nodes, or its vehicle, as
    `rich`. A writer also sets `saves` where one more stop can lower the rule's cost, and
    `leaves_late` on a vehicle whose cost falls with a later departure.
    """

    reason: Reason | None = None  # why an order is left out, if it breaks this rule even alone

    # State: fields of the records, and arrays of the `Model`, which begin as these empty ones.
    settings: Defaults = field(default_factory=dict)
    weights: tuple[str, ...] = ()  # `Objective.idle` becomes the setting `idle_weight`
    node: Defaults = field(default_factory=dict)
    vehicle: Defaults = field(default_factory=dict)
    stop: Defaults = field(default_factory=dict)
    tour: Defaults = field(default_factory=dict)
    tables: Mapping[str, Array] = field(default_factory=dict)
    node_tables: Mapping[str, Array] = field(default_factory=dict)  # with a row for each node
    vehicle_tables: Mapping[str, Array] = field(default_factory=dict)

    # Writers, in plain Python. They see what the rules before them have written.
    write_node: Callable[[ModelWriter, NodeSource, Fields], None] | None = None
    write_vehicle: Callable[[ModelWriter, VehicleSource, Fields], None] | None = None

    # The full judgement of the sequence in `routes.timing`: kernels of (model, routes, tour, size).
    # Whether the sequence breaks the rule, whatever its times. It may set a stop's `floor`.
    test: Callable[[Model, Routes, int, int], bool] | None = None
    # Runs before each pass of the clock.
    prepare: Callable[[Model, Routes, int, int], None] | None = None
    # Given the times and a stride: FITS, POSTPONED or TOO_LONG. See `spans.py`.
    postpone: Callable[[Model, Routes, int, int, float], int] | None = None
    # How much later the tour could leave.
    slack: Callable[[Model, Routes, int, int], float] | None = None
    # A cost that leaving later must not raise, and any other cost.
    delay_cost: Callable[[Model, Routes, int, int], float] | None = None
    cost: Callable[[Model, Routes, int, int], float] | None = None

    # (model, routes): a cost of the plan that is no sum over tours. It needs the setting `joint`.
    plan_cost: Callable[[Model, Routes], float] | None = None
    # (model, routes, tour, node): what the order adds on this tour, wherever it stands. It needs
    # the setting `biased`. It only steers insertion, so the true cost must be counted elsewhere.
    bias: Callable[[Model, Routes, int, Record], float] | None = None

    # Quick tests, in constant time. None may rule out a position that would do.
    # (model, node, tour): whether the node may not be on this vehicle at all.
    bars: Callable[[Model, Record, int], bool] | None = None
    # (model, routes, tour, node): whether the tour's totals leave no room for the order.
    is_full: Callable[[Model, Routes, int, Record], bool] | None = None
    # (model, routes, tour): how much distance the tour may gain.
    spare_distance: Callable[[Model, Routes, int], float] | None = None
    # (model, routes, tour, node, position): whether a visit cannot follow that position.
    rules_out: Callable[[Model, Routes, int, Record, int], bool] | None = None
    # (model, tour): whether a shipment needs the full judgement, though the tour is not rich.
    doubts_shipments: Callable[[Model, int], bool] | None = None
    # (model, routes, tour, size): set the figures of the tour's two ends, before it is rebuilt.
    reset: Callable[[Model, Routes, int, int], None] | None = None
    # (model, routes, tour, first, last): update the figures that these tests read, after a change
    # between those positions, and say whether the tour keeps the rule.
    refresh: Callable[[Model, Routes, int, int, int], bool] | None = None
