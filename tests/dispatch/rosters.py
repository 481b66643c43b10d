"""When each vehicle may work and what it may carry, from the fleet and the commands obeyed."""

from collections import Counter
from dataclasses import replace
from math import inf

from milkrun.dispatch import events
from milkrun.model import Roster, StopKind
from milkrun.model.calendar import Calendar

ROUNDING = 1e-3


class Rosters:
    def __init__(self, fleet):
        self.fleet, self.calendar = fleet, Calendar(fleet)
        self._described = {each.id: [(0, each)] for each in fleet.vehicles}
        self._returns = {}

    def obey(self, command, now):
        today = self.calendar.day_of(now + 1e-6)
        match command:
            case events.AddVehicle(vehicle) if vehicle.id not in self._described:
                self._described[vehicle.id] = [(0, vehicle)]
            case events.ChangeVehicle(vehicle, since=since):
                first = vehicle.shift.earliest if since is None else since
                day = max(today, self.calendar.day_of(first))
                earlier = [each for each in self._described[vehicle.id] if each[0] < day]
                self._described[vehicle.id] = [*earlier, (day, vehicle)]
                self._returns.pop(vehicle.id, None)
            case events.ChangeRoster(name, exception):
                self._described[name] = [
                    (day, _with_exception(vehicle, exception))
                    for day, vehicle in self._described[name]
                ]
            case events.ReportBreakdown(name, until=until):
                if until is not None or self._returns.get(name, -inf) < now:
                    self._returns[name] = inf if until is None else until
            case events.ReturnToService(name, time) if self._returns.get(name, -inf) >= now:
                self._returns[name] = now if time is None else time
            case events.ChangeFleet(policy, _, calendar):
                self.fleet = replace(self.fleet, policy=policy or self.fleet.policy)
                if calendar:
                    self.fleet = replace(self.fleet, holidays=calendar.holidays)
                self.calendar = Calendar(self.fleet)

    def forget(self, name):
        self._described.pop(name, None)
        self._returns.pop(name, None)

    def rounds(self, name, day):
        described = self._described.get(name, ())
        in_force = [vehicle for since, vehicle in described if since <= day]
        return self.calendar.rounds(in_force[-1], day) if in_force else ()

    def check(self, route, orders):
        """A booked route lies within a rostered round, and never carries too much."""
        rounds = self.rounds(route.vehicle, route.day)
        assert route.shift < len(rounds), f"booked for a round that is not rostered: {route}"
        vehicle = rounds[route.shift]
        opens = max(vehicle.shift.earliest, self._returns.get(route.vehicle, -inf))
        assert route.stops[0].set_off >= opens - ROUNDING, "booked before its shift"
        closes = vehicle.shift.latest + vehicle.max_overtime
        assert route.stops[-1].eta.low <= closes + ROUNDING, "booked past its shift"
        if not vehicle.stock:
            for dimension, most in enumerate(vehicle.capacity):
                assert _peak_load(route.stops, orders, dimension) <= most + ROUNDING, "overloaded"
        for stop in route.stops:
            if order := orders.get(stop.order_id):
                assert order.skills <= vehicle.skills and order.vehicle in (None, vehicle.id)


def _with_exception(vehicle, exception):
    roster = vehicle.roster or Roster()
    return replace(vehicle, roster=replace(roster, exceptions=(*roster.exceptions, exception)))


def _peak_load(stops, orders, dimension):
    def amount(amounts):
        return amounts[dimension] if dimension < len(amounts) else 0.0

    trip, trips, from_depot = 0, [], Counter()
    for stop in stops:
        trip += stop.kind is StopKind.RELOAD
        trips.append(trip)
        if stop.kind is StopKind.VISIT and stop.order_id in orders:
            from_depot[trip] += amount(orders[stop.order_id].load)
    peak, shipped, own = from_depot[0], 0.0, from_depot[0]
    for stop, trip in zip(stops, trips, strict=True):
        if stop.kind is StopKind.RELOAD:
            own = from_depot[trip]
        elif order := orders.get(stop.order_id):
            if stop.kind is StopKind.VISIT:
                own += amount(order.collect) - amount(order.load)
            else:
                shipped += amount(order.load) * (1 if stop.kind is StopKind.PICKUP else -1)
        peak = max(peak, own + shipped)
    return peak
