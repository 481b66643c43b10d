"""The arrays that kernels work on, before the rules add their state to them.

A *node* is a task or a reload. An order goes by its first node. Vehicle r drives *tour* r, whose
stops stand at positions 1 to size, between the vehicle's start (0) and end (size + 1).
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any

NONE = -1
NOWHERE = 0  # the place at no distance from all others, for routes with no start or no end
VACANT, VISIT, PICKUP, DELIVERY, RELOAD = range(5)
CREDIBLE, EXPECTED, LOW, MODE, HIGH = range(5)
SOUND = 0  # a sequence with no fault

TOLERANCE = 1e-7  # bounds are stored this much wider, so that rounding never breaks a tie
BROKEN_COST = 1e13
OPENING_PENALTY = 2.0**33  # steers insertion away from idle vehicles, where their number counts
PRIORITY_WEIGHT = 2.0**14  # more than the most orders, so that priority outranks their count
ABOARD_WEIGHT = 2.0**38  # more than all priorities together
NEIGHBOURS = 64
HEADROOM = 6  # positions kept free in a tour: its two ends, a shipment and a reload


class _PlainRecord(np.void):  # type: ignore[misc]
    """Fields as attributes, as compiled code has them, for kernels that run as plain Python."""

    def __getattribute__(self, name: str) -> Any:
        own = np.void.__getattribute__
        return self[name] if name in own(self, "dtype").fields else own(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _for_kernels(record: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype((_PlainRecord, record)) if numba.config.DISABLE_JIT else record


def record_type(**fields: str) -> np.dtype[Any]:
    """From the names of each type, as in `f8="start end"`."""
    named = [(name, kind) for kind, names in fields.items() for name in names.split()]
    return _for_kernels(np.dtype(named, True))


def record_of(defaults: Mapping[str, bool | int | float]) -> np.dtype[Any]:
    """From each field's default. The fields keep their order, and the widest are stored first."""
    kinds = {bool: "b1", int: "i4", float: "f8"}
    fields = [(name, kinds.get(type(value), type(value))) for name, value in defaults.items()]
    packed = np.dtype(sorted(fields, key=lambda field: -np.dtype(field[1]).itemsize), True)
    return _for_kernels(packed[list(defaults)])


def _zeros(**fields: str) -> dict[str, Any]:
    kinds = {"b1": False, "i4": 0, "f8": 0.0, "i8": np.int64(0)}
    return {name: kinds[kind] for kind, names in fields.items() for name in names.split()}


# `rulebook.py` completes these five. `rich` marks whatever the quick tests only bound: such tours
# are also judged in full. `RouteRule` explains `saves`, `leaves_late`, `biased` and `joint`.
SETTINGS = _zeros(
    f8="ratio_power",
    i8="nodes kinds stride neighbours_version",
    b1="rich summarised biased joint fuzzy geometric fewest_vehicles",
)
NODE = _zeros(
    f8="weight prize",
    i4="place order neighbours_version kind",
    b1="rich saves depot_goods aboard fixed",
) | {"partner": NONE, "published": NONE}
VEHICLE = _zeros(
    f8="distance_cost distance_per_cost fixed_cost pace ready",
    i8="distances times",
    i4="start end kind next_alike fixed",
    b1="rich saves leaves_late departed",
)
STOP = _zeros(i4="node place", f8="leg_distance leg_time")  # a stop's leg leads to it
# `time_cost` is the sum of the rules' costs, which need the full judgement.
TOUR = _zeros(
    f8="cost distance time_cost", i4="size tasks rich_nodes strangers changes", b1="broken"
)

# Entry i holds the i-th tour in use, the i-th candidate, kind i's first vehicle that may be idle,
# and what is known of tour i.
ROSTER = record_type(
    f8="delay kept_delay",
    i8="seen",
    i4="used candidate spare slot heads tails",
    b1="locked weighed untimed late",
)
# While `pruning`, scans take it that no detour is a short cut. While a kind of vehicle is
# `favoured`, no idle one of another kind is tried. `work` counts about one for each stop looked
# at, and once it passes `work_limit` no more positions are tried.
# `insertion.py` explains `margin` and `careful`, and `tours.py` explains `judged`.
# `rules/balance.py` and `appointments.py` explain the fields that they keep here.
STATE = record_type(
    u8="random",
    i8="used vehicles vehicle_cap stamp favoured balanced",
    f8="blink opening_penalty work work_limit margin mean_leg dilution delays",
    b1="cramped pruning careful judged tying loose untimed",
    **{"3f8": "means above"},
)
# With a `reload`, the order's stops stand together, and `reload_slot` of them come before it.
CHOICE = record_type(f8="cost", i8="tour first second reload reload_slot", b1="unsure")
TIMING = record_type(
    f8="floor set_off arrival start end closes waited leg_time load agreed",
    i8="heavy mark",
    i4="node place rests held",
    b1="pauses",
)
REST = record_type(f8="set_off arrival start end closes label misses")
VERDICT = record_type(f8="distance time_cost cost", i8="halts", b1="chosen")
# `summaries.py` and `cargo.py` explain these three.
SUMMARY = record_type(f8="time busy forced cost")
CARGO = record_type(f8="load peak_before peak_after")
TRIP = record_type(f8="released", i8="start")
# `rules/rests.py` explains these two, and `appointments.py` the last.
HALT = record_type(f8="set_off arrival start end", i4="position")
LABEL = record_type(f8="time unrested misses", i4="rests taken slot", b1="pauses")
TIE = record_type(f8="floor start work kept_floor kept_start kept_work")
MOST_HALTS = 512
LABELS = 6

# With a `toll`, an order may stay out at that price, plus `toll_rise` for each of its absences.
# `ventures` is the share of steps that open or close whole tours. `shared` is the part of the cost
# that belongs to no tour.
PROGRESS = record_type(
    f8="cost missed best_cost best_missed mean_removed longest_string tail_swaps nearby"
    " toll toll_rise forgetting ventures shared",
    i8="pool pool_floor least_pool pending failed touched unsaved best_vehicles orders aged",
    b1="shrinking complete",
)
# As in the roster, entry i holds list items as well as what is known of tour i or node i.
TOUR_NOTE = record_type(i4="touched unsaved best_size gap", b1="is_touched is_unsaved")
NODE_NOTE = record_type(f8="key absences", i4="pool pending failed slot")


class Model(Protocol):
    """What is to be planned: a named tuple of the arrays below and those of the rules.

    Searching only writes the neighbour lists.
    """

    def __getattr__(self, table: str) -> Array: ...
    def _replace(self, **tables: Array) -> "Model": ...


def tables(settings: Mapping[str, Any]) -> dict[str, Array]:
    """`legs` is flat: a vehicle's `distances` and `times` are the offsets of its square tables."""
    return {"settings": np.array([(*settings.values(),)], record_of(settings)), "legs": np.zeros(1)}


def node_tables(node: Mapping[str, Any]) -> dict[str, Array]:
    return {
        "nodes": np.zeros(0, record_of(node)),
        "neighbours": np.zeros((0, NEIGHBOURS), np.int32),
    }


def vehicle_tables(vehicle: Mapping[str, Any]) -> dict[str, Array]:
    """`readies` has a column for each clock."""
    return {"vehicles": np.zeros(0, record_of(vehicle)), "readies": np.zeros((0, 5))}


class Routes(NamedTuple):
    """One plan, with the scratch space for timing a single tour."""

    state: Array
    stops: Array  # [tour, position]
    tours: Array
    roster: Array
    tour_of: Array  # [node]
    choice: Array
    bounds: Array  # [position]
    timing: Array  # [position]
    rests: Array  # [break]
    rest_choices: Array  # [position, breaks taken]
    verdict: Array
    heads: Array  # [tour, position, breaks taken]
    tails: Array  # [tour, stops from the end, breaks taken]
    trial: Array  # [one of two, breaks taken]
    cargo: Array  # [tour, dimension, position]
    trips: Array  # [tour, position]
    halts: Array
    labels: Array  # [position, breaks taken, slot]
    ties: Array  # [node]


class SearchMemory(NamedTuple):
    """What a search remembers: how to undo a step, the orders left out, and its best plan."""

    progress: Array
    saved_stops: Array
    saved_tours: Array
    best: Array  # [tour, position] -> node
    tour_notes: Array
    node_notes: Array
