"""Driving through periods of traffic. The quick tests count on the lightest of them."""

from collections.abc import Sequence
from math import inf

import numpy as np

from milkrun.model import Traffic
from milkrun.routing.kernels.jit import inlined, kernel
from milkrun.routing.kernels.layout import (
    Array,
    Model,
    record_type,
)
from milkrun.routing.kernels.route_rule import (
    ModelWriter,
    RouteRule,
)

FEW_PERIODS = 16


def write_traffic(catalog: ModelWriter, traffic: Sequence[Traffic]) -> None:
    periods = sorted((period.start - catalog.epoch, period.factor) for period in traffic)
    catalog.reserve(traffic=(len(periods),))
    catalog.model.traffic[: len(periods)] = periods
    catalog.settings["periods"] = len(periods)
    if periods:
        catalog.need("summarised")
    catalog.settings["least_traffic"] = min([1.0, *(factor for _, factor in periods)])


@inlined
def _periods_begun(traffic: Array, periods: int, clock: float) -> int:
    """About how many periods began before `clock`, and never too many."""
    low, high = 0, periods
    while high - low > FEW_PERIODS:
        middle = (low + high) >> 1
        if traffic[middle].start < clock:
            low = middle
        else:
            high = middle
    return low


@kernel
def arrival_in_traffic(traffic: Array, periods: int, clock: float, driving: float) -> float:
    """When a drive that takes `driving` on clear roads ends."""
    factor = 1.0
    for index in range(_periods_begun(traffic, periods, clock), periods):
        period = traffic[index]
        if period.start > clock:
            covered = (period.start - clock) / factor
            if covered >= driving:
                break
            driving -= covered
            clock = period.start
        factor = period.factor
    return clock + driving * factor


@kernel
def departure_in_traffic(traffic: Array, periods: int, clock: float, driving: float) -> float:
    """When to leave so as to arrive exactly at `clock`."""
    begun = _periods_begun(traffic, periods, clock)
    for index in range(min(periods - 1, begun + FEW_PERIODS), -1, -1):
        period = traffic[index]
        if period.start < clock:
            if clock - driving * period.factor >= period.start:
                return float(clock - driving * period.factor)
            driving -= (clock - period.start) / period.factor
            clock = period.start
    return clock - driving


@kernel
def driven_in_traffic(traffic: Array, periods: int, clock: float, until: float) -> float:
    """How much clear-road driving gets done from `clock` to `until`."""
    factor = 1.0
    driven = 0.0
    for index in range(_periods_begun(traffic, periods, clock), periods + 1):
        change = min(traffic[index].start if index < periods else inf, until)
        if change > clock:
            driven += (change - clock) / factor
            clock = change
        if change == until:
            break
        factor = traffic[index].factor
    return driven


@inlined
def arrive(model: Model, clock: float, driving: float) -> float:
    periods = model.settings[0].periods
    if periods == 0:
        return clock + driving
    return arrival_in_traffic(model.traffic, periods, clock, driving)


@inlined
def depart(model: Model, clock: float, driving: float) -> float:
    """When to leave so as to arrive at `clock`."""
    periods = model.settings[0].periods
    if periods == 0:
        return clock - driving
    return departure_in_traffic(model.traffic, periods, clock, driving)


@inlined
def driven(model: Model, clock: float, until: float) -> float:
    periods = model.settings[0].periods
    if periods == 0 or clock == until:
        return until - clock
    return driven_in_traffic(model.traffic, periods, clock, until)


RULE = RouteRule(
    settings={"periods": 0, "least_traffic": 1.0},
    tables={"traffic": np.zeros(1, record_type(f8="start factor"))},
)
