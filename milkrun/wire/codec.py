"""Converters built once for each pair of a Python type and a message, from their field names.

- A field equal to its dataclass default is left out, and one left out takes that default.
- A field `name` is carried by `name`, or else by `name_id`.
- `float | Triangle` is two fields of a oneof: `name` and `name_fuzzy`.
- A string enum or literal is the enum value whose name ends in its text.
- A union of dataclasses is a message with one field for each; `milkrun.wire.members` says which.
- A tuple of fixed length is a message with as many fields; a tuple in a map is wrapped in a
  message with one repeated field. Sorted pairs of texts are a map.

Decoding checks the shape alone. Values are checked by `milkrun.model.validation`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, Field, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from milkrun.errors import InputError
from milkrun.model import Place, Travel, Triangle
from milkrun.model.basics import given_by_degrees
from milkrun.travel import Matrix
from milkrun.wire.members import CLASS_OF, MESSAGE_OF
from milkrun.wire.travel import SOURCES, matrix_fields, matrix_from

_Value = TypeVar("_Value")
_Message = TypeVar("_Message", bound=Message)
# The descriptor classes differ between protobuf's runtimes, and so do their stubs.
_Descriptor = Any


class _Converter(NamedTuple):
    """`write` gives what a message's constructor takes; `read` takes what a message holds."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


class ByDegrees(dict[str, Any]):
    """The fields of a place that was given as `lat` and `lon`."""


def encode(value: object, message_type: type[_Message]) -> _Message:
    """A dataclass as a message."""
    kind: Any = type(value)
    return message_type(**_message(kind, message_type.DESCRIPTOR).write(value))


def encode_member(value: object, message_type: type[_Message], **others: Any) -> _Message:
    """A message that holds `value` in its one field for that class."""
    name, converter = _member_for(value, message_type.DESCRIPTOR)
    return message_type(**{name: converter.write(value)}, **others)


def document_of(message: _Descriptor, record: object, others: Mapping[str, Any]) -> dict[str, Any]:
    """What a message's constructor takes, from a dataclass or None, and from further fields."""

    def written(value: Any, inner: _Descriptor) -> Any:
        if isinstance(value, list | tuple):
            return [written(each, inner) for each in value]
        kind: Any = type(value)
        return _message(kind, inner).write(value) if is_dataclass(value) else value

    document = written(record, message) or {}
    for name, value in others.items():
        inner = message.fields_by_name[name].message_type
        document[name] = written(value, inner) if inner else value
    return document


def decode(message: Message, value_type: type[_Value], path: str = "") -> _Value:
    """A message as a dataclass. An `InputError` names the bad field, under `path`."""
    kind: Any = value_type
    try:
        value: _Value = _message(kind, message.DESCRIPTOR).read(message)
    except InputError as error:
        raise under(path, error) from None
    return value


def under(path: str, error: InputError) -> InputError:
    """The same error, seen from the message that holds the faulty one at `path`."""
    dot = "." if path and error.field and not error.field.startswith("[") else ""
    return InputError(f"{path}{dot}{error.field}", error.cause)


@contextmanager
def inside(path: str) -> Iterator[None]:
    """Puts `path` before the field of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise under(path, error) from None


def _same(value: Any) -> Any:
    return value


def _choices(hint: Any) -> tuple[Any, ...]:
    if hint is Travel:
        return SOURCES
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _without_none(hint: Any) -> Any:
    kept = tuple(choice for choice in _choices(hint) if choice is not NoneType)
    return Union[kept]  # noqa: UP007


def _field(hint: Any, field: _Descriptor) -> _Converter:
    if not field.is_repeated:
        return _single(hint, field)
    if field.message_type and field.message_type.GetOptions().map_entry:
        if get_origin(hint) is tuple:
            return _Converter(dict, lambda items: tuple(sorted(items.items())))
        return _mapping(get_args(hint)[1], field.message_type.fields_by_name["value"])
    write, read = _single(get_args(hint)[0], field)
    if get_origin(hint) is frozenset:
        return _Converter(lambda items: sorted(map(write, items)), _reader(frozenset, read))
    return _Converter(lambda items: list(map(write, items)), _reader(tuple, read))


def _reader(collect: Callable[[Any], Any], read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def read_all(items: Any) -> Any:
        values: list[Any] = []
        try:
            for item in items:
                values.append(read(item))
        except InputError as error:
            raise under(f"[{len(values)}]", error) from None
        return collect(values)

    return collect if read is _same else read_all


def _mapping(hint: Any, value_field: _Descriptor) -> _Converter:
    write, read = _single(hint, value_field)

    def read_all(items: Mapping[str, Any]) -> dict[str, Any]:
        values = {}
        for key in sorted(items):
            try:
                values[key] = read(items[key])
            except InputError as error:
                raise under(f"[{key!r}]", error) from None
        return values

    if not value_field.message_type:
        return _Converter(lambda items: {key: write(items[key]) for key in items}, read_all)
    build = GetMessageClass(value_field.message_type)
    return _Converter(lambda items: {key: build(**write(items[key])) for key in items}, read_all)


def _single(hint: Any, field: _Descriptor) -> _Converter:
    if field.enum_type:
        return _enum(hint, field.enum_type)
    if field.message_type:
        return _message(hint, field.message_type)
    return _Converter(_same, _same)


def _enum(hint: Any, enum: _Descriptor) -> _Converter:
    prefix = re.sub(r"(?<!^)(?=[A-Z])", "_", enum.name).upper()
    members = get_args(hint) if get_origin(hint) is Literal else tuple(hint)
    named = {f"{prefix}_{m.value if isinstance(m, Enum) else m}".upper(): m for m in members}
    numbers = {named[value.name]: value.number for value in enum.values if value.name in named}
    by_number = {number: member for member, number in numbers.items()}

    def read(number: int) -> Any:
        if number not in by_number:
            raise InputError("", f"is {number}, which is no {enum.name}")
        return by_number[number]

    return _Converter(numbers.__getitem__, read)


@cache
def _message(hint: Any, message: _Descriptor) -> _Converter:
    if hint is Matrix:
        return _Converter(matrix_fields, matrix_from)
    if hint is Place:
        return _place(*_record(hint, message))
    if len(choices := _choices(hint)) > 1:
        return _union(choices, message)
    if is_dataclass(hint):
        return _record(hint, message)
    if get_args(hint)[-1] is Ellipsis:
        (only,) = message.fields
        write, read = _field(hint, only)
        return _Converter(
            lambda items: {only.name: write(items)}, lambda held: read(getattr(held, only.name))
        )
    parts = [(f.name, _field(h, f)) for h, f in zip(get_args(hint), message.fields, strict=True)]
    return _Converter(
        lambda items: {name: c.write(item) for (name, c), item in zip(parts, items, strict=True)},
        lambda held: tuple(c.read(getattr(held, name)) for name, c in parts),
    )


def _place(write: Callable[[Any], Any], read: Callable[[Any], Any]) -> _Converter:
    return _Converter(
        lambda place: ByDegrees(write(place)) if given_by_degrees(place) else write(place), read
    )


def _member_for(value: object, message: _Descriptor) -> tuple[str, _Converter]:
    kind: Any = type(value)
    return _member(kind, message)


@cache
def _member(value_type: type, message: _Descriptor) -> tuple[str, _Converter]:
    carrier = MESSAGE_OF.get(value_type)
    for field in message.fields:
        if carrier and field.message_type == carrier.DESCRIPTOR:
            return field.name, _message(value_type, field.message_type)
    raise InputError("", f"a {value_type.__name__} cannot be sent as a {message.name}")


def _union(choices: tuple[type, ...], message: _Descriptor) -> _Converter:
    (oneof,) = (oneof for oneof in message.oneofs if not oneof.name.startswith("_"))

    def write(value: Any) -> dict[str, Any]:
        name, converter = _member_for(value, message)
        return {name: converter.write(value)}

    def read(held: Message) -> Any:
        name = held.WhichOneof(oneof.name)
        if name is None:
            raise InputError("", f"needs one of {', '.join(f.name for f in oneof.fields)}")
        member = getattr(held, name)
        kind = CLASS_OF.get(type(member))
        if kind is None or kind not in choices:
            raise InputError(name, "cannot be used here")
        return decode(member, kind, name)

    return _Converter(write, read)


def carrier_of(name: str, message: _Descriptor) -> _Descriptor | None:
    """The field of a message that carries the dataclass field `name`."""
    return message.fields_by_name.get(name) or message.fields_by_name.get(f"{name}_id")


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _record(record: Any, message: _Descriptor) -> _Converter:
    hints = get_type_hints(record)
    writers = []
    readers: dict[_Descriptor, tuple[str, Callable[[Any], Any]]] = {}
    when_absent: dict[str, Any] = {}
    required = []
    for field in fields(record):
        name, hint = field.name, _without_none(hints[field.name])
        if (carrier := carrier_of(name, message)) is None:
            continue
        fuzzy = message.fields_by_name.get(f"{name}_fuzzy")
        converter = _field(float if fuzzy else hint, carrier)
        readers[carrier] = name, converter.read
        triangle = _message(Triangle, fuzzy.message_type) if fuzzy else None
        if triangle:
            readers[fuzzy] = name, triangle.read
        writers.append((name, carrier.name, _default(field), converter.write, triangle))
        if _default(field) is not MISSING:
            continue
        if NoneType in _choices(hints[name]):
            when_absent[name] = None
        elif carrier.is_repeated:
            when_absent[name] = converter.read({})
        elif carrier.has_presence or carrier.type == FieldDescriptor.TYPE_ENUM:
            required.append(name)
        else:
            when_absent[name] = carrier.default_value

    def write(value: Any) -> dict[str, Any]:
        written = {}
        for name, carried, default, write_field, triangle in writers:
            item = getattr(value, name)
            if item is None or item == default:
                continue
            if triangle and isinstance(item, Triangle):
                written[f"{name}_fuzzy"] = triangle.write(item)
            else:
                written[carried] = item if write_field is _same else write_field(item)
        return written

    def read(held: Message) -> Any:
        arguments = when_absent.copy()
        for carrier, item in held.ListFields():
            if reader := readers.get(carrier):
                name, read_field = reader
                try:
                    arguments[name] = item if read_field is _same else read_field(item)
                except InputError as error:
                    raise under(carrier.name, error) from None
        for name in required:
            if name not in arguments:
                raise InputError(name, "is required")
        return record(**arguments)

    return _Converter(write, read)
