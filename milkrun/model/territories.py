"""Which vehicles an order welcomes. An id matches exactly, and other names in any case."""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from milkrun.model.order import Order
from milkrun.model.skill_names import caseless, missing_skills
from milkrun.model.vehicle import Vehicle


class Welcome(IntEnum):
    """A `STRANGER` may serve the order, at its `preference_cost`."""

    WELCOME = 0
    STRANGER = 1
    BARRED = 2


class VehicleNames(NamedTuple):
    id: str
    others: frozenset[str]

    def among(self, names: frozenset[str]) -> bool:
        return self.id in names or not self.others.isdisjoint(map(caseless, names))


class VehicleChoice(NamedTuple):
    allowed: frozenset[str]
    barred: frozenset[str]
    preferred: frozenset[str]

    def welcome(self, names: VehicleNames) -> Welcome:
        if names.among(self.barred) or (self.allowed and not names.among(self.allowed)):
            return Welcome.BARRED
        strange = self.preferred and not names.among(self.preferred)
        return Welcome.STRANGER if strange else Welcome.WELCOME


def names_of(vehicle: Vehicle) -> VehicleNames:
    return VehicleNames(vehicle.id, frozenset(map(caseless, (vehicle.type, *vehicle.territories))))


def choice_of(order: Order) -> VehicleChoice | None:
    """None for an order that welcomes every vehicle."""
    lists = order.allowed_vehicles, order.barred_vehicles, order.preferred_vehicles
    return VehicleChoice(*lists) if any(lists) else None


def is_barred(order: Order, vehicle: Vehicle) -> bool:
    choice = choice_of(order)
    return choice is not None and choice.welcome(names_of(vehicle)) is Welcome.BARRED


def may_serve(vehicle: Vehicle, order: Order) -> bool:
    return not (missing_skills(order.skills, vehicle.skills) or is_barred(order, vehicle))


def renamed(vehicle: Vehicle, name: str) -> Vehicle:
    """One of its shifts under an id of its own. It still answers to the vehicle's."""
    if name == vehicle.id:
        return vehicle
    return replace(vehicle, id=name, territories=vehicle.territories | {vehicle.id})
