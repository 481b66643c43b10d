"""A live plan's problem on its way to a solver.

A matrix is cut down to the places in use, so a solver's answer is good for its steps alone. A pace
by length travels beside the problem, so that a solver that knows of none can ignore it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np
from google.protobuf.message import Message

from milkrun import v1
from milkrun.errors import InputError
from milkrun.forecast.tasks import ForecastTask, Poll
from milkrun.model import Fleet, Problem, Travel
from milkrun.travel import Euclidean, Matrix
from milkrun.travel.paced import Curve, curve_of, with_curve
from milkrun.wire.codec import encode
from milkrun.wire.travel import matrix_fields


def solve_request(problem: Problem) -> v1.SolveRequest:
    """Without its limits."""
    request = v1.SolveRequest(problem=encode(_without_legs(problem), v1.Problem))
    _add_legs(request, request.problem, problem.fleet)
    return request


def futures_request(task: ForecastTask) -> v1.PlayFuturesRequest:
    plain = replace(task, problem=_without_legs(task.problem))
    if isinstance(plain, Poll):
        request = v1.PlayFuturesRequest(poll=encode(plain, v1.Poll))
        _add_legs(request, request.poll.problem, task.problem.fleet)
    else:
        request = v1.PlayFuturesRequest(appraisal=encode(plain, v1.Appraisal))
        _add_legs(request, request.appraisal.problem, task.problem.fleet)
    return request


def with_sent_curve(problem: Problem, message: v1.LengthCurve) -> Problem:
    return replace(problem, fleet=with_curve(problem.fleet, _curve(message)))


def _curve(message: v1.LengthCurve) -> Curve | None:
    """None for an empty message."""
    curve = tuple(message.free), tuple(message.taken)
    if not any(curve):
        return None
    for name, seconds in zip(("free", "taken"), curve, strict=True):
        rises = all(first < second for first, second in pairwise(seconds))
        if not (len(seconds) == len(curve[0]) > 1 and seconds[0] == 0 and rises):
            raise InputError(f"curve.{name}", "must rise from 0, with one value for each point")
        if not isfinite(seconds[-1]):
            raise InputError(f"curve.{name}", "must be finite")
    return curve


def _without_legs(problem: Problem) -> Problem:
    def emptied(travel: Travel) -> Travel:
        return Euclidean() if isinstance(travel, Matrix) else travel

    fleet = with_curve(problem.fleet, None)
    profiles = {name: emptied(travel) for name, travel in fleet.profiles.items()}
    return replace(problem, fleet=replace(fleet, travel=emptied(fleet.travel), profiles=profiles))


def _add_legs(
    request: v1.SolveRequest | v1.PlayFuturesRequest, problem: v1.Problem, fleet: Fleet
) -> None:
    if curve := curve_of(fleet):
        request.curve.CopyFrom(v1.LengthCurve(free=curve[0], taken=curve[1]))
    fleet, sent = with_curve(fleet, None), problem.fleet
    pairs = [
        (fleet.travel, sent.travel),
        *((t, sent.profiles[n]) for n, t in fleet.profiles.items()),
    ]
    matrices = [(travel, message) for travel, message in pairs if isinstance(travel, Matrix)]
    if not matrices:
        return
    places = [place for place in _places_in(request) if place.HasField("index")]
    used, rows = np.unique([0, *(place.index for place in places)], return_inverse=True)
    fits = all(used[-1] < len(matrix.durations) for matrix, _ in matrices)
    for place, row in zip(places, rows[1:].tolist(), strict=True) if fits else ():
        place.index = row
    for matrix, message in matrices:
        message.matrix.CopyFrom(
            v1.Matrix(**matrix_fields(_among(matrix, used) if fits else matrix))
        )


def _among(matrix: Matrix, rows: Any) -> Matrix:
    cells, alike = np.ix_(rows, rows), matrix.distances is matrix.durations
    return Matrix(matrix.durations[cells], None if alike else matrix.distances[cells])


def _places_in(message: Message) -> Iterator[v1.Place]:
    if isinstance(message, v1.Place):
        yield message
        return
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        is_map = field.message_type.GetOptions().map_entry
        for inner in value.values() if is_map else value if field.is_repeated else [value]:
            if isinstance(inner, Message):
                yield from _places_in(inner)
