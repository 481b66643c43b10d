"""The units in which a column may give its times and its loads."""

from milkrun.formats.moments import UNITS

SECONDS = UNITS | dict.fromkeys(("ms", "millis", "milliseconds"), 0.001)
KILOGRAMS = {
    **dict.fromkeys(("kg", "kgs", "kilo", "kilos", "kilogram", "kilograms"), 1.0),
    **dict.fromkeys(("g", "gram", "grams"), 0.001),
    **dict.fromkeys(("t", "tonne", "tonnes", "ton", "tons"), 1000.0),
    **dict.fromkeys(("lb", "lbs", "pound", "pounds"), 0.45359237),
    **dict.fromkeys(("oz", "ounces"), 0.45359237 / 16),
}
LITRES = {
    **dict.fromkeys(("l", "litre", "litres", "liter", "liters"), 1.0),
    **dict.fromkeys(("m3", "cbm"), 1000.0),
    **dict.fromkeys(("ft3", "cuft"), 28.316846592),
}
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344}
LOAD_UNITS = KILOGRAMS | LITRES


def conversion(unit: str, into: str) -> float | None:
    """The factor from one unit of load to another, if the two measure the same thing."""
    for sizes in (KILOGRAMS, LITRES):
        if unit in sizes and into in sizes:
            return sizes[unit] / sizes[into]
    return None
