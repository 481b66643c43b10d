"""Non-dominated sorting with crowding distance."""

import numpy as np

from milkrun.fronts.kernels.offspring import rank_fronts
from milkrun.routing.kernels.layout import Array


def fittest_first(scores: Array, *, repeats_last: bool = True) -> tuple[Array, int]:
    """The rows in order of survival, and how many distinct ones no other dominates.

    The first column is a constraint. A repeat of another row's scores is the last of its front
    or, so that copies of one good plan cannot take over a population, the last of all.
    """
    order = np.lexsort(scores.T[::-1])
    ordered = scores[order]
    repeated = np.append(False, (ordered[1:] == ordered[:-1]).all(axis=1))
    distinct = np.ascontiguousarray(ordered[~repeated])
    ranks = np.zeros(len(distinct), np.int64)
    rank_fronts(distinct, ranks)
    twins = np.cumsum(~repeated) - 1
    room = np.where(repeated, -1.0, _crowding_distances(distinct[:, 1:], ranks)[twins])
    fronts = ranks[twins] + len(scores) * (repeated & repeats_last)
    return order[np.lexsort((-room, fronts))], int((ranks == 0).sum())


def _crowding_distances(scores: Array, ranks: Array) -> Array:
    distances = np.zeros(len(ranks))
    counts = np.bincount(ranks)
    lasts = np.cumsum(counts) - 1
    firsts = lasts - counts + 1
    for column in scores.T:
        order = np.lexsort((column, ranks))
        values = column[order]
        spans = np.repeat(values[lasts] - values[firsts], counts)
        gaps = np.zeros(len(values))
        gaps[1:-1] = values[2:] - values[:-2]
        gaps[firsts] = gaps[lasts] = np.inf
        distances[order] += np.divide(gaps, spans, out=np.zeros(len(gaps)), where=spans > 0)
    return distances
