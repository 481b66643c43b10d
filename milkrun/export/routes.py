"""The rounds of a date as they were driven."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.history.legs import driven_stop
from milkrun.model import Route, Stop
from milkrun.scenario import Disruption, DisruptionKind, Scenario
from milkrun.travel.drives import leg as leg_between


def driven_routes(
    scenario: Scenario, legs: Sequence[DrivenLeg]
) -> tuple[tuple[Route, ...], frozenset[tuple[int, int]]]:
    """The routes, and the positions in them where no work was done."""
    breakdowns = [each for each in scenario.disruptions if each.kind is DisruptionKind.BREAKDOWN]
    of_round: dict[tuple[str, int, int], list[DrivenLeg]] = {}
    for each in legs:
        of_round.setdefault((each.vehicle, each.day, each.shift), []).append(each)
    routes: list[Route] = []
    fruitless: set[tuple[int, int]] = set()
    for (vehicle, _, _), driven in of_round.items():
        own = [each for each in breakdowns if each.vehicle == vehicle]
        for outing, breakdown in _outings(driven, own):
            stops = [each for each in outing if each.kind]
            fruitless |= {(len(routes), at) for at, s in enumerate(stops) if s.missed or s.void}
            distance = sum(each.distance for each in outing)
            route = Route(vehicle, tuple(map(_stop, stops)), outing[-1].ended, distance)
            routes.append(_cut_short(scenario, route, breakdown) if breakdown else route)
    return tuple(routes), frozenset(fruitless)


def _outings(
    legs: Sequence[DrivenLeg], breakdowns: Sequence[Disruption]
) -> Iterator[tuple[list[DrivenLeg], Disruption | None]]:
    """A vehicle that is home or repaired can set out again in the same round."""
    outing: list[DrivenLeg] = []
    for each, following in zip(legs, [*legs[1:], None], strict=True):
        outing.append(each)
        since = (b for b in breakdowns if each.planned_set_off <= b.time and each.kind)
        breakdown = next(
            (b for b in since if not following or b.time < following.planned_set_off), None
        )
        if breakdown or following is None or each.kind is None:
            yield outing, breakdown
            outing = []


def _stop(leg: DrivenLeg) -> Stop:
    assert leg.kind is not None
    set_off, arrival, start, end = driven_stop(leg).actual
    late = 0.0 if leg.due is None or leg.missed else max(0.0, start - leg.due)
    name = leg.part or leg.order_id
    return Stop(leg.kind, name, leg.place, set_off, arrival, start, end, leg.index, late)


def _cut_short(scenario: Scenario, route: Route, breakdown: Disruption) -> Route:
    joined = (each.joining for each in scenario.disruptions if each.joining)
    vehicle = next(v for v in (*scenario.fleet.vehicles, *joined) if v.id == route.vehicle)
    last = next((stop.place for stop in route.stops[::-1] if stop.place), vehicle.start)
    further, _ = leg_between(scenario.fleet, vehicle, last, breakdown.place)
    returned = max(route.returned, breakdown.time)
    return replace(route, returned=returned, distance=route.distance + further)
