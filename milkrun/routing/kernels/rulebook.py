"""The list of rules, and the records, arrays and kernels that they make up together."""

from collections import namedtuple
from collections.abc import Callable, Mapping
from functools import reduce
from inspect import signature
from typing import Any

from milkrun.model import Reason
from milkrun.routing.kernels import layout
from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import Array, Model, record_of
from milkrun.routing.kernels.rules import (
    balance,
    breaks,
    capacity,
    delays,
    driving,
    duration,
    energy,
    goods,
    idle_time,
    loading_order,
    overtime,
    paid_time,
    relations,
    rests,
    rides,
    route_ends,
    route_limits,
    skills,
    stock,
    territories,
    traffic,
    trips,
    windows,
    work_time,
)

# Writers and kernels run in this order, so a rule comes after those whose fields it adjusts.
RULES = (
    skills.RULE,
    territories.RULE,
    capacity.RULE,
    stock.RULE,
    stock.ROOM_RULE,
    goods.RULE,
    loading_order.RULE,
    route_ends.RULE,
    windows.RULE,
    delays.RULE,
    overtime.RULE,
    trips.RULE,
    work_time.RULE,
    traffic.RULE,
    breaks.RULE,
    rests.RULE,
    rides.RULE,
    duration.RULE,
    route_limits.RULE,
    driving.RULE,
    relations.RULE,
    idle_time.RULE,
    paid_time.RULE,
    energy.RULE,
    balance.RULE,
)

# A sequence's faults are bits: one for each rule that it breaks, and one for a leg with no road.
LATE = 1 << RULES.index(windows.RULE)
UNREACHABLE = 1 << len(RULES)
_REASONS = (*(rule.reason for rule in RULES), Reason.UNREACHABLE)


def reasons_of(faults: int) -> set[Reason]:
    return {reason for bit, reason in enumerate(_REASONS) if reason and faults >> bit & 1}


def _stated(part: str) -> list[Any]:
    return [stated for rule in RULES if (stated := getattr(rule, part))]


def _merged(*parts: Mapping[str, Any]) -> dict[str, Any]:
    names = [name for part in parts for name in part]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise TypeError(f"two rules keep state under the same name: {sorted(repeated)}")
    return {name: value for part in parts for name, value in part.items()}


WEIGHTS = {f"{name}_weight": name for names in (("change",), *_stated("weights")) for name in names}
SETTINGS = _merged(layout.SETTINGS, dict.fromkeys(WEIGHTS, 0.0), *_stated("settings"))
NODE = _merged(layout.NODE, *_stated("node"))
VEHICLE = _merged(layout.VEHICLE, *_stated("vehicle"))
STOP = record_of(_merged(layout.STOP, *_stated("stop")))
TOUR = record_of(_merged(layout.TOUR, *_stated("tour")))

NODE_TABLES = _merged(layout.node_tables(NODE), *_stated("node_tables"))
VEHICLE_TABLES = _merged(layout.vehicle_tables(VEHICLE), *_stated("vehicle_tables"))
_TABLES: dict[str, Array] = _merged(
    layout.tables(SETTINGS), NODE_TABLES, VEHICLE_TABLES, *_stated("tables")
)
ModelArrays = namedtuple("ModelArrays", _TABLES)  # type: ignore[misc]

NODE_WRITERS, VEHICLE_WRITERS = _stated("write_node"), _stated("write_vehicle")


def empty_model() -> Model:
    model: Any = ModelArrays(*(table.copy() for table in _TABLES.values()))
    return model  # type: ignore[no-any-return]


def _joined(pattern: str, *parts: str, as_faults: bool = False) -> Callable[..., Any]:
    """One kernel that calls these parts of every rule, and combines their results by the pattern.

    numba cannot loop over functions, so the calls are written out as one expression.
    """
    kernels = {
        f"{part}_{bit}": (found, bit)
        for part in parts
        for bit, rule in enumerate(RULES)
        if (found := getattr(rule, part))
    }
    first, _ = next(iter(kernels.values()))
    if len(kernels) == 1 and not as_faults:
        return first  # type: ignore[no-any-return]
    arguments = ", ".join(signature(first).parameters)
    calls = (
        f"{name}({arguments})" + as_faults * f" * {1 << bit}" for name, (_, bit) in kernels.items()
    )
    names = {name: found for name, (found, _) in kernels.items()} | {"__name__": __name__}
    joined: Callable[..., Any] = eval(f"lambda {arguments}: {reduce(pattern.format, calls)}", names)
    joined.__name__ = joined.__qualname__ = parts[-1]
    return inlined(joined)


_ANY, _EITHER_BITS, _LEAST, _SUM = "({} or {})", "({} | {})", "min({}, {})", "({} + {})"

test = _joined(_EITHER_BITS, "test", as_faults=True)
prepare = _joined("({}, {})", "prepare")
# The first rule that does not fit: its bit if it postponed a stop, and minus that if it gave up.
postpone = _joined(_ANY, "postpone", as_faults=True)
slack = _joined(_LEAST, "slack")
delay_cost = _joined(_SUM, "delay_cost")
cost = _joined(_SUM, "delay_cost", "cost")
plan_cost = _joined(_SUM, "plan_cost")
bias = _joined(_SUM, "bias")

bars = _joined(_EITHER_BITS, "bars", as_faults=True)
is_full = _joined(_ANY, "is_full")
spare_distance = _joined(_LEAST, "spare_distance")
rules_out = _joined(_ANY, "rules_out")
doubts_shipments = _joined(_ANY, "doubts_shipments")
reset = _joined("({}, {})", "reset")
refresh = _joined("({} & {})", "refresh")
