"""A VROOM request, once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from milkrun.errors import InputError
from milkrun.formats.vroom.options import RequestOptions
from milkrun.formats.vroom.pricing import Rates
from milkrun.model import Break, Problem, Step, StopKind, Travel, Vehicle, Window
from milkrun.scenario import Scenario

TYPES = {
    StopKind.VISIT: "job",
    StopKind.PICKUP: "pickup",
    StopKind.DELIVERY: "delivery",
    StopKind.BREAK: "break",
}

Source = Mapping[str, Any]


class RequestError(InputError):
    """A fault in a file that was recognised as a request, so its sender expects an answer."""


class GivenBreak(NamedTuple):
    rest: Break
    source: Source


@dataclass(frozen=True, slots=True)
class GivenRoute:
    """A vehicle's `steps`, breaks included.

    `forced` bounds the time of the start, of each step, and of the end.
    """

    steps: tuple[Step, ...]
    forced: tuple[Window, ...]


@dataclass(frozen=True, slots=True)
class Request(Scenario):
    """A day, with the request's own objects for the answer to quote.

    `estimated` says that straight lines stand in for roads, and `notes` what was ignored.
    `unlimited` is that of `Profiles`.
    """

    tasks: Mapping[Step, Source] = field(default_factory=dict)
    vehicles: Mapping[str, Source] = field(default_factory=dict)
    breaks: Mapping[str, tuple[GivenBreak, ...]] = field(default_factory=dict)
    prices: Mapping[str, Rates] = field(default_factory=dict)
    unlimited: Mapping[str, Vehicle] = field(default_factory=dict)
    given: Mapping[str, GivenRoute] = field(default_factory=dict)
    roads: Travel | None = None
    options: RequestOptions = field(default_factory=RequestOptions)
    estimated: bool = False
    notes: tuple[str, ...] = ()
    loading_seconds: float = field(default=0.0, compare=False)

    @property
    def problem(self) -> Problem:
        routes = {
            name: tasks
            for name, route in self.given.items()
            if (tasks := tuple(step for step in route.steps if step.order))
        }
        return Problem(self.fleet, self.orders, routes)

    def steps_by_id(self) -> dict[tuple[str, int], Step]:
        return {(TYPES[step.kind], task["id"]): step for step, task in self.tasks.items()}

    def steps_field(self, vehicle: str) -> str:
        return f"vehicles[{list(self.vehicles).index(vehicle)}].steps"

    def with_flags(self, *, geometry: bool, plan_mode: bool) -> "Request":
        """The flags add to the request's own options."""
        own = self.options
        geometry, plan_mode = geometry or own.geometry, plan_mode or own.plan_mode
        if geometry and not self.fleet.geographic:
            raise RequestError("options.g", "needs [lon, lat] for every place")
        return replace(self, options=replace(own, geometry=geometry, plan_mode=plan_mode))


def is_request(document: object) -> bool:
    return isinstance(document, dict) and bool({"vehicles", "jobs", "shipments"} & document.keys())
