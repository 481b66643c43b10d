"""Allocating and growing the kernels' arrays."""

import numpy as np

from milkrun.routing.kernels import layout, rulebook
from milkrun.routing.kernels.layout import NONE, Array, Model, Routes, SearchMemory

NO_CAP = 2**31


def grown(array: Array, *least: int, fill: float = 0) -> Array:
    """The array itself if its leading axes are long enough, else a padded copy."""
    if all(have >= need for have, need in zip(array.shape, least, strict=False)):
        return array
    shape = [max(have, need) for have, need in zip(array.shape, least, strict=False)]
    larger = np.zeros((*shape, *array.shape[len(least) :]), array.dtype)
    if fill:
        larger[...] = fill
    larger[tuple(slice(length) for length in array.shape)] = array
    return larger


def room_for(count: int, held: int) -> int:
    """A length that holds `count`, with enough to spare that growth is rare."""
    return held if count <= held else max(count, 2 * held)


def empty_routes(seed: int) -> Routes:
    routes = Routes(
        state=np.zeros(1, layout.STATE),
        stops=np.zeros((0, 0), rulebook.STOP),
        tours=np.zeros(0, rulebook.TOUR),
        roster=np.zeros(0, layout.ROSTER),
        tour_of=np.zeros(0, np.int32),
        choice=np.zeros(1, layout.CHOICE),
        bounds=np.zeros(0),
        timing=np.zeros(0, layout.TIMING),
        rests=np.zeros(1, layout.REST),
        rest_choices=np.zeros((0, 1), np.int32),
        verdict=np.zeros(1, layout.VERDICT),
        heads=np.zeros((0, 0, 1), layout.SUMMARY),
        tails=np.zeros((0, 0, 1), layout.SUMMARY),
        trial=np.zeros((2, 1), layout.SUMMARY),
        cargo=np.zeros((0, 0, 1), layout.CARGO),
        trips=np.zeros((0, 0), layout.TRIP),
        halts=np.zeros(layout.MOST_HALTS, layout.HALT),
        labels=np.zeros((0, 1, layout.LABELS), layout.LABEL),
        ties=np.zeros(0, layout.TIE),
    )
    routes.state["vehicle_cap"], routes.state["favoured"] = NO_CAP, NONE
    routes.state["work_limit"] = np.inf
    reseed(routes, seed)
    return routes


def reseed(routes: Routes, seed: int) -> None:
    routes.state["random"] = (seed * 0xD1342543DE82EF95 + 1) % 2**64


def fitted_routes(routes: Routes, model: Model, longest: int = 0) -> Routes:
    """Routes with room for the model's nodes and vehicles, and for tours of `longest` stops."""
    tours, held = len(model.vehicles), len(routes.roster)
    width = room_for(longest + 2 * layout.HEADROOM, routes.stops.shape[1])
    breaks = model.breaks.shape[1] + 1
    roster = grown(routes.roster, tours + 1)
    roster["slot"][held:] = NONE
    routes.state["cramped"] = False
    # Summaries are made again on demand, and a problem that needs none gets no room for them.
    roster["heads"], roster["tails"], roster["weighed"] = 0, 0, False
    summarised = tours * int(model.settings["summarised"][0])
    return routes._replace(
        stops=grown(routes.stops, tours, width),
        tours=grown(routes.tours, tours),
        roster=roster,
        tour_of=grown(routes.tour_of, len(model.nodes), fill=NONE),
        bounds=grown(routes.bounds, width),
        timing=grown(routes.timing, width),
        rests=grown(routes.rests, breaks),
        rest_choices=grown(routes.rest_choices, width, breaks),
        labels=grown(routes.labels, width, breaks),
        ties=grown(routes.ties, len(model.nodes)),
        heads=np.zeros((summarised, width, breaks), layout.SUMMARY),
        tails=np.zeros((summarised, width, breaks), layout.SUMMARY),
        trial=np.zeros((2, breaks), layout.SUMMARY),
        cargo=np.zeros((summarised, model.holds.shape[2], width), layout.CARGO),
        trips=np.zeros((summarised, width), layout.TRIP),
    )


def empty_search() -> SearchMemory:
    return SearchMemory(
        progress=np.zeros(1, layout.PROGRESS),
        saved_stops=np.zeros((0, 0), rulebook.STOP),
        saved_tours=np.zeros(0, rulebook.TOUR),
        best=np.zeros((0, 0), np.int32),
        tour_notes=np.zeros(0, layout.TOUR_NOTE),
        node_notes=np.zeros(0, layout.NODE_NOTE),
    )


def fitted_search(search: SearchMemory, routes: Routes) -> SearchMemory:
    shape = routes.stops.shape
    return search._replace(
        saved_stops=np.zeros(shape, rulebook.STOP),  # holds nothing between steps
        saved_tours=grown(search.saved_tours, shape[0]),
        best=grown(search.best, *shape),
        tour_notes=grown(search.tour_notes, shape[0]),
        node_notes=grown(search.node_notes, len(routes.tour_of)),
    )
