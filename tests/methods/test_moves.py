"""Each neighbourhood's best move, against trying every one of its members in turn."""

from itertools import combinations, permutations, product
from math import inf

import pytest

from milkrun.methods import moves
from milkrun.methods.guidance import GuidedSearch
from milkrun.methods.moves import LocalSearch
from milkrun.methods.starts.virtual_vehicle import FOUR_MOVES
from milkrun.model import Place
from milkrun.routing.kernels.layout import NONE
from tests.methods.problems import mixed_problem, run_on, town
from tests.routing.building import problem_of, van, visit


def cuts(tour, *lengths):
    """Each way to split a tour into a head, a segment of one of these lengths, and a tail."""
    for length, at in product(lengths, range(len(tour) + 1)):
        if at + length <= len(tour):
            yield tour[:at], tour[at : at + length], tour[at + length :]


def trades(lengths, other_lengths, way=1, least=1):
    def members(one, other):
        for (a, b, c), (x, y, z) in product(cuts(one, *lengths), cuts(other, *other_lengths)):
            if len(b + y) >= least:
                yield a + y[::way] + c, x + b[::way] + z

    return members


def tail_swaps(one, other):
    for i, j in product(range(len(one) + 1), range(len(other) + 1)):
        yield one[:i] + other[j:], other[:j] + one[i:]


def heads_for_tails(one, other):
    for i, j in product(range(len(one) + 1), range(len(other) + 1)):
        yield one[:i] + other[:j][::-1], one[i:][::-1] + other[j:]


def merges(one, other):
    return (([], other[:at] + one + other[at:]) for at in range(len(other) + 1))


def shifts(*lengths, reach=99):
    def members(tour):
        for head, segment, tail in cuts(tour, *lengths):
            for left, _, right in cuts(head + tail, 0):
                if abs(len(left) - len(head)) <= reach:
                    yield left + segment + right

    return members


def reversals(tour):
    return (a + b[::-1] + c for a, b, c in cuts(tour, *range(2, len(tour) + 1)))


def swaps(tour):
    for i, j in combinations(range(len(tour)), 2):
        yield [*tour[:i], tour[j], *tour[i + 1 : j], tour[i], *tour[j + 1 :]]


FIVE = range(1, 6)
BETWEEN = {
    "relocate": (moves.RELOCATE, trades([1], [0])),
    "exchange": (moves.EXCHANGE[:1], trades([1], [1])),
    "cross-exchange": (moves.CROSS_EXCHANGE, trades(FIVE, FIVE, least=3)),
    "reversed": (moves.REVERSED_CROSS_EXCHANGE, trades(FIVE, FIVE, -1, least=3)),
    "tail swap": (moves.TAIL_SWAP, tail_swaps),
    "head for tail": (moves.HEAD_FOR_TAIL, heads_for_tails),
    "merge": (moves.MERGE, merges),
}
WITHIN = {
    "relocate": (moves.RELOCATE_WITHIN[:1], shifts(1)),
    "exchange": (moves.EXCHANGE_WITHIN, swaps),
    "2-opt": (moves.TWO_OPT, reversals),
    "Or-opt": (moves.OR_OPT, shifts(2, 3)),
    "slice": (moves.slices(2, 1)[:1], shifts(2, reach=1)),
}


def shaken(problem):
    run = run_on(problem)
    LocalSearch(run, may_open=True).shake(FOUR_MOVES, 6)
    return run


def shaken_runs():
    problems = [mixed_problem(seed, 9) for seed in range(30)]
    problems += [town(12, windows=True, vehicles=3, seed=seed) for seed in range(4)]
    return [shaken(problem) for problem in problems]


def keeps_pairs(run, tour):
    nodes = run.model.nodes
    pairs = [(node, nodes["partner"][node]) for node in tour if nodes["partner"][node] != NONE]
    return all(
        other in tour and (tour.index(node) < tour.index(other)) == (nodes["order"][node] == node)
        for node, other in pairs
    )


def assert_finds_the_best(run, neighbourhood, candidates):
    """Returns whether any move was better."""
    start, best = run.snapshot(), run.standing()
    for changed in list(candidates):
        if all(keeps_pairs(run, nodes) for nodes in changed.values()):
            run.draft.put_all({**start.sequences(), **changed})
            stranded = any(
                not nodes and run.routes.tours["cost"][t] == 0 and run.model.vehicles["departed"][t]
                for t, nodes in changed.items()
            )
            best = min(best, (inf,) if stranded else run.standing())
    run.restore(start)
    LocalSearch(run, may_open=True).descend(neighbourhood, 1)
    assert run.standing() == pytest.approx(best, abs=1e-5)
    return run.standing() < start.standing


@pytest.mark.parametrize("name", BETWEEN)
def test_the_best_move_between_tours_is_found(name):
    neighbourhood, members = BETWEEN[name]
    improved = 0
    for run in shaken_runs():
        candidates = (
            {one: first, other: second}
            for one, other in permutations(run.tours(), 2)
            for first, second in members(run.draft.sequence(one), run.draft.sequence(other))
        )
        improved += assert_finds_the_best(run, neighbourhood, candidates)
    assert improved >= 3


@pytest.mark.parametrize("name", WITHIN)
def test_the_best_move_within_a_tour_is_found(name):
    neighbourhood, members = WITHIN[name]
    improved = 0
    for run in shaken_runs():
        tours = run.draft.sequences().items()
        candidates = ({tour: nodes} for tour, stops in tours for nodes in members(stops))
        improved += assert_finds_the_best(run, neighbourhood, candidates)
    assert improved >= 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("trade", [False, True])
def test_the_best_move_of_pairs_is_found(seed, trade):
    run = shaken(town(5, windows=True, shipments=True, vehicles=2, seed=seed))
    partner = run.model.nodes["partner"]

    def placings(tour, leaving, entering):
        rest = [node for node in run.draft.sequence(tour) if leaving not in (node, partner[node])]
        if entering is None:
            return [rest]
        spans = cuts(rest, *range(len(rest) + 1))
        return [[*a, entering, *b, partner[entering], *c] for a, b, c in spans]

    on = {order: int(run.routes.tour_of[order]) for order in run.orders.tolist()}
    candidates = (
        {on[order]: first, 1 - on[order]: second}
        for order in on
        for rival in ([each for each in on if on[each] != on[order]] if trade else [None])
        for first in placings(on[order], order, rival)
        for second in placings(1 - on[order], rival, order)
    )
    assert_finds_the_best(run, moves.PAIR_EXCHANGE if trade else moves.PAIR_RELOCATE, candidates)


def test_a_descent_ends_at_a_local_optimum_however_often_it_pauses(monkeypatch):
    def descended():
        run = shaken(town(15, windows=True, shipments=True))
        assert LocalSearch(run).descend(FOUR_MOVES + moves.CROSS_EXCHANGE) > 1
        assert LocalSearch(run).descend(FOUR_MOVES + moves.CROSS_EXCHANGE) == 0
        return run.draft.sequences()

    whole = descended()
    monkeypatch.setattr(moves, "EFFORT", 30)
    assert descended() == whole


def test_what_a_guided_search_remembers_changes_none_of_its_moves():
    def costs(forgetful):
        run = run_on(town(25, windows=True))
        guide = GuidedSearch(run, 0.3, 2)
        for _ in range(150):
            guide.penalise()
            if forgetful:
                guide.forget()
            guide.tabu_step(FOUR_MOVES, 8, run.best.standing)
            run.keep_if_best()
            yield run.standing()[2]

    assert list(costs(forgetful=False)) == pytest.approx(list(costs(forgetful=True)))


@pytest.mark.parametrize(("tolerated", "returns"), [(2, False), (99, True)])
def test_a_tabu_search_does_not_fall_straight_back(tolerated, returns):
    corners = [Place(0, 10), Place(9, 13), Place(15, 8), Place(12, -1), Place(6, -4)]
    run = run_on(problem_of([visit(str(n), place) for n, place in enumerate(corners)]))
    guide = GuidedSearch(run, 0.0, tolerated)
    guide.descend(moves.TWO_OPT)
    optimum = run.standing()
    for _ in range(2):
        assert guide.tabu_step(moves.TWO_OPT, 5, optimum)
    assert (run.standing() == pytest.approx(optimum)) == returns


def test_the_longest_arc_for_its_penalties_is_penalised():
    run = run_on(problem_of([visit("near", 4), visit("far", 10)]))
    guide = GuidedSearch(run, 0.5, 2)
    for _ in range(3):  # 10, then 6, then 10 / 2
        guide.penalise()
    penalties = guide.work.arcs["penalty"].reshape(run.distances.shape)
    assert {run.distances[at]: penalties[at] for at in zip(*penalties.nonzero(), strict=True)} == {
        10: 2,
        6: 1,
    }


def test_an_order_that_is_left_out_takes_the_place_of_one_that_is_cheaper_to_leave():
    run = run_on(
        problem_of([visit("far", 9, load=(1,)), visit("near", 1, load=(1,))], van(capacity=(1,)))
    )
    local = LocalSearch(run)
    local.park(run.orders, 100.0)
    assert local.descend(moves.UNPARK) == 1
    assert run.standing() == (1, 0, 2)
