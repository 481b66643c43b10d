"""A fleet file's `drivers`: a name such as "careless", or a table of habits."""

from dataclasses import replace

from milkrun.errors import InputError
from milkrun.formats.fleet.quantities import Quantities, one_of
from milkrun.formats.fleet.section import Section
from milkrun.scenario import NAMED_HABITS, SHARES, DriverHabits


def read_drivers(root: Section, values: Quantities) -> DriverHabits:
    if not isinstance(root.raw("drivers"), dict):
        return NAMED_HABITS[root.get("drivers", one_of(*NAMED_HABITS), "careful")]
    section, usual = root.section("drivers"), DriverHabits()
    shares = {name: section.get(name, values.number, 0.0) for name in SHARES}
    delay = section.get("delay", values.duration, usual.delay)
    section.close()
    try:
        return replace(usual, **shares, delay=delay)
    except InputError as error:
        raise root.error(error.field, error.cause) from None
