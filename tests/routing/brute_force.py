"""The best plan of a tiny problem, by trying every sequence on every vehicle."""

from itertools import permutations, product, zip_longest
from math import inf

from milkrun.model import Step, StopKind
from milkrun.routing import Planner


def on_board(problem):
    return {order for progress in problem.progress.values() for order in progress.on_board}


def sequences(problem, vehicle):
    """Every order of the stops of every set of orders, with a reload or none on each leg."""
    steps = []
    for order in problem.orders:
        kinds = [StopKind.PICKUP, StopKind.DELIVERY] if order.pickup else [StopKind.VISIT]
        steps += [Step(kind, order.id) for kind in kinds[order.id in on_board(problem) :]]
    gaps = [(), *((Step(StopKind.RELOAD, "", at),) for at in range(len(vehicle.reloads)))]
    for length in range(len(steps) + 1):
        for chosen in permutations(steps, length):
            if all(_of(chosen, step.order) == _of(steps, step.order) for step in chosen):
                for reloads in product(gaps, repeat=length + bool(length)):
                    pairs = zip_longest(reloads, chosen)
                    yield tuple(one for gap, step in pairs for one in (*gap, step) if one)


def _of(steps, order_id):
    return [step for step in steps if step.order == order_id]


def standing(problem, served, vehicles, route_costs):
    """What the objective minimises, most important first."""
    out = [order for order in problem.orders if order.id not in served]
    stranded = [order for order in out if order.id in on_board(problem)]
    needed = [order for order in out if order.prize is None and order not in stranded]
    prizes = sum(order.prize or 0 for order in out)
    return (
        len(stranded),
        sum(order.priority for order in needed),
        len(needed),
        vehicles if problem.fleet.objective.fewest_vehicles else 0,
        round(route_costs + prizes, 4),
    )


def standing_of(problem, plan):
    served = {stop.order for route in plan.routes for stop in route.stops}
    vehicles = sum(route.vehicle not in problem.progress for route in plan.routes)
    prizes = sum(order.prize or 0 for order in problem.orders if order.id not in served)
    return standing(problem, served, vehicles, plan.cost - prizes)


def _finite(cost):
    return cost if cost < inf else 0.0  # a vehicle that is under way with no road home


def best_standing(problem):
    options = [_cheapest_routes(problem, vehicle) for vehicle in problem.fleet.vehicles]
    found = []
    for chosen in product(*(option.items() for option in options)):
        served = [order for orders, _ in chosen for order in orders]
        if len(served) == len(set(served)):
            vehicles = sum(
                bool(orders) and vehicle.id not in problem.progress
                for vehicle, (orders, _) in zip(problem.fleet.vehicles, chosen, strict=True)
            )
            found.append(standing(problem, served, vehicles, sum(cost for _, cost in chosen)))
    return min(found)


def _cheapest_routes(problem, vehicle):
    planner = Planner.of(problem)
    cheapest = {}
    for steps in sequences(problem, vehicle):
        if planner.set_route(vehicle.id, steps):
            orders = frozenset(step.order for step in steps if step.order)
            cost = _finite(planner.schedule(vehicle.id).cost)
            cheapest[orders] = min(cost, cheapest.get(orders, inf))
    return cheapest


def combinations_of_routes(problem):
    """Every way to give the vehicles sequences that each could drive alone, with no order twice."""
    planner, options = Planner.of(problem), []
    for vehicle in problem.fleet.vehicles:
        options.append([s for s in sequences(problem, vehicle) if planner.set_route(vehicle.id, s)])
        planner.set_route(vehicle.id, ())
    names = [vehicle.id for vehicle in problem.fleet.vehicles]
    for chosen in product(*options):
        served = [order for steps in chosen for order in {step.order for step in steps} if order]
        if len(served) == len(set(served)):
            yield dict(zip(names, chosen, strict=True))


def lacks_a_relative(problem, routes):
    served = {step.order for steps in routes.values() for step in steps}
    begun = {order.id for order in problem.orders if order.pickup} & on_board(problem)
    return any(
        (order.id in served - begun and not order.after <= served)
        or (order.together_with and (order.id in served) != (order.together_with in served))
        for order in problem.orders
    )


def drivable(planner, routes):
    for name in routes:
        planner.set_route(name, ())
    for name, steps in routes.items():
        planner.set_route(name, steps)
    return all(map(planner.feasible, routes))


def best_joint_standing(problem):
    """As `best_standing`, where routes depend on one another."""
    planner, found = Planner.of(problem), []
    for routes in combinations_of_routes(problem):
        if not lacks_a_relative(problem, routes) and drivable(planner, routes):
            served = {step.order for steps in routes.values() for step in steps}
            vehicles = sum(
                bool(steps) and key not in problem.progress for key, steps in routes.items()
            )
            prizes = sum(order.prize or 0 for order in problem.orders if order.id not in served)
            found.append(standing(problem, served, vehicles, planner.cost() - prizes))
    return min(found)
