"""Constructions that keep each vehicle to one area."""

import numpy as np

from milkrun.methods.colony import Colony, closeness
from milkrun.methods.geometry import depot, midpoints, points, round_trips
from milkrun.methods.method_run import MethodRun
from milkrun.methods.starts.insertions import insert
from milkrun.routing.kernels.layout import Array

# Chiu's constants: a centre damps a wider range than it draws on, and weak centres do not count.
SQUASH = 1.5
WEAKEST_CENTRE = 0.15
FIRST_RANGE = 0.01  # of the greatest distance between two orders
RANGE_GROWTH = 1.15


def clustered_insertion(run: MethodRun) -> None:
    """Farthest first, each order joins the route with room whose centroid is nearest.

    The depot counts towards each centroid, so that of an idle vehicle is the depot itself.
    """
    orders, place_points = run.left_out(), points(run)
    orders = orders[np.argsort(-round_trips(run, orders), kind="stable")]
    home = place_points[depot(run)]
    tours = np.array(run.distinct_tours())
    centroids = np.tile(home, (len(run.routes.tours), 1))

    def centre(tour: int) -> None:
        places = run.routes.stops["place"][tour, 1 : run.routes.tours["size"][tour] + 1]
        centroids[tour] = (home + place_points[places].sum(0)) / (1 + len(places))

    for tour in tours:
        centre(tour)
    for order, point in zip(orders, midpoints(run, orders, place_points), strict=True):
        gaps = np.square(centroids[tours] - point).sum(1)
        for tour in tours[np.argsort(gaps, kind="stable")].tolist():
            opens = not run.routes.tours["size"][tour]
            if insert(run, tour, order):
                centre(tour)
                tours = np.array(run.distinct_tours()) if opens else tours
                break


def subtractive_clustering(run: MethodRun) -> None:
    """Chiu (1994), on the orders' midpoints: a vehicle for each cluster, and nearest neighbour."""
    orders, tours = run.left_out(), np.array(run.tours())
    colony = Colony(run, closeness(run, 1.0), wait_power=1.0)
    if len(orders):
        middles = midpoints(run, orders, points(run))
        squares = np.zeros((len(orders), len(orders)))
        for axis in middles.T:
            squares += np.square(axis[:, None] - axis)
        squares /= max(squares.max(), 1e-300)
        influence = FIRST_RANGE
        while len(centres := _centres(run, squares, influence, len(tours))) > len(tours):
            influence *= RANGE_GROWTH
        colony.allot(orders, tours[squares[centres].argmin(0)])
    colony.build()


def _centres(run: MethodRun, squares: Array, influence: float, most: int) -> list[int]:
    """Stops at one more than `most`."""
    run.check_clock()
    potential = np.exp(np.maximum(-4 / influence**2 * squares, -50)).sum(1)
    weakest = WEAKEST_CENTRE * potential.max()
    centres: list[int] = []
    while len(centres) <= most and potential.max() > weakest:
        centres.append(centre := int(potential.argmax()))
        potential -= potential[centre] * np.exp(-4 / (SQUASH * influence) ** 2 * squares[centre])
    return centres
