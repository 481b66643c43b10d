"""Where orders lie, for the constructions and the ants."""

import numpy as np

from milkrun.methods.method_run import MethodRun
from milkrun.routing.kernels.layout import NONE, NOWHERE, Array

LANDMARKS = 6
FAR = 1e12  # stands in for a leg that cannot be driven


def depot(run: MethodRun) -> int:
    """The place that most vehicles start from; one that is under way counts with its end."""
    vehicles = run.model.vehicles[run.tours()]
    homes = np.where(vehicles["departed"], vehicles["end"], vehicles["start"])
    homes = np.where(homes == NOWHERE, np.maximum(vehicles["start"], vehicles["end"]), homes)
    return int(np.bincount(homes).argmax())


def legs(run: MethodRun, sources: Array | int, targets: Array | int) -> Array:
    found: Array = np.minimum(run.distances[sources, targets], FAR)
    return found


def ends(run: MethodRun, orders: Array) -> tuple[Array, Array]:
    """The places at which each order begins and ends."""
    nodes = run.model.nodes
    partners = nodes["partner"][orders]
    return nodes["place"][orders], nodes["place"][np.where(partners == NONE, orders, partners)]


def round_trips(run: MethodRun, orders: Array) -> Array:
    """The length of a route for each order alone."""
    home, (first, last) = depot(run), ends(run, orders)
    lengths: Array = legs(run, home, first) + legs(run, first, last) + legs(run, last, home)
    return lengths


def points(run: MethodRun) -> Array:
    """A point for each place. Places known only to a matrix lie at their legs from a few others."""
    places = run.editor.catalog.legs.places
    found = np.array([(place.x, place.y) if place else (0.0, 0.0) for place in places])
    if not found.any():
        held = np.flatnonzero([place is not None for place in places])
        landmarks = held[:: max(1, len(held) // LANDMARKS)]
        return legs(run, landmarks[None, :], np.arange(len(places))[:, None])
    if run.geographic:
        found[:, 0] *= np.cos(np.radians(found[-1, 1]))
    return found


def midpoints(run: MethodRun, orders: Array, place_points: Array) -> Array:
    first, last = ends(run, orders)
    middles: Array = (place_points[first] + place_points[last]) / 2
    return middles
