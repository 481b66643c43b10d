"""What constructions need: the prices of insertions, and the joining of chains of orders."""

from math import inf

from milkrun.methods.kernels.order_moves import find_place
from milkrun.methods.kernels.trial import copy_stops, sequence_cost, spell_orders, write_tour
from milkrun.routing.kernels.jit import entry, inlined
from milkrun.routing.kernels.layout import NONE, Array, Model, Routes
from milkrun.routing.kernels.leg_lookup import leg


@inlined
def _find_least_delay(model: Model, routes: Routes, tour: int, order: int, nodes: Array) -> bool:
    node, vehicle, choice = model.nodes[order], model.vehicles[tour], routes.choice[0]
    pace = vehicle.pace * model.settings[0].least_traffic
    choice.cost = inf
    if routes.tours[tour].preload + node.preload > vehicle.capacity:
        return False
    for cut in range(vehicle.fixed, routes.tours[tour].size + 1):
        before, after = routes.stops[tour, cut], routes.stops[tour, cut + 1]
        start = before.departure + leg(model, vehicle.times, before.place, node.place) * pace
        onward = max(start, node.earliest) + node.service
        onward += leg(model, vehicle.times, node.place, after.place) * pace
        opens = -inf if after.node == NONE else model.nodes[after.node].earliest
        delay = max(onward, opens) - max(before.departure + after.leg_time, opens)
        if start <= node.latest and onward <= after.latest_start and delay < choice.cost:
            size = spell_orders(model, routes, tour, NONE, order, cut, cut, nodes)
            if sequence_cost(model, routes, tour, nodes, size) < inf:
                choice.cost, choice.first, choice.second = delay, cut, cut
    return bool(choice.cost < inf)


@entry
def price_orders(
    model: Model,
    routes: Routes,
    tour: int,
    orders: Array,
    costs: Array,
    nodes: Array,
    by_delay: bool,
    apply: bool,
) -> None:
    """What each order would add to the tour at its cheapest place; infinite if it has none.

    `by_delay` prices a visit by how much later the next stop starts.
    """
    choice = routes.choice[0]
    for slot in range(len(orders)):
        order = orders[slot]
        if by_delay and model.nodes[order].partner == NONE:
            found = _find_least_delay(model, routes, tour, order, nodes)
        else:
            found = find_place(model, routes, tour, order, inf)
        costs[slot] = choice.cost if found else inf
        if found and apply:
            size = spell_orders(
                model, routes, tour, NONE, order, choice.first, choice.second, nodes
            )
            write_tour(model, routes, tour, nodes, size)


@inlined
def _spell_chain(model: Model, links: Array, order: int, nodes: Array, size: int) -> int:
    """Append the chain that has this order at one end."""
    previous = NONE
    while order != NONE:
        nodes[size] = order
        size += 1
        if model.nodes[order].partner != NONE:
            nodes[size] = model.nodes[order].partner
            size += 1
        link = links[order]
        previous, order = order, link.one if link.one != previous else link.other
    return size


@inlined
def _tie(links: Array, order: int, neighbour: int) -> None:
    link = links[order]
    link.one, link.other = neighbour, link.one


@entry
def join_chains(
    model: Model, routes: Routes, tours: Array, links: Array, pairs: Array, nodes: Array, most: int
) -> int:
    """For each pair in turn, let the chain that ends with the one go on with that of the other.

    The joined chain must fit after the stops of one of the tours. Where legs are the same both
    ways a chain may be turned round. Returns the number of joins.
    """
    joins = 0
    for row in range(len(pairs)):
        last, following = int(pairs[row, 0]), int(pairs[row, 1])
        head, tail = links[last].far_end, links[following].far_end
        if min(head, tail) == NONE or following in (head, last):
            continue
        if not (model.settings[0].geometric or (links[head].first and links[following].first)):
            continue
        for tour in tours:
            size = copy_stops(routes.stops[tour], 0, routes.tours[tour].size, False, nodes, 0)
            size = _spell_chain(model, links, head, nodes, size)
            size = _spell_chain(model, links, following, nodes, size)
            if sequence_cost(model, routes, tour, nodes, size) < inf:
                _tie(links, last, following)
                _tie(links, following, last)
                links[last].far_end = links[following].far_end = NONE
                links[last].first = links[following].first = links[tail].first = False
                links[head].far_end, links[tail].far_end, links[head].first = tail, head, True
                joins += 1
                break
        if joins == most:
            break
    return joins
