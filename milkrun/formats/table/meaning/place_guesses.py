"""The columns that say where a stop is."""

from dataclasses import replace

from milkrun.formats.table.meaning.contents import Holds
from milkrun.formats.table.meaning.fields import PICKUP
from milkrun.formats.table.meaning.guess import (
    DETAIL,
    SUBJECTS,
    Evidence,
    Guess,
    doubted,
    if_paired,
)
from milkrun.formats.table.meaning.layout import Basis
from milkrun.formats.table.meaning.vocabulary import Sense

_AXES = {Sense.LAT: "lat", Sense.LON: "lon", Sense.X: "x", Sense.Y: "y", Sense.INDEX: "index"}
_PARTS = {
    Sense.POSTCODE: "postcode",
    Sense.COUNTRY: "country",
    Sense.CITY: "city",
    Sense.REGION: "region",
    Sense.HOUSE: "house_number",
    Sense.ADDRESS: "address",
}
_ABOUT_A_PLACE = (*SUBJECTS, Sense.FROM, Sense.TO, Sense.PLACE, Sense.SITE, Sense.POINT)
_SOMEWHERE_ELSE = (Sense.DEPOT, Sense.DRIVER, Sense.VEHICLE, Sense.ACTUAL)


def _half(column: Evidence) -> str:
    return PICKUP if column.header.has(Sense.FROM) else column.half


def guess_coordinates(column: Evidence) -> Guess | None:
    header, contents, half = column.header, column.contents, _half(column)
    axes = [name for sense, name in _AXES.items() if header.has(sense)]
    plain = header.only(*_ABOUT_A_PLACE, *_AXES, Sense.ADDRESS)
    if len(axes) == 1 and not contents.mostly(Holds.POINT):
        # The word `long` and the letters x and y turn up in other headers too.
        if plain and (contents.has_digits or not contents.values):
            sure = header.only(*_AXES, Sense.DELIVERY, Sense.PICKUP, Sense.POINT, Sense.PLACE)
            return Guess(half + axes[0], Basis.SURE if sure else Basis.LIKELY)
        if header.has(*_SOMEWHERE_ELSE) or axes[0] not in ("lat", "lon"):
            return None
        if contents.mostly(Holds.NUMBER):
            stem = (*header.unknown, *sorted(each.name for each in header.senses - _AXES.keys()))
            alone = doubted("holds coordinates", axes[0], PICKUP + axes[0])
            return if_paired(half + axes[0], stem, alone)
    named = plain and (axes or header.has(Sense.POINT, Sense.PLACE, Sense.DELIVERY, Sense.PICKUP))
    if not (named or contents.all(lambda text: text.count(".") == 2 and len(text) > 12)):
        return None
    if not (contents.mostly(Holds.POINT) or (plain and len(axes) == 2)):
        if plain and header.has(Sense.POINT) and not contents.values:
            return Guess(half + "lat_lon", Basis.POSSIBLE)
        return None
    if header.has(*_SOMEWHERE_ELSE):
        return DETAIL
    if len(axes) == 2:
        lat_first = header.last(*_AXES) in (Sense.LON, Sense.X)
        return Guess(half + ("lat_lon" if lat_first else "lon_lat"), Basis.SURE)
    # People and maps put the latitude first; JSON and WKT put the longitude first.
    first = contents.values[0]
    lon_first = isinstance(first, list) or str(first).startswith(("[", "POINT"))
    return Guess(half + ("lon_lat" if lon_first else "lat_lon"), Basis.POSSIBLE)


def guess_address(column: Evidence) -> Guess | None:
    header, contents, half = column.header, column.contents, _half(column)
    if header.has(*_SOMEWHERE_ELSE):
        return None
    part = next((name for sense, name in _PARTS.items() if header.has(sense)), None)
    if part is None:
        return _guess_unnamed_address(column)
    if part == "address" and header.has(Sense.ID):
        if {"no", "nr", "num", "number"}.isdisjoint(header.words):
            return DETAIL
        part = "house_number"
    elif part == "address" and {"apartment", "apt", "suite", "flat"} & set(header.words):
        return Guess(half + "address.3", Basis.SURE)
    allowed = {*_ABOUT_A_PLACE, *_PARTS, Sense.ID, Sense.NAME, Sense.SERVICE}
    numbers = part in ("address", "city", "region") and contents.share(Holds.NUMBER) == 1
    if not header.senses <= allowed or numbers:
        return DETAIL
    if header.has(Sense.NAME) and part == "address" and "street" not in header.words:
        return DETAIL
    unsure = set(header.unknown) - {"line"} or {"sender", "shipper", "source"} & set(header.words)
    basis = Basis.LIKELY if unsure else Basis.SURE
    if header.has(Sense.DELIVERY, Sense.PICKUP) and not unsure:
        basis = Basis.NAMED  # a customer's own address may not be where the goods go
    line = header.number if part == "address" and (header.number or 0) > 1 else None
    return replace(Guess(half + part, basis), number=line)


def _guess_unnamed_address(column: Evidence) -> Guess | None:
    """Such as `Location` or `Drop-off`, over cells that are text."""
    header, contents = column.header, column.contents
    ends = (Sense.DELIVERY, Sense.PICKUP, Sense.ORIGIN, Sense.FROM, Sense.TO, Sense.PLACE)
    if not (header.senses and header.only(*ends) and contents.values) or contents.share(*Holds):
        return None
    if not contents.has_digits and not header.has(Sense.PLACE):
        return None
    return Guess(_half(column) + "address", Basis.POSSIBLE)
