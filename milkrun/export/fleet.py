"""The fleet as it stood when a date began, and what befell it during the date."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from math import inf
from typing import Any

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.export.period import Period
from milkrun.history.entries import DriverDetails, Entry, FleetEntry, FleetEntryKind
from milkrun.model import Fleet, Roster, RosterException, Vehicle, Window
from milkrun.scenario import Disruption, DisruptionKind
from milkrun.travel.drives import with_periods

_Told, _Kind = FleetEntryKind, DisruptionKind


def differences(before: Any, after: Any, skip: Sequence[str] = ()) -> dict[str, Any]:
    """The fields in which `after` differs."""
    names = (each.name for each in fields(after) if each.name not in skip)
    return {n: getattr(after, n) for n in names if getattr(after, n) != getattr(before, n)}


class FleetOnDate:
    """Follows the fleet's entries, as the dispatcher followed the commands behind them."""

    def __init__(self, opened: Fleet, period: Period, entries: Sequence[Entry]) -> None:
        self._period, self._settings = period, opened
        # Each vehicle's descriptions, with the day from which each holds.
        self._descriptions = {each.id: [(0, each)] for each in opened.vehicles}
        self._repaired: dict[str, float] = {}
        self._drivers = [each.body for each in entries if isinstance(each.body, DriverDetails)]
        legs = (each.body for each in entries if isinstance(each.body, DrivenLeg))
        self._legs = list(filter(period.drives, legs))
        self._changes = [(e, e.body) for e in entries if isinstance(e.body, FleetEntry)]
        for entry, change in self._changes:
            if entry.time < period.start:
                self._take_in(entry, change)
        self.fleet = self._at_dawn()

    def broken_since(self, time: float) -> Iterator[Disruption]:
        """The breakdowns of earlier dates that last into a round, as if they came at `time`."""
        period = self._period
        for vehicle in self.fleet.vehicles:
            until = self._repaired.get(vehicle.id, -inf)
            rounds = period.calendar.rounds(vehicle, period.days.start)
            if until > min((each.shift.earliest for each in rounds), default=period.end):
                ends = until if until < inf else None
                yield Disruption(time, _Kind.BREAKDOWN, vehicle=vehicle.id, until=ends)

    def disruptions(self, until: float) -> Iterator[Disruption]:
        known, settings = {each.id for each in self.fleet.vehicles}, self.fleet
        for entry, change in self._changes:
            if not self._period.start <= entry.time <= until:
                continue
            if change.kind is _Told.CHANGED:
                before, settings = settings, self._with_settings(settings, change)
                yield from _change_of_settings(entry.time, before, settings)
            elif change.kind in (_Told.VEHICLE_ADDED, _Told.VEHICLE_CHANGED):
                yield from self._description(entry, change, known)
            elif not change.vehicle or change.vehicle in known:
                yield from self._disruption(entry.time, change)

    def _take_in(self, entry: Entry, change: FleetEntry) -> None:
        name, described = change.vehicle, change.description
        match change.kind:
            case _Told.CHANGED:
                self._settings = self._with_settings(self._settings, change)
            case _Told.TRAFFIC:
                traffic = with_periods(self._settings.traffic, change.traffic)
                self._settings = replace(self._settings, traffic=traffic)
            case _Told.VEHICLE_ADDED if described:
                self._descriptions.setdefault(name, [(0, described)])
            case _Told.VEHICLE_CHANGED if described:
                day = self._first_day_of(entry, described, change.since)
                earlier = (each for each in self._descriptions.get(name, ()) if each[0] < day)
                self._descriptions[name] = [*earlier, (day, described)]
                back = self._period.calendar.start_of(day) if day else -inf
                self._repaired[name] = min(self._repaired.get(name, -inf), back)
            case _Told.ROSTER_CHANGED if change.exception and name in self._descriptions:
                amended = ((d, _excepted(v, change.exception)) for d, v in self._descriptions[name])
                self._descriptions[name] = list(amended)
            case _Told.VEHICLE_REMOVED:
                self._descriptions.pop(name, None)
                self._repaired.pop(name, None)
            case _Told.BROKE_DOWN:
                self._repaired[name] = inf if change.until is None else change.until
            case _Told.RETURNED if self._repaired.get(name, -inf) > entry.time:
                self._repaired[name] = entry.time if change.since is None else change.since

    def _first_day_of(self, entry: Entry, described: Vehicle, since: float | None) -> int:
        moment = described.shift.earliest if since is None else since
        return max(entry.day, self._period.calendar.day_of(moment))

    def _with_settings(self, fleet: Fleet, change: FleetEntry) -> Fleet:
        policy, objective = change.policy or fleet.policy, change.objective or fleet.objective
        fleet = replace(fleet, holidays=change.holidays, slots=change.slots)
        return self._current(replace(fleet, policy=policy, objective=objective))

    def _current(self, fleet: Fleet) -> Fleet:
        """Without what is over by this date."""
        period, policy = self._period, fleet.policy
        if policy.cutoff is not None:
            policy = replace(policy, cutoff=period.same_time(policy.cutoff))
        holidays = tuple(each for each in fleet.holidays if each >= period.start)
        past = sum(each.start <= period.start for each in fleet.traffic)
        traffic = fleet.traffic[max(0, past - 1) :]
        return replace(fleet, policy=policy, holidays=holidays, traffic=traffic)

    def _at_dawn(self) -> Fleet:
        vehicles = []
        for descriptions in self._descriptions.values():
            in_force = (each for day, each in descriptions[::-1] if day <= self._period.days.start)
            vehicle = self._on_date(next(in_force, descriptions[0][1]))
            if vehicle.shift.latest > self._period.start:
                vehicles.append(vehicle)
        return self._current(replace(self._settings, vehicles=tuple(vehicles)))

    def _on_date(self, vehicle: Vehicle) -> Vehicle:
        period = self._period
        vehicle = period.calendar.on_day(vehicle, period.days.start)
        if vehicle.shift.earliest < period.start < vehicle.shift.latest:
            shift = Window(period.start, vehicle.shift.latest)
            breaks = tuple(each for each in vehicle.breaks if each.window.latest >= period.start)
            vehicle = replace(vehicle, shift=shift, breaks=breaks)
        if roster := vehicle.roster:
            kept = tuple(filter(self._is_to_come, roster.exceptions))
            vehicle = replace(vehicle, roster=Roster(roster.week, kept))
        drivers = [each for each in self._drivers if each.vehicle == vehicle.id]
        ends = {inf if each.until is None else each.until: each.details for each in drivers}
        since = max(period.start, vehicle.shift.earliest)
        return replace(
            vehicle, details=ends.get(min((t for t in ends if t > since), default=0), ())
        )

    def _is_to_come(self, exception: RosterException) -> bool:
        return self._period.calendar.days_of(exception).stop > self._period.days.start

    def _description(self, entry: Entry, change: FleetEntry, known: set[str]) -> list[Disruption]:
        name, given, added = change.vehicle, change.description, change.kind is _Told.VEHICLE_ADDED
        if given is None or (added and name in known):
            return []
        if not added and self._first_day_of(entry, given, change.since) not in self._period.days:
            return []
        if name in known:
            return [Disruption(entry.time, _Kind.VEHICLE, "", name, described=self._on_date(given))]
        known.add(name)
        return [Disruption(entry.time, _Kind.JOIN, joining=self._on_date(given))]

    def _disruption(self, time: float, change: FleetEntry) -> Iterator[Disruption]:
        name = change.vehicle
        match change.kind:
            case _Told.TRAFFIC if change.traffic:
                first, *later = change.traffic
                # A report of traffic is a little older than its arrival.
                if later or not time - 2 * self.fleet.policy.notice - 1 <= first.start <= time:
                    yield Disruption(time, _Kind.TRAFFIC, periods=change.traffic)
                else:
                    yield Disruption(first.start, _Kind.TRAFFIC, factor=first.factor)
            case _Told.DAY_ENDED:
                yield Disruption(time, _Kind.END)
            case _Told.ROSTER_CHANGED if change.exception:
                yield Disruption(time, _Kind.ROSTER, vehicle=name, exception=change.exception)
            case _Told.VEHICLE_REMOVED:
                yield Disruption(time, _Kind.LEAVE, vehicle=name)
            case _Told.BROKE_DOWN:
                until = None if change.until is None else max(time, change.until)
                yield Disruption(time, _Kind.BREAKDOWN, "", name, change.place, until=until)
            case _Told.RETURNED:
                until = change.since if change.since and change.since > time else None
                yield Disruption(time, _Kind.RETURN, vehicle=name, until=until)
            case _Told.ABSENT if change.day in self._period.days:
                yield from self._absence(time, change)

    def _absence(self, found: float, change: FleetEntry) -> Iterator[Disruption]:
        """A driver who was on the way, and only slow to report, was not absent."""
        of_round = (change.vehicle, change.day, change.shift)
        told = (each for _, each in self._changes if each.kind is _Told.ROUND)
        hours = [e.description for e in told if (e.vehicle, e.day, e.shift) == of_round]
        began = min((each.shift.earliest for each in hours if each), default=found)
        began = max(min(began, found), self._period.start)
        legs = (e for e in self._legs if e.vehicle == change.vehicle and e.ended > began)
        departures = (
            each.set_off or each.ended - each.planned_end + each.planned_set_off
            for each in legs
            if not each.inferred
        )
        left = next(departures, None)
        if left is None or left > found:
            yield Disruption(began, _Kind.ABSENT, vehicle=change.vehicle, until=left)


def _excepted(vehicle: Vehicle, exception: RosterException) -> Vehicle:
    roster = vehicle.roster or Roster()
    return replace(vehicle, roster=Roster(roster.week, (*roster.exceptions, exception)))


def _change_of_settings(time: float, before: Fleet, after: Fleet) -> Iterator[Disruption]:
    edits = tuple(sorted(differences(before.policy, after.policy).items()))
    names = ("objective", "holidays", "slots")
    others = {n: getattr(after, n) for n in names if getattr(after, n) != getattr(before, n)}
    if edits or others:
        yield Disruption(time, _Kind.POLICY, edits=edits, **others)
