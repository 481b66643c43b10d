"""Reads the order of stops out of another day's plan."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.formats.results.day_json import FORMAT_VERSION
from milkrun.formats.results.sol import read_sol
from milkrun.formats.text import Hints, parse_json, read_text
from milkrun.model import Step, StopKind
from milkrun.scenario import Scenario

Routes = Mapping[str, Sequence[Step]]


def read_earlier(path: Path, scenario: Scenario, hints: Hints) -> Routes:
    """Steps by vehicle. Orders go by their ids, and those that this day lacks are passed over."""
    name, text = str(path), read_text(path, hints)
    if not text.lstrip().startswith("{"):
        routes: Routes = read_sol(text, name, scenario).steps
    else:
        document = parse_json(text, name)
        try:
            routes = _routes(document, name, scenario)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(name, f"is not a plan: it lacks {error.args[0]!r}") from None
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise InputError(name, f"is not a plan as milkrun writes it: {error}") from None
    routes = dict(_todays(routes, scenario))
    if not routes:
        raise InputError(name, "serves none of this day's orders; they are matched by id")
    return routes


def _routes(document: Any, name: str, scenario: Scenario) -> Routes:
    if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(name, f"has version {document['version']}, not {FORMAT_VERSION}")
    known = scenario.steps_by_id() if isinstance(scenario, vroom.Request) else {}
    routes: dict[str, list[Step]] = {}
    for line in document["routes"]:
        steps = routes.setdefault(str(line["vehicle"]), [])
        if known and "steps" in line:
            keys = ((each["type"], each.get("id")) for each in line["steps"])
            steps += [known[key] for key in keys if key in known]
            continue
        # On a driven day a vehicle has a route for each round, with the depot between them.
        steps += [Step(StopKind.RELOAD)] if steps else []
        for stop in line["stops"]:
            kind, order = StopKind(stop["kind"]), str(stop.get("order") or "")
            if kind is StopKind.RELOAD:
                steps.append(Step(kind, "", int(stop.get("index", 0))))
            elif order and not stop.get("fruitless"):
                steps.append(Step(kind, order))
    return routes


def _todays(routes: Routes, scenario: Scenario) -> Iterator[tuple[str, list[Step]]]:
    """Each order once, and only where one route has all its stops in turn."""
    due = {
        order.id: [StopKind.PICKUP, StopKind.DELIVERY] if order.pickup else [StopKind.VISIT]
        for order in scenario.orders
    }
    for vehicle, steps in routes.items():
        made: dict[str, list[StopKind]] = {}
        for step in steps:
            made.setdefault(step.order, []).append(step.kind)
        if whole := {order for order, kinds in made.items() if due.get(order) == kinds}:
            for order in whole:
                del due[order]
            yield vehicle, [s for s in steps if s.order in whole or s.kind is StopKind.RELOAD]
