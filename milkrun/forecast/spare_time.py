"""A vehicle's spare time, and how many later orders it is good for."""

from milkrun.forecast.advice import TimePrice
from milkrun.model import Progress, Route, Vehicle

# A vehicle with half the usual share of spare time asks 2 ** SCARCITY times the usual price.
SCARCITY = 0.7


def spare_seconds(
    route: Route, vehicle: Vehicle, progress: Progress | None, now: float, ends: float
) -> tuple[float, float]:
    """The seconds for which the vehicle has no work, and all that are left of its shift."""
    opens = max(now, vehicle.shift.earliest)
    departed = opens if progress is None or progress.departed is None else progress.departed
    closes = min(vehicle.shift.latest, ends, departed + vehicle.max_duration)
    waits = sum(stop.start - stop.arrival for stop in route.stops)
    if route.stops and (progress is None or progress.departed is None):
        waits += max(0.0, route.stops[0].set_off - opens)
    return max(0.0, closes - max(opens, route.returned) + waits), max(0.0, closes - opens)


def potential(price: TimePrice, spare: float, left: float) -> float:
    """The later orders that the spare seconds are good for, but for a constant."""
    usual = 1 / price.per_second  # keeps the last seconds from having a price without bound
    share, reference = ((each + usual) / (left + usual) for each in (spare, price.spare * left))
    worth = reference**SCARCITY * share ** (1 - SCARCITY) / (1 - SCARCITY)
    return float(price.per_second * (left + usual) * worth)
