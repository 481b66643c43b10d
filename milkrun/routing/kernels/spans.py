"""Keeping a limit on the time between two stops, by beginning later."""

from milkrun.routing.kernels.jit import inlined
from milkrun.routing.kernels.layout import TOLERANCE, Model, Routes

# Several outcomes combine by `|`, and the worst prevails.
FITS, POSTPONED, TOO_LONG = 0, 1, -1


@inlined
def shorten(
    model: Model, routes: Routes, first: int, last: int, limit: float, stride: float
) -> int:
    """Where the span is too long, put its first stop off by `stride` times the excess.

    It is TOO_LONG if it would be so even with no waiting. A stride of 0 changes nothing.
    """
    begin, finish = routes.timing[first], routes.timing[last]
    excess = finish.start - begin.end - limit
    if excess <= TOLERANCE:
        return FITS
    waiting = finish.waited - begin.waited
    if stride == 0 or (model.settings[0].periods == 0 and excess > waiting + TOLERANCE):
        return TOO_LONG
    begin.floor = (begin.start if first else begin.end) + excess * stride
    return POSTPONED
