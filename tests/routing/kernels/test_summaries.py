"""The shortcuts agree with the full judgement, on tours that are often too tight."""

from itertools import combinations_with_replacement
from math import inf
from random import Random

import numpy as np
import pytest

from milkrun import check
from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Problem,
    Progress,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.routing import Planner
from milkrun.routing.annealer import Annealer
from milkrun.routing.budget import Budget
from milkrun.routing.kernels.layout import EXPECTED, SOUND
from milkrun.travel import Euclidean, Matrix

EXACT = (
    *("windows", "several_windows", "breaks", "traffic", "dimensions", "collections"),
    *("reloads", "releases", "shipments", "under_way", "matrix", "uncertain"),
)
PRICED = ("pay", "soft", "waiting", "overtime", "duration")


def tight_problem(seed, rules, orders=9, vehicles=1):
    random = Random(seed)
    present = {rule for rule in rules if random.random() < 0.5}
    places = [Place(random.uniform(0, 30), random.uniform(0, 30), at) for at in range(8)]

    def has(rule, chance=1.0):
        return rule in present and random.random() < chance

    def amounts():
        return tuple(random.randint(0, 4) for _ in range(1 + 2 * has("dimensions")))

    def task():
        opens, windows = random.uniform(0, 150), ()
        if has("several_windows", 0.5):
            windows = tuple(Window(opens + 45 * at, opens + 45 * at + 15) for at in range(3))
        elif has("windows", 0.7) or has("soft"):
            windows = (Window(opens, opens + random.uniform(10, 90)),)
        service = Triangle(1, 3, 9) if has("uncertain") else random.uniform(0, 8)
        return Task(random.choice(places), windows, service)

    def order(name):
        shipment = has("shipments", 0.4)
        return Order(
            name,
            task(),
            pickup=task() if shipment else None,
            load=amounts(),
            collect=amounts() if not shipment and has("collections", 0.5) else (),
            released=random.uniform(0, 120) * has("releases", 0.5),
            lateness_weight=random.uniform(0.1, 2) if has("soft", 0.7) else None,
        )

    def vehicle(name):
        breaks, opens = [], random.uniform(0, 80)
        for _ in range(random.randint(1, 3) * has("breaks")):
            length = random.uniform(2, 15)
            breaks.append(Break(Window(opens, opens + random.uniform(0, 14)), length))
            opens += 14 + length + random.choice([0, 3, 40])
        return Vehicle(
            name,
            places[0],
            places[0],
            Window(0, 200 if has("overtime") else 280),
            capacity=(9, 8, 10) if has("dimensions") else (9 if has("reloads") else 14,),
            breaks=tuple(breaks),
            reloads=tuple(places[: random.randint(1, 2) * has("reloads")]),
            reload_time=4 * has("reloads"),
            max_reloads=random.choice([None, 2]) if has("reloads") else None,
            time_cost=1.5 * has("pay"),
            max_duration=170 if has("duration") else inf,
            max_overtime=80 * has("overtime"),
            overtime_cost=2 * has("overtime"),
        )

    table = [[random.uniform(1, 30) * (a is not b) for b in places] for a in places]
    periods = range(0, 240, random.choice([7, 50])) if has("traffic") else ()
    fleet = Fleet(
        tuple(vehicle(f"v{number}") for number in range(vehicles)),
        Matrix(table) if has("matrix") else Euclidean(),
        traffic=tuple(Traffic(start, random.uniform(0.7, 2)) for start in periods),
        objective=Objective(waiting=0.2 * has("waiting")),
    )
    book = tuple(order(f"o{number}") for number in range(orders))
    progress = {}
    if has("under_way", 0.6):
        progress["v0"] = Progress(places[3], ready=0, departed=0, loading=random.random() < 0.5)
    return Problem(fleet, book, progress=progress)


def in_full(draft, nodes, tour=0):
    """The cost of the tour with these nodes, or infinity."""
    draft.fit(len(nodes))
    sound = draft.judge(tour, nodes, EXPECTED, tidy=False) == SOUND
    return float(draft.routes.verdict["cost"][0]) if sound else inf


def placements(tour, nodes, reloads):
    for first, second in combinations_with_replacement(range(len(tour) + 1), 2):
        if len(nodes) == 2 or first == second:
            yield [*tour[:first], nodes[0], *tour[first:second], *nodes[1:], *tour[second:]]
        for reload in reloads if first == second else ():
            for slot in range(len(nodes) + 1):
                longer = [*tour[:first], *nodes[:slot], reload, *nodes[slot:], *tour[first:]]
                beside = first - 1 if slot == 0 else first if slot == len(nodes) else -1
                if not (0 <= beside < len(tour) and tour[beside] in reloads):
                    yield longer


@pytest.mark.parametrize("batch", range(4))
def test_a_tour_is_broken_just_when_the_full_judgement_finds_a_fault(batch):
    outcomes = []
    for seed in range(60 * batch, 60 * (batch + 1)):
        editor, random = Planner.of(tight_problem(seed, EXACT)).editor, Random(seed)
        tour = []
        for nodes in editor.nodes.values():
            options = list(placements(tour, nodes, editor.fleet.reload_nodes(0)))
            for longer in random.sample(options, min(len(options), 8)):
                sound = in_full(editor.draft, longer) < inf
                assert editor.draft.put(0, longer) == sound, (seed, longer)
                outcomes.append(sound)
                tour = longer if sound else tour
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9


@pytest.mark.parametrize("rules", [EXACT, EXACT + PRICED], ids=["exact", "priced"])
@pytest.mark.parametrize("batch", range(3))
def test_insertion_finds_the_cheapest_of_all_positions(rules, batch):
    placed = 0
    for seed in range(60 * batch, 60 * (batch + 1)):
        problem = tight_problem(seed, rules)
        if problem.fleet.traffic and problem.fleet.vehicles[0].time_cost:
            continue  # a stop may then lower the pay, which insertion is not meant to foresee
        planner = Planner.of(problem)
        editor = planner.editor
        for order, nodes in editor.nodes.items():
            options = placements(editor.draft.sequence(0), nodes, editor.fleet.reload_nodes(0))
            cheapest = min(in_full(editor.draft, longer) for longer in options)
            found = planner.insert(order)
            cost = float(editor.draft.routes.tours["cost"][0]) if found else inf
            assert cost == pytest.approx(cheapest), (seed, order)
            placed += found is not None
    assert placed > 150


@pytest.mark.parametrize("rules", [EXACT, EXACT + PRICED], ids=["exact", "priced"])
def test_a_search_that_goes_by_summaries_keeps_every_rule_and_knows_its_costs(rules):
    for seed in range(60):
        problem = tight_problem(seed, rules, orders=30, vehicles=4)
        planner = Planner.of(problem, seed=seed)
        planner.improve(iterations=0)
        draft, orders = planner.editor.draft, [nodes[0] for nodes in planner.editor.nodes.values()]
        annealer = Annealer(draft, Budget.from_now(None, 300))
        annealer.begin(np.array(orders, np.int32), len(orders))
        annealer.run(1, lambda _: 5.0)
        for tour, nodes in draft.sequences().items():
            assert draft.routes.tours["cost"][tour] == pytest.approx(in_full(draft, nodes, tour))
        assert check(problem, planner.plan()).ok, seed
