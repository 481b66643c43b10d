"""A vehicle's spare time, and how many later orders it is good for."""

from milkrun.forecast.advice import TimePrice
from milkrun.model import Route, Vehicle

# A vehicle with half the usual share of spare time asks 2 ** SCARCITY times the usual price.
SCARCITY = 0.3


def spare_seconds(route: Route, vehicle: Vehicle, now: float, ends: float) -> tuple[float, float]:
    """The seconds for which the vehicle has no work, and all that are left of its shift."""
    opens = max(now, vehicle.shift.earliest)
    closes = min(vehicle.shift.latest, ends, opens + vehicle.max_duration)
    waits = sum(stop.start - stop.arrival for stop in route.stops)
    # The time before a first stop is spare only where the vehicle stands idle for it.
    spare = closes - max(opens, route.returned) + waits
    return max(0.0, spare), max(0.0, closes - opens)


def potential(price: TimePrice, spare: float, left: float) -> float:
    """The later orders that the spare seconds are good for, but for a constant."""
    usual = 1 / price.per_second  # keeps the last seconds from having a price without bound
    share, reference = ((each + usual) / (left + usual) for each in (spare, price.spare * left))
    worth = reference**SCARCITY * share ** (1 - SCARCITY) / (1 - SCARCITY)
    return float(price.per_second * (left + usual) * worth)
