from dataclasses import fields, replace

import numpy as np
import pytest

from milkrun import optimiser, v1, wire
from milkrun.errors import InputError
from milkrun.forecast import tasks
from milkrun.forecast.futures import Futures
from milkrun.fuzzy.pace import length_curve
from milkrun.model import Fleet, Order, Place, Problem, Progress, Task, Vehicle
from milkrun.model.validation import validate_problem
from milkrun.travel import Matrix
from milkrun.travel.drives import leg
from milkrun.travel.paced import with_curve
from milkrun.wire.codec import carrier_of
from milkrun.wire.problems import futures_request, solve_request, with_sent_curve


def at(index):
    return Place(index=index)


def problem_on(seed):
    chance = np.random.default_rng(seed)
    travel, bike = (Matrix(*chance.uniform(30, 900, (2, 200, 200))) for _ in range(2))
    vans = (
        Vehicle("van", at(7), at(150), reloads=(at(9),), capacity=(2,)),
        Vehicle("bike", at(199), profile="bike"),
    )
    rows = chance.choice(200, 12).tolist()
    orders = [Order(f"o{n}", Task(at(row), service=5), load=(1,)) for n, row in enumerate(rows)]
    orders.append(Order("ship", Task(at(3), service=5), Task(at(4), service=5)))
    fleet = Fleet(vans, travel, profiles={"bike": bike})
    return Problem(fleet, tuple(orders), progress={"bike": Progress(at(88), 10.0, 0.0)})


@pytest.mark.parametrize("lengths", [(), (2.0, 1.5, 1.0, 1.0, 0.9)])
@pytest.mark.parametrize("seed", range(3))
def test_a_solver_sees_the_same_legs_in_a_small_matrix(seed, lengths):
    problem = problem_on(seed)
    curve = length_curve(lengths) if lengths else None
    problem = replace(problem, fleet=with_curve(problem.fleet, curve))
    request = v1.SolveRequest.FromString(solve_request(problem).SerializeToString())
    assert len(request.problem.fleet.travel.matrix.durations) <= 20**2
    sent = with_sent_curve(validate_problem(wire.decode(request.problem, Problem)), request.curve)
    ours, theirs = (optimiser.solve(each, iterations=0) for each in (problem, sent))
    assert [(r.steps, r.returned) for r in theirs.routes] == [
        (r.steps, r.returned) for r in ours.routes
    ]


def test_sampled_orders_keep_their_rows():
    problem, sampled = problem_on(0), Order("later", Task(at(123)))
    task = tasks.Appraisal(problem, tasks.Effort(1.0), 0, Futures((sampled,)), 0.0)
    sent = wire.decode(futures_request(task).appraisal, tasks.Appraisal)

    def first_leg(each):
        van = each.problem.fleet.vehicles[0]
        return leg(each.problem.fleet, van, van.start, each.futures.orders[0].task.place)

    assert first_leg(sent) == first_leg(task)


@pytest.mark.parametrize(
    "kind",
    [tasks.Poll, tasks.PollResult, tasks.Appraisal, tasks.AppraisalResult, tasks.Ballot, Futures],
)
def test_no_field_of_a_task_or_its_result_is_left_behind(kind):
    message = getattr(v1, kind.__name__).DESCRIPTOR
    assert [each.name for each in fields(kind) if not carrier_of(each.name, message)] == []


@pytest.mark.parametrize(
    ("free", "taken"), [([0, 1], [0]), ([1, 2], [0, 1]), ([0, 1], [0, float("inf")]), ([0], [0])]
)
def test_a_bad_curve_is_named(free, taken):
    with pytest.raises(InputError, match="curve"):
        with_sent_curve(problem_on(0), v1.LengthCurve(free=free, taken=taken))
