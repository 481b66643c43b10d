"""Both mixes of couriers: as JSON, read back from it, and as text for people."""

from math import inf
from typing import Any

from milkrun.couriers.model import CallKind, CourierCall, Mix, Role, Schedule, Sizing
from milkrun.errors import InputError
from milkrun.formats.results.units import read_time, shown_time, written_time
from milkrun.scenario import Scenario

_VERSION = 1
_TIMES = ("set_off", "arrival", "start", "end")


def status(mix: Mix) -> str:
    if mix.found:
        return "feasible" if mix.gap else "optimal"
    return "impossible" if mix.bound == inf else "unknown"


def sizing_document(sizing: Sizing, scenario: Scenario) -> dict[str, object]:
    mixes = {name: _mix_document(mix, scenario) for name, mix in sizing.mixes.items()}
    return {"version": _VERSION, "unserved": list(sizing.unserved), "trips": sizing.trips, **mixes}


def _mix_document(mix: Mix, scenario: Scenario) -> dict[str, object]:
    def stop(call: CourierCall) -> dict[str, object]:
        times = {name: written_time(scenario, getattr(call, name)) for name in _TIMES}
        return {"kind": call.kind, "order": call.order or None, "van": call.van or None, **times}

    return {
        "status": status(mix),
        "cost": mix.cost if mix.found else None,
        "bound": mix.bound if mix.bound < inf else None,
        "gap": mix.gap if mix.found else None,
        **{f"{role}s": mix.couriers(role) for role in Role},
        **{f"{kind}s": mix.calls(kind) for kind in (CallKind.HANDOVER, CallKind.RIDE)},
        "couriers": [
            {
                "id": schedule.courier,
                "role": schedule.role,
                "distance": schedule.distance,
                "stops": list(map(stop, schedule.calls)),
            }
            for schedule in mix.schedules
        ],
    }


def read_sizing(document: Any, name: str, scenario: Scenario) -> Sizing:
    try:
        if document["version"] != _VERSION:
            raise InputError(f"{name}, version", f"must be {_VERSION}")
        apart, cooperating = (_mix(document[key], scenario) for key in ("apart", "cooperating"))
        return Sizing(apart, cooperating, tuple(map(str, document["unserved"])))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(name, f"lacks {error}; is it a result of `milkrun couriers`?") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(name, f"is not a result of `milkrun couriers`: {error}") from None


def _mix(saved: Any, scenario: Scenario) -> Mix:
    def call(stop: Any) -> CourierCall:
        times = {name: read_time(scenario, stop[name]) for name in _TIMES}
        order, van = (str(stop[key] or "") for key in ("order", "van"))
        return CourierCall(CallKind(stop["kind"]), order, van=van, **times)

    schedules = tuple(
        Schedule(
            str(each["id"]),
            Role(each["role"]),
            tuple(map(call, each["stops"])),
            float(each["distance"]),
        )
        for each in saved["couriers"]
    )
    cost, bound = (inf if saved[key] is None else float(saved[key]) for key in ("cost", "bound"))
    return Mix(schedules, cost, bound)


def describe_sizing(sizing: Sizing, scenario: Scenario, *, schedules: bool) -> str:
    rows: list[tuple[str, ...]] = [("", "walkers", "vans", "handovers", "rides", "cost", "")]
    for name, mix in sizing.mixes.items():
        counts = (*map(mix.couriers, Role), *map(mix.calls, (CallKind.HANDOVER, CallKind.RIDE)))
        cells = (*map(str, counts), f"{mix.cost:.2f}") if mix.found else ("-",) * 5
        rows.append((name, *cells, _proof(mix)))
    lines = ["{:<12}{:>8}{:>6}{:>11}{:>7} {:>12}  {}".format(*row).rstrip() for row in rows]
    if 0 < sizing.apart.cost < inf:
        saved = max(0.0, sizing.apart.cost - sizing.cooperating.cost)
        lines.append(f"cooperating saves {saved:.2f} ({saved / sizing.apart.cost:.2%})")
    lines += [f"not served: {name} (no courier can fetch it in time)" for name in sizing.unserved]
    for name, mix in sizing.mixes.items() if schedules else ():
        lines += ["", name] if mix.schedules else []
        lines += [line for each in mix.schedules for line in _outings(each, scenario)]
    return "\n".join(lines)


def _proof(mix: Mix) -> str:
    if status(mix) == "feasible":
        return f"at most {max(mix.gap, 1e-4):.2%} could be saved: none is below {mix.bound:.2f}"
    return {
        "optimal": "proved cheapest",
        "impossible": "impossible within the vehicles' counts",
        "unknown": "none found within the time limit",
    }[status(mix)]


def _outings(schedule: Schedule, scenario: Scenario) -> list[str]:
    """A line from each departure to the next return."""
    lines: list[str] = []
    parts: list[str] = []
    for call in schedule.calls:
        if not parts:
            parts.append(f"{shown_time(scenario, call.set_off)} leave")
        what = {
            CallKind.PICKUP: call.order,
            CallKind.HANDOVER: f"hand over to {call.van} at {call.order}",
            CallKind.RIDE: f"board {call.van} at {call.order}",
            CallKind.DEPOT: "back",
        }[call.kind]
        parts.append(f"{shown_time(scenario, call.start)} {what}")
        if call.kind is CallKind.DEPOT:
            lines.append(f"  {'' if lines else schedule.courier:<10} {' > '.join(parts)}")
            parts = []
    return lines
