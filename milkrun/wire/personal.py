"""Where personal data lies in the public messages, and taking it out of one."""

from enum import Flag, auto
from functools import cache
from typing import Any

from milkrun.wire.meanings import Descriptor, is_map

_ABOUT_A_DRIVER = ("Vehicle", "DriverDetails")


class Personal(Flag):
    NONE = 0
    OF_CUSTOMERS = auto()  # the details of orders and tasks, and what drivers wrote about them
    OF_DRIVERS = auto()
    ALL = OF_CUSTOMERS | OF_DRIVERS


def whose(field: Descriptor) -> Personal:
    """Details are known by their name, so a new field of them is hidden without being listed."""
    message = field.containing_type.name
    if message == "StopOutcome" and field.name != "reason":
        return Personal.OF_CUSTOMERS
    if not (is_map(field) and field.name.endswith("details")):
        return Personal.NONE
    return Personal.OF_DRIVERS if message in _ABOUT_A_DRIVER else Personal.OF_CUSTOMERS


def without(message: Any, hidden: Personal) -> Any:
    """The message itself is left as it is, since several watchers may share it."""
    if not _leading_to(message.DESCRIPTOR, hidden):
        return message
    copy = type(message)()
    copy.CopyFrom(message)
    _clear(copy, hidden)
    return copy


def _clear(message: Any, hidden: Personal) -> None:
    for field, personal in _leading_to(message.DESCRIPTOR, hidden):
        if personal:
            message.ClearField(field.name)
        elif field.is_repeated:
            held = getattr(message, field.name)
            for each in held.values() if is_map(field) else held:
                _clear(each, hidden)
        elif message.HasField(field.name):
            _clear(getattr(message, field.name), hidden)


@cache
def _leading_to(message: Descriptor, hidden: Personal) -> tuple[tuple[Descriptor, bool], ...]:
    """The fields that are hidden (true), and those with a hidden one somewhere inside (false)."""
    return tuple(
        (field, personal)
        for field in message.fields
        if (personal := bool(whose(field) & hidden))
        or (field.message_type and _leading_to(field.message_type, hidden))
    )
