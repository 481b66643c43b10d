"""The arrays that the methods keep beside the engine's model and routes.

A *cut* is the position of the last stop that a move leaves in place. A *segment* is the `length`
stops after a cut. A *shape* describes a neighbourhood, and a *move* is one of its members.
"""

from typing import NamedTuple

from milkrun.routing.kernels.layout import Array, record_type

SEGMENTS, REVERSAL, PAIR_SHIFT, PAIR_SWITCH, PARKED = range(5)
# Which tours a shape joins: each alone, each two in both orders, or each two once.
WITHIN, FROM_TO, BETWEEN = range(3)
TRIAL, OF_PAIR, BEST = range(3)
REST = 2**20  # as a least length: all the stops after the cut
EVALUATION_EFFORT = 8  # for each stop, where one look at a move's arcs counts 1


# `whole` and `heads` hold the cut and the other cut at the start of their tours. `together` is
# the fewest stops in both segments. `only` is the one other cut to try, or NONE for all.
SHAPE = record_type(
    i8="key form scope least most other_least other_most together reach only",
    b1="flipped whole heads",
)
# Either two segments trade places, or the order `entering` leaves `other` for `tour` and
# `leaving` goes the other way. They go after the cuts, and their deliveries after the seconds.
# `change` includes penalties and `gain` does not. A `passing` verdict rests on the tabu lists.
MOVE = record_type(
    f8="change gain",
    u8="key",
    i4="form tour other cut length other_cut other_length entering leaving second other_second",
    b1="flipped passing",
)
# Entry i holds the i-th tour that moves may touch, and what tour i was like before any trial.
LANE = record_type(f8="cost burden slack", u8="signature", i8="salt listed undone", b1="counts")
# What the stops up to a position take from the depot, and how many shipments they leave on board.
CARGO = record_type(f8="goods", i8="aboard")
# `added` and `removed` say until which move the arc is on that tabu list.
ARC = record_type(i4="penalty added removed mark")
PARKING = record_type(f8="cost", i8="order seen")
# A search that has paused goes on at `shape`, `slot`, `other_slot` and `row`. What is in the memo
# holds for one `era` of costs and one `mode` of search.
STATE = record_type(
    f8="ceiling factor vehicle_price record",
    u8="parked_signature",
    i8="era mode lanes parked made draws clock tenure tolerated stamp effort"
    " shape slot other_slot row",
    b1="may_open guided paused",
)

RULE = record_type(
    f8="greed trail_power wait_power fading fresh",
    i8="open turn walking",
    b1="in_turn blind",
)
ANT = record_type(i8="tour position")
# Entry i holds the i-th open order with its score, and the one tour that node i may join.
ERRAND = record_type(f8="score", i8="order tour")

LINK = record_type(i4="one other far_end", b1="first")


class MoveState(NamedTuple):
    """What a local search remembers."""

    state: Array
    lanes: Array
    cargo: Array  # [tour, position]
    moves: Array  # [TRIAL, OF_PAIR or BEST]
    memo: Array  # the best move of a shape on two tours, by a hash of all three
    arcs: Array  # [from place x stride + to place], if the search is guided
    parking: Array  # entry i: the i-th order left out, and the cost of leaving out node i
    spelled: Array  # [side, position] -> node, of a tour as a move would leave it
    held: Array  # [side, position] -> node, of a tour that has lent an order to a trial
    drawn: Array  # one shape


class Swarm(NamedTuple):
    """The ants of one plan, and what leads them."""

    rule: Array
    ants: Array
    errands: Array
    trail: Array  # [from place, to place]
    appeal: Array  # [from place, to place]
