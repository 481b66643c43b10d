"""The arrays of a population.

A member's *genes* are all the nodes, tour after tour and then those left out; its `sizes` are the
cuts. Operators work on the *sketch*, which has a row of nodes for each tour and need not be
feasible. As many rows again hold routes that have no vehicle yet.
"""

from typing import NamedTuple

from milkrun.routing.kernels.layout import Array, record_type

# The columns of `scores`. All are minimised, so similarity is negated.
MISSED, COST, DISTANCE, VEHICLES, LONGEST, WAITING, SIMILARITY, COMPACTNESS, CONNECTIVITY = range(9)
COLUMNS = 9

# Where a child comes from: the draft, its own genes, or its parents.
DRAFT, GENES, COPY, INHERIT_ROUTES, EXCHANGE_EDGES, IMITATE = range(6)

# The first six are the published ones.
SWAP_TAILS, MOVE_SEGMENT, RELOCATE, EXCHANGE, MERGE, DIVIDE, TURN_SEGMENT, SWAP_VEHICLES = range(8)

DEPOT = -2  # as the node that follows a route's last

RULES = record_type(f8="reversal recut", i8="stamp", b1="cut_repair rotate capping")
# A child is made with no route longer than `cap`, and if `frugal` opens one only as a last resort.
BIRTH = record_type(
    f8="cap", i8="child origin mother father mutation mutations removals", b1="frugal"
)


class Members(NamedTuple):
    genes: Array  # [slot, position]
    sizes: Array  # [slot, tour]
    scores: Array  # [slot, column]
    likest: Array  # [slot] -> the earlier plan that it shares most with


class Sketch(NamedTuple):
    rules: Array
    rows: Array  # [row, position]
    lengths: Array  # [row]
    centres: Array  # [row, axis]
    laid: Array  # [tour]
    max_durations: Array  # [tour], without any cap
    due: Array  # [node] -> False for a spare piece of a split order
    seen: Array  # [node] -> stamp
    spare: Array  # [4, node]


class ReferenceData(NamedTuple):
    """What the scores are measured with."""

    wanted: Array  # [column]
    points: Array  # [place, axis]
    nearest: Array  # [node, rank]
    follower: Array  # [earlier plan, node] -> node, DEPOT, or NONE if it was not in that plan
    leads: Array  # [earlier plan, node] -> whether a route began with it
    firsts: Array  # [earlier plan, route] -> node, and then NONE
    legs: Array  # [earlier plan] -> how many it has
