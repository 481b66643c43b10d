"""The traffic that nobody reported, as it shows in the legs that were driven."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import floor

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.model import Traffic
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.travel.drives import driven_between, with_periods

HOUR = 3600.0
# An hour counts only if it has this much driving, which took this much longer or less than told.
LEAST_DRIVING = 300.0
LEAST_DEVIATION = 0.05
_MOST_DEVIATION = 10.0  # beyond this factor, a driver has misreported


def unreported_traffic(scenario: Scenario, legs: Sequence[DrivenLeg]) -> Iterator[Disruption]:
    """Slows or speeds the simulated drivers by the hour, and leaves the dispatcher unaware.

    Each report of traffic replaces what held before, so the true periods are set again after it.
    """
    reports = [each for each in scenario.disruptions if each.traffic]
    told = with_periods((), scenario.fleet.traffic)
    for each in reports:
        told = with_periods(told, each.traffic)
    if not (paces := _paces(legs, told)):
        return

    def true_at(time: float) -> Traffic:
        factor = next((each.factor for each in told[::-1] if each.start <= time), 1.0)
        return Traffic(time, round(factor * paces.get(floor(time / HOUR), 1.0), 3))

    starts = {HOUR * (hour + more) for hour in paces for more in (0, 1)}
    first, last = min(starts), max(starts)
    starts |= {each.start for each in told}
    for time in (first, *(each.time for each in reports if first < each.time < last)):
        periods = tuple(map(true_at, [time, *sorted(at for at in starts if at > time)]))
        yield Disruption(time, DisruptionKind.TRAFFIC, reported=False, periods=periods)


def _paces(legs: Sequence[DrivenLeg], told: Sequence[Traffic]) -> dict[int, float]:
    """For each hour that stands out, how many times as long as expected its drives took."""
    expected: dict[int, float] = defaultdict(float)
    taken: dict[int, float] = defaultdict(float)
    for leg in legs:
        arrived = leg.ended if leg.kind is None and not leg.inferred else leg.arrived
        if leg.set_off is None or arrived is None:
            continue
        covered = driven_between(leg.set_off, arrived, told)
        if not leg.drive / _MOST_DEVIATION < covered < leg.drive * _MOST_DEVIATION:
            continue
        for hour in range(floor(leg.set_off / HOUR), floor(arrived / HOUR) + 1):
            since, until = max(leg.set_off, hour * HOUR), min(arrived, (hour + 1) * HOUR)
            part = driven_between(since, until, told)
            expected[hour] += leg.drive * part / covered
            taken[hour] += part
    paces = {hour: taken[hour] / s for hour, s in expected.items() if s >= LEAST_DRIVING}
    return {hour: pace for hour, pace in paces.items() if abs(pace - 1) > LEAST_DEVIATION}
