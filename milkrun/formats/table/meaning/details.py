"""The columns that are the user's own text."""

import re
from collections.abc import Sequence
from dataclasses import replace

from milkrun.formats.table.meaning.fields import ADDRESS_PARTS, PICKUP, base_of, half_of, number_of
from milkrun.formats.table.meaning.headers import parse_header
from milkrun.formats.table.meaning.layout import Basis, Column, DetailKey
from milkrun.formats.table.meaning.vocabulary import Sense
from milkrun.model.checks import MAX_TEXT
from milkrun.model.details import MAX_DETAIL_BYTES, MAX_DETAILS, Details

ADDRESS = "address"
_EXPLICIT = re.compile(r"(?:(task|pickup)\.)?details\.(.+)", re.DOTALL)
_USUAL = {Sense.PHONE: "phone", Sense.NOTES: "notes", Sense.NAME: "name", Sense.CUSTOMER: "name"}
_WHOSE: tuple[Sense, ...] = (
    Sense.ORDER,
    Sense.JOB,
    Sense.DELIVERY,
    Sense.PICKUP,
    Sense.ORIGIN,
    Sense.CUSTOMER,
)
_WHOSE += (Sense.PLACE, Sense.SITE, Sense.TO)
_LONGEST_KEY = 100


def explicit_key(name: str) -> DetailKey | None:
    """A column that is named `details.KEY` is text, whatever KEY says."""
    found = _EXPLICIT.fullmatch(name)
    return DetailKey(found[1] or "", found[2]) if found and _is_a_key(found[2]) else None


def _is_a_key(text: str) -> bool:
    return text.isprintable() and 0 < len(text.strip()) <= len(text) <= MAX_TEXT


def with_detail_keys(columns: Sequence[Column], kept: set[int]) -> list[Column]:
    """Gives the `kept` columns their keys. The best one for each usual key gets that key."""
    columns = list(columns)
    taken = {column.detail for column in columns}
    shipments = any(half_of(field) for column in columns for field in column.fields)
    parts = [field for each in columns for field in each.fields if base_of(field) in ADDRESS_PARTS]
    for column in sorted((columns[at] for at in kept), key=_claim):
        owner, usual = _owner_and_usual_key(column, shipments, parts)
        own = "".join(filter(str.isprintable, " ".join(column.header.split())))[:_LONGEST_KEY]
        keys = (
            usual,
            own.strip(),
            *(f"{own} ({column.position + n})" for n in range(1, len(taken) + 2)),
        )
        key = next(each for name in keys if name and (each := DetailKey(owner, name)) not in taken)
        taken.add(key)
        columns[column.position] = replace(column, detail=key)
    return columns


def _claim(column: Column) -> tuple[bool, bool, bool, bool, int]:
    header = parse_header(column.header)
    usual = column.header in (ADDRESS, *_USUAL.values())
    for_the_stop = header.has(Sense.DELIVERY, Sense.CUSTOMER) and not header.has(Sense.NOTES)
    return not column.sample, not usual, not for_the_stop, len(header.words) > 2, column.position


def _owner_and_usual_key(column: Column, shipments: bool, parts: list[str]) -> tuple[str, str]:
    if column.fields and base_of(field := column.fields[0]) in ADDRESS_PARTS:
        alone = sum(half_of(part) == half_of(field) for part in parts) == 1
        owner = "pickup" if half_of(field) else "task" * shipments
        return owner, ADDRESS * (alone and base_of(field) == ADDRESS)
    header = parse_header(column.header)
    at_pickup = header.has(Sense.PICKUP, Sense.ORIGIN)
    sense = next((sense for sense in _USUAL if header.has(sense)), None)
    extra = (Sense.ID,) if sense is Sense.PHONE else ()
    fits = sense and header.only(sense, *_WHOSE, *extra) and header.number is None
    usual = _USUAL[sense] if sense and fits and (shipments or not at_pickup) else ""
    if not shipments:
        return "", usual
    return "pickup" if at_pickup else "task" * header.has(Sense.DELIVERY), usual


def address_fields(by_field: dict[str, Column], half: str) -> list[str]:
    """In the order in which an address is written."""
    found = (each for each in by_field if half_of(each) == half and base_of(each) in ADDRESS_PARTS)
    return sorted(found, key=lambda each: (ADDRESS_PARTS.index(base_of(each)), number_of(each)))


def joined_address(parts: dict[str, str]) -> str:
    """`parts` are by field, in order. A part that the first line has already is not repeated."""
    texts = {field.removeprefix(PICKUP): text for field, text in parts.items() if text}
    street = " ".join(filter(None, (texts.pop("house_number", ""), texts.pop(ADDRESS, ""))))
    said = f", {street.casefold().partition(',')[2].replace(',', ' ')} "
    rest = (text for text in texts.values() if f" {text.casefold()} " not in said)
    return ", ".join(filter(None, (street, *rest)))


def detail_headers(columns: Sequence[Column]) -> dict[str, str]:
    """The header to show for each key, in the table's order. An address put together has none."""
    headers: dict[str, str] = {}
    for column in columns:
        if column.detail:
            key = column.detail.key
            own = key in headers or (column.basis is Basis.NAMED and explicit_key(column.header))
            headers[key] = key if own else column.header
    return {ADDRESS: ""} | headers if ADDRESS not in headers else headers


def within_limits(details: Details) -> Details:
    """Drops the last details that are too many, and shortens the longest texts until all fit."""
    usual = (ADDRESS, *_USUAL.values())
    texts = dict(sorted(details, key=lambda pair: pair[0] not in usual)[:MAX_DETAILS])
    room = MAX_DETAIL_BYTES - sum(len(key.encode()) for key in texts)
    for left, key in enumerate(sorted(texts, key=lambda key: len(texts[key])), -len(texts)):
        data = texts[key].replace("\0", "").encode(errors="replace")[: max(room, 0) // -left]
        texts[key] = data.decode(errors="ignore")
        room -= len(data)
    return tuple(sorted(texts.items()))
