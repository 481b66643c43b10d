"""The objectives of the plan in `routes`."""

from math import inf, sqrt

import numpy as np

from milkrun.fronts.kernels.population_arrays import (
    COLUMNS,
    COMPACTNESS,
    CONNECTIVITY,
    COST,
    DEPOT,
    DISTANCE,
    LONGEST,
    MISSED,
    SIMILARITY,
    VEHICLES,
    WAITING,
    Members,
    ReferenceData,
)
from milkrun.routing.kernels.evaluation import evaluate
from milkrun.routing.kernels.jit import kernel
from milkrun.routing.kernels.layout import NONE, PICKUP, Array, Model, Routes

GRAIN = 1e6  # scores are rounded, or the order of a sum would make one plan seem to be two


@kernel
def _time(model: Model, routes: Routes, tour: int, scores: Array) -> int:
    """Count the tour into `LONGEST` and `WAITING`. Returns the number of orders that it serves."""
    timing, size, served = routes.timing, routes.tours[tour].size, 0
    for position in range(1, size + 1):
        timing[position].node = routes.stops[tour, position].node
    evaluate(model, routes, tour, size, False, True)
    left = timing[0].end
    scores[LONGEST] = max(scores[LONGEST], timing[size + 1].end - left)
    for position in range(1, size + 1):
        node = model.nodes[timing[position].node]
        if node.kind != PICKUP:
            scores[WAITING] += timing[position].start - node.released
            served += 1
    return served


@kernel
def _scatter(routes: Routes, tour: int, points: Array) -> float:
    stops, size = routes.stops[tour], routes.tours[tour].size
    x = y = total = 0.0
    for position in range(1, size + 1):
        x += points[stops[position].place, 0]
        y += points[stops[position].place, 1]
    for position in range(1, size + 1):
        point = points[stops[position].place]
        total += sqrt((point[0] - x / size) ** 2 + (point[1] - y / size) ** 2)
    return total


@kernel
def _parted_neighbours(routes: Routes, nearest: Array) -> float:
    total = 0.0
    for rank in range(nearest.shape[1]):
        parted = 0
        for node in range(len(nearest)):
            tour = routes.tour_of[node]
            parted += (tour != NONE) & (tour != routes.tour_of[nearest[node, rank]])
        total += parted / (rank + 1)
    return total


@kernel
def _shared_legs(members: Members, slot: int, follower: Array, leads: Array) -> int:
    genes, start, shared = members.genes[slot], 0, 0
    for size in members.sizes[slot]:
        if size:
            last = start + size - 1
            shared += int(leads[genes[start]]) + int(follower[genes[last]] == DEPOT)
            for position in range(start, last):
                shared += follower[genes[position]] == genes[position + 1]
            start += size
    return shared


@kernel
def _write_genes(model: Model, routes: Routes, members: Members, slot: int, due: Array) -> float:
    """Returns the weight of the orders that are left out."""
    genes, count, missed = members.genes[slot], 0, 0.0
    for tour in range(members.sizes.shape[1]):
        members.sizes[slot, tour] = routes.tours[tour].size
        missed += inf if routes.tours[tour].broken else 0.0
        for position in range(1, routes.tours[tour].size + 1):
            genes[count] = routes.stops[tour, position].node
            count += 1
    for index in range(len(genes)):
        if routes.tour_of[index] == NONE:
            genes[count] = index
            count += 1
            if due[index] and model.nodes[index].order == index:
                missed += model.nodes[index].weight
    return missed


@kernel
def record(
    model: Model, routes: Routes, members: Members, slot: int, due: Array, reference: ReferenceData
) -> None:
    """Make the plan a member. Of the dearer scores, only the wanted are computed."""
    scores, wanted, served = members.scores[slot], reference.wanted, 0
    for column in range(COLUMNS):
        scores[column] = 0.0
    scores[MISSED] = _write_genes(model, routes, members, slot, due)
    if scores[MISSED] == inf:
        return
    for tour in range(members.sizes.shape[1]):
        summary = routes.tours[tour]
        scores[COST] += summary.cost
        scores[DISTANCE] += summary.distance
        scores[VEHICLES] += summary.size > 0 or model.vehicles[tour].departed
        if summary.size and (wanted[LONGEST] or wanted[WAITING]):
            served += _time(model, routes, tour, scores)
        if summary.size and wanted[COMPACTNESS]:
            scores[COMPACTNESS] += _scatter(routes, tour, reference.points)
    scores[WAITING] /= max(served, 1)
    scores[CONNECTIVITY] = _parted_neighbours(routes, reference.nearest)
    members.likest[slot] = 0
    for plan in range(len(reference.legs) if wanted[SIMILARITY] else 0):
        shared = _shared_legs(members, slot, reference.follower[plan], reference.leads[plan])
        if -shared / reference.legs[plan] < scores[SIMILARITY]:
            scores[SIMILARITY], members.likest[slot] = -shared / reference.legs[plan], plan
    for column in range(COST, COLUMNS):
        scores[column] = np.rint(scores[column] * GRAIN) / GRAIN
