"""The kernels that Python calls."""

from math import inf

from milkrun.fronts.kernels.crossover import exchange_edges, impose_legs, inherit_routes
from milkrun.fronts.kernels.mutation import mutate, recut, remove_neighbours, reverse_a_route
from milkrun.fronts.kernels.objectives import record
from milkrun.fronts.kernels.population_arrays import (
    COPY,
    DRAFT,
    EXCHANGE_EDGES,
    IMITATE,
    INHERIT_ROUTES,
    Members,
    ReferenceData,
    Sketch,
)
from milkrun.fronts.kernels.sketch_repair import repair
from milkrun.fronts.kernels.sketch_rows import unpack
from milkrun.routing.kernels.chance import below, uniform
from milkrun.routing.kernels.jit import entry, kernel
from milkrun.routing.kernels.layout import OPENING_PENALTY, Array, Model, Record, Routes
from milkrun.routing.kernels.tours import is_rich, rebuild

EFFORT_PER_NODE = 20  # of making and scoring a child, in positions tried by an insertion


@kernel
def _conceive(
    model: Model,
    members: Members,
    birth: Record,
    sketch: Sketch,
    reference: ReferenceData,
    state: Record,
) -> None:
    origin, spare = birth.origin, sketch.spare
    if origin == INHERIT_ROUTES:
        inherit_routes(model, members, birth, sketch, reference.points, state)
    else:
        genes = members.genes[birth.child]
        for position in range(len(genes)):
            genes[position] = members.genes[birth.mother, position]
            spare[1, position] = members.genes[birth.father, position]
        if origin == EXCHANGE_EDGES:
            exchange_edges(genes, spare[1], below(state, len(genes)), spare[2], spare[3])
        elif origin == IMITATE:
            plan = members.likest[birth.mother]
            impose_legs(genes, reference.follower[plan], reference.firsts[plan], spare[2])
        unpack(members, birth.mother, genes, sketch)
    for _ in range(birth.mutations):
        mutate(model, sketch, state, birth.mutation)
    if COPY <= origin <= EXCHANGE_EDGES:
        if uniform(state) < sketch.rules[0].reversal:
            reverse_a_route(sketch, state)
        if uniform(state) < sketch.rules[0].recut:
            recut(sketch, state)
    if birth.removals:
        remove_neighbours(model, sketch, state, birth.removals)


@kernel
def _cap_durations(model: Model, sketch: Sketch, cap: float) -> None:
    for tour in range(len(sketch.laid) if sketch.rules[0].capping else 0):
        if not model.vehicles[tour].departed:
            model.vehicles[tour].max_duration = min(cap, sketch.max_durations[tour])


@kernel
def _lift_cap(model: Model, routes: Routes, sketch: Sketch) -> None:
    """A cap can put off a departure, and so change what time costs."""
    _cap_durations(model, sketch, inf)
    for tour in range(len(sketch.laid) if sketch.rules[0].capping else 0):
        if routes.tours[tour].size and is_rich(model, routes, tour):
            rebuild(model, routes, tour, routes.tours[tour].size)


@entry
def breed(
    model: Model,
    routes: Routes,
    members: Members,
    sketch: Sketch,
    reference: ReferenceData,
    births: Array,
    effort: int,
) -> int:
    """Make, repair and score children until the effort is spent. Returns how many."""
    state = routes.state[0]
    state.blink, penalty = 0.0, state.opening_penalty
    for done in range(len(births)):
        if effort < 0:
            return done
        birth = births[done]
        if birth.origin != DRAFT:
            _conceive(model, members, birth, sketch, reference, state)
            _cap_durations(model, sketch, birth.cap)
            state.opening_penalty = OPENING_PENALTY if birth.frugal else 0.0
            effort -= len(sketch.seen) * (EFFORT_PER_NODE + repair(model, routes, sketch))
            state.opening_penalty = penalty
            _lift_cap(model, routes, sketch)
        record(model, routes, members, birth.child, sketch.due, reference)
    return len(births)


@entry
def rank_fronts(scores: Array, ranks: Array) -> None:
    """Number the fronts of distinct rows in lexicographic order.

    The first column is a constraint: less of it dominates, whatever the others are.
    """
    for row in range(len(scores)):
        rank = 0
        for rival in range(row - 1, -1, -1):
            if ranks[rival] >= rank:
                no_worse = True
                for column in range(2, scores.shape[1]):
                    no_worse &= scores[rival, column] <= scores[row, column]
                if no_worse or scores[rival, 0] < scores[row, 0]:
                    rank = ranks[rival] + 1
        ranks[row] = rank
