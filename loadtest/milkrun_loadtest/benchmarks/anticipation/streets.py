"""Shortest paths on a graph of one-way streets."""

from heapq import heappop, heappush

import numpy as np
from numba import njit
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Lengths = NDArray[np.float64]


def shortest_paths(tails: Indices, heads: Indices, lengths: Lengths, among: Indices) -> Lengths:
    """The length of the shortest path from each of the junctions `among` to each other."""
    by_tail = np.argsort(tails, kind="stable")
    junctions = max(tails.max(), heads.max(), among.max()) + 1
    first = np.searchsorted(tails[by_tail], np.arange(junctions + 1))
    heads, lengths = heads[by_tail], lengths[by_tail]
    return np.array([_from(source, first, heads, lengths)[among] for source in among])


@njit(cache=True)  # type: ignore[untyped-decorator]
def _from(source: int, first: Indices, heads: Indices, lengths: Lengths) -> Lengths:
    reached = np.full(len(first) - 1, np.inf)
    reached[source] = 0.0
    frontier = [(0.0, source)]
    while frontier:
        length, junction = heappop(frontier)
        if length > reached[junction]:
            continue
        for street in range(first[junction], first[junction + 1]):
            if length + lengths[street] < reached[heads[street]]:
                reached[heads[street]] = length + lengths[street]
                heappush(frontier, (length + lengths[street], heads[street]))
    return reached
