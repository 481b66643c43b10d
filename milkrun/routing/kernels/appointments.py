"""Timing together the tours whose stops are tied to one another.

Each tour is timed alone, with a `floor` under each tied start. Where an arc is not kept, the floor
of its target rises and that tour is timed again, until nothing moves. A tour's `delay` is what
its floors add to its cost, and `delays` is their sum, or infinity if the arcs cannot be kept.

The state is `loose` when the floors may be too high, and `untimed` when they may be too low.
"""

from math import inf

from milkrun.routing.kernels.clock import run_clock
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import CREDIBLE, NONE, SOUND, TOLERANCE, Model, Routes

SPARE_ROUNDS = 12
TRIAL_TIMINGS = 8  # a delay that keeps coming back to the tour on trial is going round in a circle
NEAR = 4 * TOLERANCE


@inlined
def _time_tour(model: Model, routes: Routes, tour: int, size: int, hurry: bool) -> float:
    """Time the sequence with its floors. Returns the rules' costs."""
    entry, timing = routes.roster[tour], routes.timing
    routes.state[0].tying = True
    entry.late = evaluate(model, routes, tour, size, hurry, False) != SOUND
    routes.state[0].tying = entry.untimed = False
    # An appointment holds on the expected clock and on the credible one alike.
    for clock in range(1 + model.settings[0].fuzzy):
        if clock:
            run_clock(model, routes, tour, size, CREDIBLE, False)
        for position in range(1, size + 1):
            stop = timing[position]
            tie = routes.ties[stop.node]
            if clock == 0:
                tie.start, tie.work = stop.start, stop.end - stop.start
            elif model.nodes[stop.node].arcs_end and abs(stop.start - tie.start) > NEAR:
                tie.floor = tie.start = max(stop.start, tie.start)
                entry.untimed = True
        if entry.late and hurry:
            break
    return float(routes.verdict[0].time_cost)


@kernel
def _spread(
    model: Model, routes: Routes, trial: int, size: int, alone: float, hurry: bool
) -> float:
    """The delays, with the nodes that are `held` on the `trial` tour, where they cost `alone`.

    Unless in a `hurry`, it goes on past a fault, and marks each tour that is at fault as `late`.
    """
    state, roster, arcs = routes.state[0], routes.roster, model.settings[0].arcs
    opened = trial != NONE and routes.tours[trial].size == 0
    trials, rounds = 0, arcs + SPARE_ROUNDS
    while True:
        delays, moving = 0.0, False
        for slot in range(state.used + opened):
            tour = roster[slot].used if slot < state.used else trial
            entry, summary = roster[tour], routes.tours[tour]
            if entry.untimed:
                length = size if tour == trial else summary.size
                for position in range(1, length + 1):
                    stop = routes.timing[position]
                    stop.node = stop.held if tour == trial else routes.stops[tour, position].node
                cost = _time_tour(model, routes, tour, length, hurry)
                entry.delay = cost - (alone if tour == trial else summary.time_cost)
                trials += tour == trial
                if hurry and (entry.late or trials > TRIAL_TIMINGS):
                    return inf
            entry.late |= entry.untimed and rounds == 0
            delays += inf if entry.late else entry.delay
            moving |= entry.untimed
        for index in range(arcs):
            arc = model.arcs[index]
            tour, other = routes.tour_of[arc.source], routes.tour_of[arc.target]
            if tour == NONE or other == NONE:
                continue
            state.work += 1
            source, target = routes.ties[arc.source], routes.ties[arc.target]
            least = source.start + arc.lag + arc.follows * source.work - arc.precedes * target.work
            if (arc.apart and tour == other) or (rounds == 0 and least > target.start + NEAR):
                roster[other].late, delays = True, inf
            elif target.start + NEAR < least < inf:
                target.floor = target.start = least
                moving = roster[other].untimed = True
        if rounds == 0 or not moving or (hurry and delays == inf):
            return delays
        rounds -= 1


@kernel
def _keep(model: Model, routes: Routes, restore: bool) -> None:
    """Note the appointments of the plan, or go back to them after a trial."""
    for index in range(model.settings[0].arcs):
        tie = routes.ties[model.arcs[index].source]
        if restore:
            tie.floor, tie.start, tie.work = tie.kept_floor, tie.kept_start, tie.kept_work
        else:
            tie.kept_floor, tie.kept_start, tie.kept_work = tie.floor, tie.start, tie.work
    for slot in range(routes.state[0].used):
        entry = routes.roster[routes.roster[slot].used]
        if restore:
            entry.delay, entry.untimed, entry.late = entry.kept_delay, False, False
        else:
            entry.kept_delay = entry.delay


@kernel
def make_appointments(model: Model, routes: Routes, hurry: bool) -> float:
    """Bring the floors up to date with the plan. Returns the delays."""
    state = routes.state[0]
    if state.loose:
        for index in range(model.settings[0].arcs):
            routes.ties[model.arcs[index].source].floor = -inf
        for tour in range(len(model.vehicles)):
            entry = routes.roster[tour]
            entry.delay, entry.untimed, entry.late = 0.0, routes.tours[tour].tied_size > 0, False
    if state.loose or state.untimed:
        state.delays = _spread(model, routes, NONE, 0, 0.0, hurry)
        state.loose = state.untimed = False
        _keep(model, routes, False)
    return float(state.delays)


@kernel
def link_cost(model: Model, routes: Routes, tour: int, size: int, order: int) -> float:
    """What the delays gain if the tour takes the sequence just judged, which has the new order.

    It is infinity if the arcs could not be kept. The timing and the verdict are overwritten.
    """
    if not (routes.tours[tour].tied_size or model.nodes[order].tied):
        return 0.0
    for position in range(1, size + 1):
        routes.timing[position].held = routes.timing[position].node
    alone, partner = routes.verdict[0].time_cost, model.nodes[order].partner
    before = make_appointments(model, routes, True)
    if before == inf:
        return inf
    entry = routes.roster[tour]
    routes.tour_of[order] = routes.tour_of[order if partner == NONE else partner] = tour
    entry.untimed = True
    after = _spread(model, routes, tour, size, alone, True)
    routes.tour_of[order] = routes.tour_of[order if partner == NONE else partner] = NONE
    entry.delay, entry.untimed, entry.late = 0.0, False, False
    _keep(model, routes, True)
    return after - before
