"""Writing vehicles as the kernels' records, and grouping the ones that are alike."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import fields
from math import inf
from operator import attrgetter

from milkrun.model import Order, Progress, Vehicle
from milkrun.routing.catalog import Catalog
from milkrun.routing.kernels import rulebook
from milkrun.routing.kernels.layout import (
    CREDIBLE,
    NONE,
    Array,
)
from milkrun.routing.kernels.route_rule import VehicleSource
from milkrun.routing.nodes import add_reload

_all_but_id = attrgetter(*(field.name for field in fields(Vehicle) if field.name != "id"))
_Kind = frozenset[Hashable]  # of one member: unlike a tuple, it remembers its hash


class FleetTable:
    """Vehicles by tour number. A number that falls vacant is used again."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.tours: dict[str, int] = {}
        self.vehicles: dict[int, tuple[Vehicle, Progress | None]] = {}
        self._kinds: dict[int, _Kind] = {}
        self._vacant: list[int] = []
        self._named: Counter[str] = Counter()  # by the orders that allow, bar or prefer vehicles
        self.regrouping_due = False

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
                catalog.reserve_vehicles(tour + 1)
        # The old places are let go only after the new are held, so that none is measured twice.
        old = catalog.model.vehicles[tour].copy() if tour in self.vehicles else None
        old_reloads = self.reload_nodes(tour) if old is not None else []
        _write(catalog, tour, vehicle, progress or Progress(ready=-inf))
        record = catalog.model.vehicles[tour]
        if old is not None:
            record["kind"], record["next_alike"] = old["kind"], old["next_alike"]
            self._release(old, old_reloads)
        self.vehicles[tour] = vehicle, progress
        self._classify(tour)
        return tour

    def count_names(self, order: Order, sign: int) -> None:
        """Count an order in (+1) or out (-1). A vehicle that it names by id is like no other."""
        for names in (order.allowed_vehicles, order.barred_vehicles, order.preferred_vehicles):
            for name in names:
                self._named[name] += sign
                if self._named[name] == 0:
                    del self._named[name]
                if name in self.tours and self._named[name] <= 1:
                    self._classify(self.tours[name])

    def _classify(self, tour: int) -> None:
        vehicle, progress = self.vehicles[tour]
        alike = progress is None and vehicle.id not in self._named
        kind = frozenset([_all_but_id(vehicle) if alike else vehicle.id])
        if self._kinds.get(tour) != kind:
            self._kinds[tour] = kind
            self.regrouping_due = True

    def remove(self, vehicle_id: str) -> None:
        tour = self.tours.pop(vehicle_id)
        self._release(self._catalog.model.vehicles[tour], self.reload_nodes(tour))
        self._catalog.model.vehicles[tour] = 0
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
        kinds, next_alike = records["kind"].tolist(), records["next_alike"].tolist()
        last_of: dict[Hashable, int] = {}
        for tour in sorted(self._kinds):
            previous = last_of.get(self._kinds[tour])
            next_alike[tour] = NONE
            if previous is None:
                kinds[tour] = len(last_of)
            else:
                kinds[tour], next_alike[previous] = kinds[previous], tour
            last_of[self._kinds[tour]] = tour
        records["kind"], records["next_alike"] = kinds, next_alike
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
    for option, place in enumerate(vehicle.reloads):
        add_reload(catalog, tour, option, place, vehicle.reload_time)
    distances, times, pace = catalog.legs.profile(vehicle.profile)
    layer, objective = int(catalog.settings["stride"]) ** 2, catalog.objective
    record = rulebook.VEHICLE | {
        "start": catalog.legs.hold(progress.place if departed else vehicle.start),
        "end": catalog.legs.hold(vehicle.end),
        "distances": distances * layer,
        "times": times * layer,
        "pace": pace / vehicle.speed_factor,
        "ready": readies[CREDIBLE],
        "distance_cost": vehicle.distance_cost * objective.distance,
        "fixed_cost": 0.0 if departed else vehicle.fixed_cost + objective.vehicles,
        "departed": departed,
    }
    source = VehicleSource(tour, vehicle, progress)
    for write in rulebook.VEHICLE_WRITERS:
        write(catalog, source, record)
    record["distance_per_cost"] = 1 / max(record["distance_cost"], 1e-200)
    if record["latest"] < inf:
        catalog.need("timed")
    catalog.model.vehicles[tour] = tuple(record.values())
