"""Problems with splittable orders, and an exact model of the plain ones."""

from dataclasses import replace
from itertools import permutations
from math import dist
from random import Random

import highspy

from milkrun.model import Order, Place, Task, Window
from tests.routing.building import problem_of, van

CAPACITY = 10
DAY = 400


def made_splittable(orders, seed):
    """Most orders may be split, and some are then larger than a vehicle, or in halves of a unit."""
    chance = Random(seed)

    def one(order):
        if chance.random() < 0.25:
            return order
        factor = chance.choice([1, 1, 2, 3, 1.5])
        load = order.load or (chance.randint(2, 7),)
        load, collect = (tuple(factor * each for each in side) for side in (load, order.collect))
        return replace(order, load=load, collect=collect, splittable=True)

    return tuple(map(one, orders))


def small_problem(seed, customers=4, vehicles=3):
    chance = Random(seed)
    loads = [chance.randint(3, 14) for _ in range(customers)]
    while sum(loads) > CAPACITY * vehicles:
        loads[loads.index(max(loads))] -= 1

    def order(number, load):
        opens = chance.randint(0, 60)
        windows = (Window(opens, opens + 90),) if seed % 2 else ()
        place = Place(chance.randint(5, 30), chance.randint(-15, 15))
        return Order(str(number), Task(place, windows, 10.0), load=(load,), splittable=True)

    vans = (van(f"v{n}", capacity=(CAPACITY,), shift=Window(0, DAY)) for n in range(vehicles))
    return problem_of([order(*each) for each in enumerate(loads)], *vans)


def least_distance(problem):
    """By arcs, amounts and start times for each vehicle. Node 0 is the depot."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    orders = dict(enumerate(problem.orders, 1))
    points = {0: (0, 0)} | {i: (each.task.place.x, each.task.place.y) for i, each in orders.items()}
    legs = {(i, j): dist(points[i], points[j]) for i, j in permutations(points, 2)}
    brought, distance = {i: [] for i in orders}, 0
    for _ in problem.fleet.vehicles:
        drives = {arc: model.addBinary() for arc in legs}
        amounts = {i: model.addVariable(0, CAPACITY) for i in orders}
        windows = {i: (each.task.windows or (Window(0, DAY),))[0] for i, each in orders.items()}
        starts = {i: model.addVariable(w.earliest, w.latest) for i, w in windows.items()}
        for i in points:
            leaves = sum(drives[i, j] for j in points if j != i)
            model.addConstr(leaves == sum(drives[j, i] for j in points if j != i))
            model.addConstr(leaves <= 1)
            if i:
                model.addConstr(amounts[i] <= CAPACITY * leaves)
                model.addConstr(starts[i] >= legs[0, i] * drives[0, i])
                brought[i].append(amounts[i])
        for i, j in permutations(orders, 2):
            slack = 2 * DAY * (1 - drives[i, j])
            model.addConstr(starts[j] + slack >= starts[i] + orders[i].task.service + legs[i, j])
        model.addConstr(sum(amounts.values()) <= CAPACITY)
        distance += sum(legs[arc] * drives[arc] for arc in legs)
    for i, order in orders.items():
        model.addConstr(sum(brought[i]) == order.load[0])
    model.minimize(distance)
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()
