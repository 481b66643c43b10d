"""What plans are measured with: points, nearest neighbours and earlier plans."""

from collections.abc import Mapping, Sequence

import numpy as np

from milkrun.fronts.kernels import population_arrays
from milkrun.fronts.kernels.population_arrays import DEPOT, ReferenceData
from milkrun.methods import geometry
from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import NONE, Array
from milkrun.travel.straight import EARTH_RADIUS_METRES

# Routes of nodes, each with the tour that drove it, or NONE if the fleet no longer has that.
NodeRoutes = Sequence[tuple[int, Sequence[int]]]

COLUMN_OF: Mapping[str, int] = {
    "distance": population_arrays.DISTANCE,
    "vehicles": population_arrays.VEHICLES,
    "longest": population_arrays.LONGEST,
    "waiting": population_arrays.WAITING,
    "similarity": population_arrays.SIMILARITY,
    "compactness": population_arrays.COMPACTNESS,
    "connectivity": population_arrays.CONNECTIVITY,
    "cost": population_arrays.COST,
}


def reference_data(
    run: MethodRun, columns: Sequence[int], neighbours: int, earlier: Sequence[NodeRoutes]
) -> ReferenceData:
    places = run.model.nodes["place"][: len(run.editor.catalog.steps)]
    wanted = np.isin(np.arange(population_arrays.COLUMNS), columns)
    follower = np.full((len(earlier), len(places)), NONE, np.int32)
    leads = np.zeros(follower.shape, np.bool_)
    firsts = np.full((len(earlier), max(map(len, earlier), default=0)), NONE, np.int32)
    for plan, routes in enumerate(earlier):
        firsts[plan, : len(routes)] = [nodes[0] for _, nodes in routes]
        for _, nodes in routes:
            follower[plan, nodes] = [*nodes[1:], DEPOT]
            leads[plan, nodes[0]] = True
    legs = (follower != NONE).sum(axis=1) + leads.sum(axis=1)
    nearest = _nearest(run, places, neighbours if wanted[population_arrays.CONNECTIVITY] else 0)
    return ReferenceData(wanted, _points(run, places), nearest, follower, leads, firsts, legs)


def _points(run: MethodRun, stops: Array) -> Array:
    """The globe is flattened at the stops' mean latitude, in metres."""
    places = run.editor.catalog.legs.places
    points = np.array([(place.x, place.y) if place else (0, 0) for place in places], np.float64)
    if not points.any():
        landmarks = np.arange(1, len(places), max(1, len(places) // geometry.LANDMARKS))
        found = geometry.legs(run, np.resize(landmarks, len(landmarks) + 1), np.c_[: len(places)])
        return np.ascontiguousarray(found)
    if run.geographic:
        points = np.radians(points)
        points *= EARTH_RADIUS_METRES * np.array([np.cos(points[stops, 1].mean()), 1.0])
    return points


def _nearest(run: MethodRun, places: Array, count: int) -> Array:
    """Of two that are equally far, the earlier in the input is the nearer."""
    count = min(count, len(places) - 1)
    nearest = np.zeros((len(places), count), np.int32)
    for node in range(len(places) if count else 0):
        lengths = geometry.legs(run, places[node], places).round(6)
        lengths[node] = np.inf
        near = np.flatnonzero(lengths <= np.partition(lengths, count - 1)[count - 1])
        nearest[node] = near[np.argsort(lengths[near], kind="stable")[:count]]
    return nearest
