"""A pace by length travels beside its problem, so that a solver that knows none ignores it."""

from dataclasses import replace
from itertools import pairwise
from math import isfinite

from milkrun import v1
from milkrun.errors import InputError
from milkrun.model import Problem
from milkrun.travel.paced import Curve, curve_of, with_curve
from milkrun.wire.codec import encode


def encode_problem(problem: Problem) -> tuple[v1.Problem, v1.LengthCurve | None]:
    curve = curve_of(problem.fleet)
    plain = encode(replace(problem, fleet=with_curve(problem.fleet, None)), v1.Problem)
    return plain, v1.LengthCurve(free=curve[0], taken=curve[1]) if curve else None


def decode_curve(message: v1.LengthCurve) -> Curve | None:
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
