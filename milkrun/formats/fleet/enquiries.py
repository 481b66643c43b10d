"""The `[[quotes]]` tables of a fleet file: what customers ask before they book."""

from dataclasses import replace

from milkrun.errors import InputError
from milkrun.formats.fleet.disruptions import order_keys, read_windows
from milkrun.formats.fleet.quantities import Quantities
from milkrun.formats.fleet.section import Section
from milkrun.model import Fleet, Order, Task, checks
from milkrun.model.validation import validate_order
from milkrun.scenario import Enquiry, with_fields


def read_enquiries(root: Section, values: Quantities, fleet: Fleet) -> tuple[Enquiry, ...]:
    found = (_enquiry(section, values, fleet) for section in root.sections("quotes"))
    return tuple(sorted(found, key=lambda each: each.time))


def _enquiry(section: Section, values: Quantities, fleet: Fleet) -> Enquiry:
    order = _order(section, values)
    if section.raw("pickup") is not None:
        pickup = section.section("pickup")
        order = replace(order, pickup=_order(pickup, values).task)
        pickup.close()
    time = section.need("time", values.moment)
    slots = section.get("slots", lambda value: read_windows(value, values), None) or ()
    dates = section.get("dates", values.window, None)
    section.close()
    if bool(slots) == bool(dates):
        raise section.error(
            "", "needs either `slots` to quote, or the `dates` of the slots to list"
        )
    try:
        checks.check_time("time", time)
        slots = tuple(checks.checked_window("slots", each) for each in slots)
        dates = dates and checks.checked_window("dates", dates)
        return Enquiry(time, validate_order(order, fleet), slots, dates)
    except InputError as error:
        key = error.field.removeprefix("order.").removeprefix("task.")
        raise section.error(key, error.cause) from None


def _order(section: Section, values: Quantities) -> Order:
    place = section.need("place", lambda value: values.place(section, "place", value))
    return with_fields(Order(Enquiry.ORDER_ID, Task(place)), order_keys(section, values))
