"""Which column of a table of vehicles means which key of `[[vehicles]]`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from milkrun.formats.column_choices import IGNORE, VEHICLE, ColumnChoice
from milkrun.formats.measuring_units import SECONDS
from milkrun.formats.table.grid import Grid
from milkrun.formats.table.meaning.chosen_columns import apply_choices, blank_columns
from milkrun.formats.table.meaning.contents import Contents, Holds
from milkrun.formats.table.meaning.details import explicit_key
from milkrun.formats.table.meaning.fields import ADDRESS_PARTS, AXES, POINTS
from milkrun.formats.table.meaning.guess import DETAIL, Evidence, Guess, doubted
from milkrun.formats.table.meaning.headers import Header, parse_header, without_remarks
from milkrun.formats.table.meaning.layout import Basis, Column, DetailKey, FleetOutline, Layout
from milkrun.formats.table.meaning.load_guesses import MEASURES
from milkrun.formats.table.meaning.place_guesses import guess_address, guess_coordinates
from milkrun.formats.table.meaning.time_guesses import TIMES, side_of
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.formats.text import key_of
from milkrun.model import Vehicle
from milkrun.model.checks import MAX_DIMENSIONS
from milkrun.model.measures import plain_fields

PLACES = ("depot", "start", "end")
KEYS = (
    *("id", "count", "capacity", "stock", "shift", "shift_start", "shift_end"),
    *("break_window", "break_start", "break_end", "break_duration"),
    *(each.name for each in plain_fields(Vehicle)),
    *(f"{place}_{name}" for place in PLACES for name in (*AXES, *POINTS, *ADDRESS_PARTS)),
)
_BY_KEY = {key_of(name): name for name in KEYS}
_WHOSE = (Sense.VEHICLE, Sense.DRIVER)
_ENDS = (Sense.FROM, Sense.TO, Sense.EARLIEST, Sense.LATEST, Sense.OPENS, Sense.CLOSES)
_HOURS = (*_WHOSE, *_ENDS, Sense.SHIFT, Sense.JOB, Sense.TIME, Sense.WINDOW, Sense.PLANNED)
_LIMITS = (*MEASURES, Sense.CAPACITY, Sense.LOAD, Sense.MOST, Sense.SIZE, *_WHOSE)
_OF_A_PLACE = {*_WHOSE, Sense.DEPOT, Sense.FROM, Sense.TO, Sense.ORIGIN, Sense.DELIVERY}


def describes_vehicles(headers: Sequence[object]) -> bool:
    parsed = [parse_header(str(header)) for header in headers]
    orders = any(each.has(Sense.ORDER, Sense.CUSTOMER, Sense.SERVICE) for each in parsed)
    return not orders and any(each.has(Sense.CAPACITY, Sense.SHIFT) for each in parsed)


def vehicle_layout(grid: Grid, choices: Sequence[ColumnChoice]) -> Layout:
    """Its fields are written `vehicle.capacity`, to tell them from those of the orders."""
    columns = blank_columns(grid.headers)
    ours = [each for each in choices if each.ours.startswith(VEHICLE)]
    ours += [replace(each, required=False) for each in choices if each.ours == IGNORE]
    apply_choices(columns, ours, _field_named, [VEHICLE + key for key in KEYS])
    contents = [Contents(cells) for cells in grid.columns]
    guesses = {
        at: _guess(Evidence(each.header, parse_header(each.header), contents[at], FleetOutline()))
        for at, each in enumerate(columns)
        if each.basis is not Basis.CHOSEN and contents[at].values
    }
    taken = {field: column for column in columns for field in column.fields}
    for at, guess in sorted(guesses.items(), key=lambda pair: pair[1].basis):
        column, field = columns[at], VEHICLE + guess.field
        if guess.field == "capacity" and guess.basis is not Basis.NAMED and field not in taken:
            count = sum(name.startswith(field) for name in taken)
            field += str(guess.number or count + 1)
        if guess.field and field in taken:
            chosen = taken[field].basis is Basis.CHOSEN
            harmless = chosen or guess.field == "id" or guess.field.endswith(ADDRESS_PARTS)
            why = f"stands beside {taken[field].header!r}"
            other = "capacity2" if guess.field == "capacity" else guess.field
            guess = DETAIL if harmless else doubted(why, other)
        if guess.doubt:
            remedies = [
                f"{VEHICLE}{key}={column.name}{':' * bool(terms)}{terms}"
                for key, terms in guess.options
            ]
            remedies.append(f"{IGNORE}={column.name}")
            columns[at] = replace(column, doubt=guess.doubt, remedies=tuple(remedies))
        elif guess.field:
            columns[at] = taken[field] = replace(column, fields=(field,), basis=guess.basis)
        if not guess.doubt and (not guess.field or _detail_key(column) == "name"):
            key = _detail_key(column)
            key = column.header if any(each.detail == ("", key) for each in columns) else key
            columns[at] = replace(columns[at], detail=DetailKey("", key))
    shown = (
        replace(each, unit=each.unit or _unit(each), sample=tuple(contents[at].texts[:3]))
        for at, each in enumerate(columns)
    )
    return Layout(grid.name, tuple(shown))


def _field_named(name: str) -> str | None:
    key = key_of(name.removeprefix(VEHICLE))
    if (found := re.fullmatch(r"capacity([1-9]\d?)", key)) and int(found[1]) <= MAX_DIMENSIONS:
        return VEHICLE + key
    return VEHICLE + _BY_KEY[key] if key in _BY_KEY else None


def _unit(column: Column) -> str:
    header = parse_header(column.header)
    lengths = {"km": "km", "miles": "mi", "mile": "mi", "mi": "mi"}
    words = re.findall(r"[a-z]+", column.header.lower()) + list(header.words)
    unit = next((lengths[word] for word in words if word in lengths), header.unit)
    return unit if column.fields else ""


def _detail_key(column: Column) -> str:
    if explicit := explicit_key(column.header):
        return explicit.key
    header = parse_header(column.header)
    if header.senses and header.only(Sense.DRIVER, Sense.NAME):
        return "name"
    for sense, key in ((Sense.PHONE, "phone"), (Sense.NOTES, "notes")):
        if header.has(sense) and header.only(sense, Sense.DRIVER, Sense.ID):
            return key
    return " ".join(column.header.split())[:100]


def _guess(column: Evidence) -> Guess:
    header, contents = column.header, column.contents
    if explicit_key(column.text):
        return DETAIL
    numbers = contents.mostly(Holds.NUMBER, Holds.MEASURE, Holds.DURATION)
    named = _BY_KEY.get(key_of(without_remarks(column.text))) or _BY_KEY.get(header.key)
    if named and not (named == "capacity" and (header.number or header.has(*MEASURES))):
        return _with_a_sure_unit(Guess(named, Basis.NAMED), column)
    if guess := _guess_place(column) or _guess_hours(column) or _guess_cost_or_limit(column):
        return _with_a_sure_unit(guess, column)
    if header.has(*MEASURES, Sense.CAPACITY, Sense.LOAD) and numbers:
        if header.only(Sense.QUANTITY, *_WHOSE):
            return doubted("may count the vehicles or their load", "count", "capacity")
        if header.only(*_LIMITS) and (header.number or 0) <= MAX_DIMENSIONS:
            return Guess("capacity", Basis.SURE, number=header.number)
        return doubted("may be a capacity", "capacity")
    if header.has(Sense.SKILLS):
        return Guess("skills", Basis.SURE)
    if header.has(Sense.KIND) and header.only(Sense.KIND, Sense.VEHICLE):
        return Guess("type", Basis.SURE)
    if (
        header.senses
        and header.only(*_WHOSE, Sense.ID, Sense.NAME)
        and len(contents.values) == len(contents.cells)
    ):
        a_person = header.has(Sense.DRIVER) or header.only(Sense.NAME)
        return Guess("id", Basis.LIKELY if a_person else Basis.SURE)
    if "speed" in header.unknown and numbers:
        return doubted("may change the speed", "speed_factor")
    if contents.mostly(Holds.CLOCK, Holds.RANGE) and not header.has(Sense.RECORD, Sense.CREATED):
        ends = ("shift",) if contents.mostly(Holds.RANGE) else ("shift_start", "shift_end")
        return doubted("holds times", *ends)
    return DETAIL


def _guess_place(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    if contents.mostly(*TIMES, Holds.RANGE):
        return None
    place = "start" if header.has(Sense.FROM, Sense.ORIGIN) else "depot"
    place = "end" if header.has(Sense.TO, Sense.DELIVERY) else place
    senses = header.senses - _OF_A_PLACE
    if not senses and header.has(Sense.DEPOT, Sense.FROM, Sense.TO) and not header.unknown:
        if not contents.has_digits or contents.mostly(Holds.NUMBER):
            return doubted("may be where the vehicle is based", f"{place}_address")
        senses = frozenset({Sense.PLACE})
    bare = replace(column, header=replace(header, senses=senses))
    guess = guess_coordinates(bare) or guess_address(bare)
    if not guess or not guess.field or guess.number or "." in guess.field:
        return None
    return Guess(f"{place}_{guess.field.removeprefix('pickup_')}", guess.basis)


def _guess_hours(column: Evidence) -> Guess | None:
    header, contents = column.header, column.contents
    stem = "break" if header.has(Sense.BREAK) else "shift"
    if not header.only(*_HOURS, Sense.BREAK, Sense.DURATION):
        return None
    if contents.mostly(Holds.RANGE):
        return Guess("break_window" if stem == "break" else stem, Basis.SURE)
    if (side := side_of(header)) and contents.mostly(*TIMES, Holds.NUMBER):
        return Guess(f"{stem}_{'start' if side == 'earliest' else 'end'}", Basis.SURE)
    if stem == "break" and contents.mostly(Holds.NUMBER, Holds.DURATION):
        return Guess("break_duration", Basis.SURE)
    if header.has(Sense.SHIFT, Sense.BREAK):
        return doubted("is about working hours", "max_duration", "shift")
    return None


def _guess_cost_or_limit(column: Evidence) -> Guess | None:
    header: Header = column.header
    if not column.contents.has_digits:
        return None
    timed = header.has(Sense.TIME, Sense.DURATION) or header.unit in SECONDS
    far = not {"km", "mile", "miles", "distance"}.isdisjoint(header.words)
    if "cost" in header.words or "costs" in header.words:
        if "overtime" in header.key:
            return Guess("overtime_cost", Basis.SURE)
        field = "distance_cost" if far else "time_cost" if timed else "fixed_cost"
        if far or header.unit in SECONDS or "fixed" in header.words:
            return Guess(field, Basis.SURE)
        return doubted("may be a cost of the plan", field)
    if not header.has(Sense.MOST) or header.has(*MEASURES, Sense.LOAD, Sense.CAPACITY):
        return None
    if far:
        return Guess("max_distance", Basis.SURE)
    if timed and header.only(*_HOURS, Sense.MOST, Sense.DURATION):
        return Guess("max_duration", Basis.SURE)
    if header.only(Sense.MOST, Sense.JOB, Sense.ORDER, Sense.DELIVERY, Sense.ID):
        return Guess("max_stops", Basis.SURE)
    return doubted("may be a limit", "max_driving" if timed else "capacity")


def _with_a_sure_unit(guess: Guess, column: Evidence) -> Guess:
    """A limit of 200 is hardly metres, nor one of 8 minutes."""
    limits = {"max_distance": (2000, "km", "m"), "max_duration": (24, "hours", "minutes")}
    if guess.field in limits and column.text != guess.field:
        least, *units = limits[guess.field]
        unit = _unit(Column(0, column.text, "", (guess.field,)))
        small = (re.fullmatch(r"\d+([.,]\d\d?)?", text) for text in column.contents.texts)
        if not unit and any(f and float(f[0].replace(",", ".")) <= float(least) for f in small):
            options = tuple((guess.field, str(each)) for each in units)
            return Guess(doubt="does not give its unit", options=options)
    return guess
