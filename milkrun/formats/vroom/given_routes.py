"""The `steps` of vehicles: where the search starts, or in plan mode the routes themselves."""

from collections.abc import Iterator, Mapping
from math import inf

from milkrun.errors import InputError
from milkrun.formats.vroom.fields import Fields
from milkrun.formats.vroom.request import GivenRoute, Request, RequestError
from milkrun.model import Step, StopKind, Window
from milkrun.model.checks import MAX_SECONDS

Known = Mapping[tuple[str, int], Step]


def named_step(fields: Fields, known: Known) -> Step:
    key = fields.text("type"), fields.whole("id")
    if key not in known:
        raise InputError(fields.path, f"there is no {key[0][:50]!r} with id {key[1]}")
    return known[key]


def read_given_routes(request: Request, vehicles: list[Fields]) -> dict[str, GivenRoute]:
    tasks, seen, routes = request.steps_by_id(), set[object](), {}
    for name, vehicle in zip(request.vehicles, vehicles, strict=True):
        breaks = {
            ("break", each.source["id"]): Step(StopKind.BREAK, "", index)
            for index, each in enumerate(request.breaks[name])
        }
        steps, forced, ends = [], [], {"start": Window(), "end": Window()}
        for fields in vehicle.children("steps"):
            if (kind := fields.text("type")) in ends:
                fields.raw("id")
                ends[kind] = _forced(fields)
            else:
                step = named_step(fields, breaks if kind == "break" else tasks)
                if (key := step if step.order else (name, step)) in seen:
                    raise InputError(fields.path, f"names {kind} {fields.whole('id')} again")
                seen.add(key)
                steps.append(step)
                forced.append(_forced(fields))
            fields.close()
        if steps:
            routes[name] = GivenRoute(tuple(steps), (ends["start"], *forced, ends["end"]))
    return routes


def _forced(fields: Fields) -> Window:
    def bounds(key: str, default: float) -> Iterator[float]:
        return (fields.number(each, default, MAX_SECONDS) for each in ("service_at", key))

    return Window(max(bounds("service_after", 0.0)), min(bounds("service_before", inf)))


def check_given_routes(request: Request) -> None:
    """A search starts only from routes that keep every rule."""
    problem = request.problem
    if problem.routes:
        from milkrun.checker import score

        for violation in score(problem, problem.routes).violations:
            field = request.steps_field(violation.vehicle) if violation.vehicle else "vehicles"
            cause = f"are not a valid route: {violation}; plan mode (option c) takes any route"
            raise RequestError(field, cause)
