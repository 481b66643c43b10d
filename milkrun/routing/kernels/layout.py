"""The arrays that kernels work on.

A *node* is a task or a reload. An order goes by its first node. Vehicle r drives *tour* r, whose
stops stand at positions 1 to size, between the vehicle's start (0) and end (size + 1).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any

NONE = -1
NOWHERE = 0  # the place at no distance from all others, for routes with no start or no end
VACANT, VISIT, PICKUP, DELIVERY, RELOAD = range(5)
CREDIBLE, EXPECTED, LOW, MODE, HIGH = range(5)
DROP, TAKE = range(2)
CAPACITY, COLLECTED, ABOARD, STOCK, REFILL = range(5)

# Faults, in the order of the tests: a later one means that the earlier tests were passed.
SOUND, NOT_ALLOWED, OVERLOADED, UNREACHABLE, NOT_LOADED, LATE, LONG_RIDE, OVER_LIMIT = range(8)
WRONG_STOCK = OVER_LIMIT + 1  # last, because other stops could put it right

TOLERANCE = 1e-7  # bounds are stored this much wider, so that rounding never breaks a tie
BROKEN_COST = 1e13
OPENING_PENALTY = 2.0**33  # steers insertion away from idle vehicles, where their number counts
PRIORITY_WEIGHT = 2.0**14  # more than the most orders, so that priority outranks their count
ABOARD_WEIGHT = 2.0**38  # more than all priorities together
NEIGHBOURS = 64
HEADROOM = 6  # positions kept free in a tour: its two ends, a shipment and a reload


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(
        [(name, kind) for kind, names in fields.items() for name in names.split()], True
    )


# `rich` marks whatever the constant-time tests only bound; such tours are also timed in full.
SETTINGS = _record(
    f8="lateness_weight idle_weight waiting_weight change_weight ratio_power least_traffic"
    " energy_weight",
    i8="nodes kinds dimensions periods stride neighbours_version",
    b1="rich timed openings fuzzy geometric load_profile load_peaks fewest_vehicles",
)
NODE = _record(
    f8="earliest latest service preload change weight prize"
    " due lateness_weight released setup max_ride",
    i4="place order partner pinned published skills windows neighbours_version",
    i1="kind",
    b1="rich restricted depot_goods aboard fixed",
)
VEHICLE = _record(
    f8="capacity distance_cost distance_per_cost fixed_cost pace max_distance ready latest"
    " max_duration time_cost total_capacity",
    i8="distances times",
    i4="start end max_stops skills kind next_alike breaks reloads max_reloads fixed",
    b1="rich departed sealed stocked",
)
BREAK = _record(f8="earliest latest duration")
PERIOD = _record(f8="start factor")

# A stop's leg leads to it. Its loads leave out the tour's `preload`, which all stops share.
STOP = _record(
    i4="node place",
    f8="leg_distance leg_time departure latest_start load peak_before peak_after",
)
# `busy` is the time spent driving and working, and is kept only where duration is limited.
# `time_cost` is whatever needs a full evaluation, so it includes the energy of the load.
TOUR = _record(
    f8="preload cost distance time_cost busy",
    i4="size tasks rich_nodes strangers changes",
    b1="broken",
)
# Entry i holds the i-th tour in use, the i-th candidate, kind i's first vehicle that may be idle,
# and what is known of tour i.
ROSTER = _record(i8="seen", i4="used candidate spare slot", b1="locked")
# While `pruning`, scans take it that no detour is a short cut. While a kind of vehicle is
# `favoured`, no idle one of another kind is tried. `work` counts about one for each stop looked
# at, and once it passes `work_limit` no more positions are tried.
STATE = _record(
    u8="random",
    i8="used vehicles vehicle_cap stamp favoured",
    f8="blink opening_penalty work work_limit",
    b1="cramped pruning",
)
# With a `reload`, the order's stops stand together, and `reload_slot` of them come before it.
CHOICE = _record(f8="cost", i8="tour first second reload reload_slot")
TIMING = _record(f8="floor set_off arrival start end closes waited leg_time", i4="node place rests")
REST = _record(f8="set_off arrival start end label misses")
VERDICT = _record(f8="distance time_cost")

# With a `toll`, an order may stay out at that price, plus `toll_rise` for each of its absences.
PROGRESS = _record(
    f8="cost missed best_cost best_missed mean_removed longest_string tail_swaps nearby"
    " toll toll_rise forgetting",
    i8="pool pool_floor least_pool pending failed touched unsaved best_vehicles orders aged",
    b1="shrinking complete",
)
# As in the roster, entry i holds list items as well as what is known of tour i or node i.
TOUR_NOTE = _record(i4="touched unsaved best_size gap", b1="is_touched is_unsaved")
NODE_NOTE = _record(f8="key absences", i4="pool pending failed")


class Model(NamedTuple):
    """What is to be planned. Searching only writes the neighbour lists."""

    settings: Array
    nodes: Array
    vehicles: Array
    legs: Array  # flat; a vehicle's `distances` and `times` are the offsets of its square tables
    neighbours: Array  # [node, rank]
    windows: Array  # [node, window, opens or closes]
    services: Array  # [node, clock]
    amounts: Array  # [node, DROP or TAKE, dimension]
    holds: Array  # [vehicle, one of CAPACITY to REFILL, dimension]
    readies: Array  # [vehicle, clock]
    breaks: Array  # [vehicle, break]
    reloads: Array  # [vehicle, reload] -> node
    qualified: Array  # [skills needed, skills held]
    traffic: Array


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


class Search(NamedTuple):
    """What a search remembers: how to undo a step, the orders left out, and its best plan."""

    progress: Array
    saved_stops: Array
    saved_tours: Array
    best: Array  # [tour, position] -> node
    tour_notes: Array
    node_notes: Array
