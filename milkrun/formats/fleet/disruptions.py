"""The `[[disruptions]]` tables of a fleet file: what goes wrong on a simulated day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from milkrun.errors import InputError
from milkrun.formats.fleet.file import policy_keys, read_objective
from milkrun.formats.fleet.quantities import Quantities, one_of
from milkrun.formats.fleet.rosters import read_exception, read_holidays, read_slots
from milkrun.formats.fleet.section import Section
from milkrun.formats.fleet.vehicles import read_plain_fields, read_vehicle
from milkrun.formats.numbers import CellError, shown
from milkrun.formats.values import parse_details, parse_flag, parse_name, split_list, split_ranges
from milkrun.model import Fleet, Order, Policy, Task, Traffic, Triangle, Window, checks, validation
from milkrun.scenario import Disruption, DisruptionKind

_NAMES_AN_ORDER = {"cancel", "change", "miss", "pin", "move", "unpin", "retry"}
_NAMES_A_VEHICLE = {"breakdown", "leave", "move", "roster", "return", "absent", "vehicle"}
_DESCRIBES_A_VEHICLE = {"join", "vehicle"}


def read_disruptions(
    root: Section, values: Quantities, fleet: Fleet, orders: Sequence[Order]
) -> tuple[Disruption, ...]:
    sections = list(root.sections("disruptions"))
    found = [_disruption(section, values) for section in sections]
    by_id = {order.id: order for order in orders}
    vehicle_ids = {each.id for each in (*fleet.vehicles, *filter(None, (d.joining for d in found)))}
    valid = []
    for section, each in sorted(zip(sections, found, strict=True), key=lambda pair: pair[1].time):
        for key, cause in _faults(each, by_id, vehicle_ids):
            raise section.error(key, cause)
        try:
            valid.append(_validated(each, fleet, by_id))
            if each.kind is DisruptionKind.POLICY:
                policy = replace(fleet.policy, **dict(each.edits))
                fleet = replace(fleet, policy=policy, objective=each.objective or fleet.objective)
                calendar: dict[str, Any] = {
                    "holidays": each.holidays or (),
                    "slots": each.slots or (),
                }
                validation.validate_fleet(replace(fleet, vehicles=(), **calendar))
        except InputError as error:
            key = error.field
            for prefix in ("fleet.", "policy.", "order.", "task.", "pickup.", "exception."):
                key = key.removeprefix(prefix)
            raise section.error(key, error.cause) from None
    return tuple(valid)


def _disruption(section: Section, values: Quantities) -> Disruption:
    kind = DisruptionKind(section.need("kind", one_of(*DisruptionKind)))
    found = Disruption(
        section.need("time", values.moment),
        kind,
        section.get("order", parse_name, ""),
        "" if kind in _DESCRIBES_A_VEHICLE else section.get("vehicle", parse_name, ""),
        section.get("place", lambda value: values.place(section, "place", value), None),
        section.get("window", values.window, None),
        **_keys_of_kind(kind, section, values),
    )
    section.close()
    return replace(found, vehicle=found.described.id) if found.described else found


def _keys_of_kind(kind: DisruptionKind, section: Section, values: Quantities) -> dict[str, Any]:
    match kind:
        case DisruptionKind.TRAFFIC:
            reported = section.get("reported", parse_flag, True)
            if periods := tuple(_period(each, values) for each in section.sections("periods")):
                return {"periods": periods, "reported": reported}
            return {"factor": section.need("factor", values.number), "reported": reported}
        case DisruptionKind.JOIN | DisruptionKind.VEHICLE:
            described = section.need("vehicle", lambda value: section.child("vehicle", value))
            key = "joining" if kind is DisruptionKind.JOIN else "described"
            return {key: read_vehicle(described, values)}
        case DisruptionKind.BREAKDOWN | DisruptionKind.RETURN | DisruptionKind.ABSENT:
            return {"until": section.get("until", values.moment, None)}
        case DisruptionKind.ROSTER:
            return {"exception": read_exception(section, values)}
        case DisruptionKind.CHANGE:
            edits = _edits(section, order_keys(section, values), Order, Task)
            return {"edits": edits, "pickup": section.get("pickup", parse_flag, False)}
        case DisruptionKind.POLICY:
            objective = read_objective(section, values) if section.raw("objective") else None
            edits = _edits(section, policy_keys(section, values), Policy)
            calendar = {"holidays": read_holidays, "slots": read_slots}
            given = {
                k: r(section, values) for k, r in calendar.items() if section.raw(k) is not None
            }
            return {"edits": edits, "objective": objective, **given}
    return {}


def _edits(section: Section, given: dict[str, Any], *kinds: Any) -> tuple[tuple[str, Any], ...]:
    """TOML has no word for nothing, so `reset` lists the fields that go back to their defaults."""
    defaults = {each.name: each.default for kind in kinds for each in fields(kind)}
    known = one_of(*(name for name, default in defaults.items() if default in (None, "")))
    reset = section.get("reset", lambda value: list(map(known, split_list(value))), None) or ()
    return tuple(sorted(({name: defaults[name] for name in reset} | given).items()))


def _period(section: Section, values: Quantities) -> Traffic:
    period = Traffic(section.need("start", values.moment), section.need("factor", values.number))
    section.close()
    return period


def read_windows(value: object, values: Quantities) -> tuple[Window, ...]:
    return tuple(map(values.window, split_ranges(value))) if value else ()


def order_keys(section: Section, values: Quantities) -> dict[str, Any]:
    """The fields of an order and of its task that the section gives."""

    def service(value: object) -> float | Triangle:
        parts = [values.duration(part) for part in split_list(value)]
        if len(parts) not in (1, 3):
            raise CellError(f"{shown(value)} is neither one duration nor low|likely|high")
        return parts[0] if len(parts) == 1 else Triangle(*parts)

    def by_type(value: object) -> tuple[tuple[str, float], ...]:
        if not isinstance(value, dict):
            raise CellError(f"{shown(value)} is not a table such as {{ truck = 20, bike = 5 }}")
        return tuple(sorted((kind, values.duration(each)) for kind, each in value.items()))

    own: dict[str, Any] = {
        "details": section.get("details", parse_details, None),
        "service_by_type": section.get("service_by_type", by_type, None),
        "setup_by_type": section.get("setup_by_type", by_type, None),
        "load": section.get("load", values.stock, None),
        "collect": section.get("collect", values.stock, None),
        "priority": section.get("priority", values.whole, None),
        "released": section.get("released", values.moment, None),
        "service": section.get("service", service, None),
        "setup": section.get("setup", values.duration, None),
        "site": section.get("site", parse_name, None),
        "windows": section.get("windows", lambda value: read_windows(value, values), None),
    }
    keys = own | read_plain_fields(Order, section, values)
    return {key: value for key, value in keys.items() if section.raw(key) not in (None, "")}


def _validated(found: Disruption, fleet: Fleet, orders: Mapping[str, Order]) -> Disruption:
    checks.check_time("time", found.time)
    checks.check_range("factor", found.factor, 0.001, 1000)
    if found.until is not None:
        checks.check_time("until", found.until)
    if found.periods:
        validation.validate_traffic(found.periods, "periods")
    if found.exception:
        validation.validate_exception(found.exception, fleet)
    if found.kind is DisruptionKind.CHANGE:
        validation.validate_order(found.edited(orders[found.order]), fleet)
    return replace(
        found,
        place=found.place and validation.validate_place(found.place, fleet),
        window=found.window and checks.checked_window("window", found.window),
        joining=found.joining and validation.validate_vehicle(found.joining, fleet),
        described=found.described and validation.validate_vehicle(found.described, fleet),
    )


def _faults(
    found: Disruption, orders: Mapping[str, Order], vehicles: set[str]
) -> Iterator[tuple[str, str]]:
    for key, name, known, needed in (
        ("order", found.order, orders, found.kind in _NAMES_AN_ORDER),
        ("vehicle", found.vehicle, vehicles, found.kind in _NAMES_A_VEHICLE),
    ):
        if (name or needed) and name not in known:
            yield key, f"there is no {key} {name!r}" if name else "is missing"
    if found.kind is DisruptionKind.CHANGE and not (found.place or found.window or found.edits):
        yield "", "a change needs a place or a window, or another field of the order"
    if found.pickup and orders[found.order].pickup is None:
        yield "pickup", f"order {found.order!r} has none"
    changed = (found.edits or None, found.objective, found.holidays, found.slots)
    if found.kind is DisruptionKind.POLICY and all(each is None for each in changed):
        yield "", "a change of policy needs one of the policy's keys, or an objective"
    if "day_length" in dict(found.edits):
        yield "day_length", "cannot change while the fleet runs"
    if found.until is not None and found.until < found.time:
        yield "until", "is before the disruption's time"
