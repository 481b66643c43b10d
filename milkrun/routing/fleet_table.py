"""Writing vehicles as the kernels' records, and grouping the ones that are alike."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields
from math import inf
from operator import attrgetter

from milkrun.model import Progress, Vehicle
from milkrun.routing.arrays import grown, room_for, store
from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels.layout import (
    ABOARD,
    CAPACITY,
    COLLECTED,
    CREDIBLE,
    NONE,
    REFILL,
    STOCK,
    TOLERANCE,
    Array,
)
from milkrun.routing.nodes import add_reload

_UNLIMITED = 2**30
_all_but_id = attrgetter(*(field.name for field in fields(Vehicle) if field.name != "id"))


class FleetTable:
    """Vehicles by tour number. A number that falls vacant is used again."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.tours: dict[str, int] = {}
        self.vehicles: dict[int, tuple[Vehicle, Progress | None]] = {}
        self._kinds: dict[int, Hashable] = {}
        self._vacant: list[int] = []
        self.regrouping_due = False

    def reserve(self, count: int) -> None:
        at = (room_for(count, len(self._catalog.model.vehicles)),)
        self._catalog.reserve(vehicles=at, holds=at, readies=at, breaks=at, reloads=at)
        self._catalog.free_at = grown(self._catalog.free_at, *at)

    def put(self, vehicle: Vehicle, progress: Progress | None, number: int | None = None) -> int:
        """A new vehicle takes the tour of that `number`. Number all vehicles, or none."""
        catalog = self._catalog
        catalog.legs.profile(vehicle.profile)
        tour = self.tours.get(vehicle.id)
        if tour is None:
            tour = self._vacant.pop() if self._vacant else len(self.tours)
            tour = tour if number is None else number
            self.tours[vehicle.id] = tour
            if tour >= len(catalog.model.vehicles):
                self.reserve(tour + 1)
        # The old places are let go only after the new are held, so that none is measured twice.
        old = catalog.model.vehicles[tour].copy() if tour in self.vehicles else None
        old_reloads = self.reload_nodes(tour) if old is not None else []
        _write(catalog, tour, vehicle, progress or Progress(ready=-inf))
        record = catalog.model.vehicles[tour]
        if old is not None:
            record["kind"], record["next_alike"] = old["kind"], old["next_alike"]
            self._release(old, old_reloads)
        self.vehicles[tour] = vehicle, progress
        kind = _all_but_id(vehicle) if progress is None else vehicle.id
        if self._kinds.get(tour) != kind:
            self._kinds[tour] = kind
            self.regrouping_due = True
        return tour

    def weigh(self, tour: int, aboard: Iterable[Sequence[float]]) -> None:
        """Note the loads on board, which take room whether or not the route delivers them."""
        model = self._catalog.model
        holds, record = model.holds[tour], model.vehicles[tour]
        holds[ABOARD] = 0.0
        for load in aboard:
            holds[ABOARD, : len(load)] += load
        room = holds[CAPACITY, 0] - holds[COLLECTED, 0] - holds[ABOARD, 0]
        weighed_in_full = record["reloads"] or record["stocked"]
        record["capacity"] = inf if weighed_in_full else room

    def remove(self, vehicle_id: str) -> None:
        tour = self.tours.pop(vehicle_id)
        self._release(self._catalog.model.vehicles[tour], self.reload_nodes(tour))
        store(self._catalog.model.vehicles, tour)
        del self.vehicles[tour], self._kinds[tour]
        self._vacant.append(tour)
        self.regrouping_due = True

    def reload_nodes(self, tour: int) -> list[int]:
        model = self._catalog.model
        nodes: list[int] = model.reloads[tour, : model.vehicles["reloads"][tour]].tolist()
        return nodes

    def regroup(self) -> None:
        """Number the kinds, and chain each kind's vehicles in ascending order."""
        records = self._catalog.model.vehicles
        kinds, next_alike = records["kind"], records["next_alike"]
        last_of: dict[Hashable, int] = {}
        for tour in sorted(self._kinds):
            previous = last_of.get(self._kinds[tour])
            next_alike[tour] = NONE
            if previous is None:
                kinds[tour] = len(last_of)
            else:
                kinds[tour], next_alike[previous] = kinds[previous], tour
            last_of[self._kinds[tour]] = tour
        self._catalog.settings["kinds"] = len(last_of)
        self.regrouping_due = False

    def first_of_each_kind(self) -> list[int]:
        kinds = self._catalog.model.vehicles["kind"].tolist()
        firsts = {kinds[tour]: tour for tour in sorted(self._kinds, reverse=True)}
        return [firsts[kind] for kind in range(len(firsts))]

    def _release(self, record: Array, reloads: list[int]) -> None:
        self._catalog.legs.release(int(record["start"]))
        self._catalog.legs.release(int(record["end"]))
        for index in reloads:
            self._catalog.free_node(index)


def _write(catalog: Catalog, tour: int, vehicle: Vehicle, progress: Progress) -> None:
    departed = progress.departed is not None
    opens = vehicle.shift.earliest - catalog.epoch
    free = [max(opens, time) for time in catalog.clocks(progress.ready, catalog.epoch)]
    catalog.free_at[tour] = free
    catalog.model.readies[tour] = readies = [max(catalog.now, time) for time in free]
    latest, max_duration = vehicle.shift.latest, vehicle.max_duration
    if progress.departed is not None:
        latest, max_duration = min(latest, progress.departed + max_duration), inf
    if min(catalog.limit(latest), max_duration) < inf:
        catalog.need("timed")
    breaks = _write_breaks(catalog, tour, vehicle, progress.breaks)
    _write_reloads(catalog, tour, vehicle)
    _write_holds(catalog, tour, vehicle, progress)
    distances, times, pace = catalog.legs.profile(vehicle.profile)
    layer = int(catalog.settings["stride"]) ** 2
    objective = catalog.objective
    distance_cost = vehicle.distance_cost * objective.distance + vehicle.tare * objective.energy
    time_cost = vehicle.time_cost + objective.duration
    store(
        catalog.model.vehicles,
        tour,
        start=catalog.legs.hold(progress.place if departed else vehicle.start),
        end=catalog.legs.hold(vehicle.end),
        distances=distances * layer,
        times=times * layer,
        pace=pace / vehicle.speed_factor,
        ready=readies[CREDIBLE],
        latest=catalog.limit(latest),
        distance_cost=distance_cost,
        distance_per_cost=1 / max(distance_cost, 1e-200),
        fixed_cost=0.0 if departed else vehicle.fixed_cost + objective.vehicles,
        time_cost=time_cost,
        max_distance=vehicle.max_distance - progress.distance + TOLERANCE,
        max_duration=max_duration,
        max_stops=_left(vehicle.max_stops, progress.stops),
        max_reloads=_left(vehicle.max_reloads, progress.reloads),
        skills=catalog.skills(vehicle.skills, held=True),
        breaks=breaks,
        reloads=len(vehicle.reloads),
        departed=departed,
        sealed=departed and not progress.loading and not vehicle.stock,
        stocked=bool(vehicle.stock),
        total_capacity=vehicle.total_capacity + TOLERANCE,
        rich=bool(time_cost or breaks or vehicle.reloads or vehicle.stock),
    )


def _left(limit: int | None, spent: int) -> int:
    return _UNLIMITED if limit is None else max(0, min(limit - spent, _UNLIMITED))


def _write_breaks(catalog: Catalog, tour: int, vehicle: Vehicle, taken: int) -> int:
    breaks = vehicle.breaks[taken:]
    if breaks:
        catalog.reserve(breaks=(0, len(breaks)))
        catalog.model.breaks[tour, : len(breaks)] = [
            (rest.window.earliest - catalog.epoch, catalog.limit(rest.window.latest), rest.duration)
            for rest in breaks
        ]
    return len(breaks)


def _write_reloads(catalog: Catalog, tour: int, vehicle: Vehicle) -> None:
    for option, place in enumerate(vehicle.reloads):
        catalog.reserve(reloads=(0, len(vehicle.reloads)))
        index = add_reload(catalog, tour, option, place, vehicle.reload_time)
        catalog.model.reloads[tour, option] = index


def _write_holds(catalog: Catalog, tour: int, vehicle: Vehicle, progress: Progress) -> None:
    stock = vehicle.stock and (progress.stock or vehicle.stock)
    held = {COLLECTED: progress.collected, STOCK: stock, REFILL: vehicle.stock}
    catalog.reserve_dimensions(max(map(len, (vehicle.capacity, *held.values()))))
    holds = catalog.model.holds[tour]
    holds[CAPACITY] = inf
    holds[CAPACITY, : len(vehicle.capacity)] = [room + TOLERANCE for room in vehicle.capacity]
    for row, amounts in held.items():
        holds[row] = 0.0
        holds[row, : len(amounts)] = amounts
