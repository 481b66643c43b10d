"""Reading protobuf messages from JSON in the standard mapping.

It is done here and not by `json_format`, whose errors do not say which field is at fault.
"""

import math
import re
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from milkrun.errors import InputError
from milkrun.wire.meanings import is_map

INTEGER_RANGES = {
    FieldDescriptor.CPPTYPE_INT32: (-(2**31), 2**31 - 1),
    FieldDescriptor.CPPTYPE_UINT32: (0, 2**32 - 1),
    FieldDescriptor.CPPTYPE_INT64: (-(2**63), 2**63 - 1),
}
NOT_FINITE = ("Infinity", "-Infinity", "NaN")


def fill(message: Any, document: Any, path: str = "") -> None:
    """Sets the fields that `document` gives. Null stands for a field left out."""
    descriptor = message.DESCRIPTOR
    message.SetInParent()
    given: dict[str, str] = {}
    for key, value in _typed(document, dict, "an object", path).items():
        field = descriptor.fields_by_name.get(key) or descriptor.fields_by_camelcase_name.get(key)
        where = f"{path}.{key[:100]}" if path else key[:100]
        if field is None:
            known = ", ".join(descriptor.fields_by_name)
            raise InputError(where, f"is not a field; those here are {known}")
        if value is None:
            continue
        choice = (field.containing_oneof or field).name
        if choice in given:
            raise InputError(where, f"cannot be given together with {given[choice]}")
        given[choice] = key
        _set(message, field, value, where)


def _set(message: Any, field: Any, value: Any, path: str) -> None:
    target = getattr(message, field.name)
    if is_map(field):
        held = field.message_type.fields_by_name["value"]
        for key, item in _typed(value, dict, "an object", path).items():
            where = f"{path}[{key[:100]!r}]"
            if held.message_type:
                fill(target[key], item, where)
            elif item is not None:
                target[key] = _scalar(held, item, where)
    elif field.is_repeated:
        items = enumerate(_typed(value, list, "a list", path))
        if field.message_type:
            for number, item in items:
                fill(target.add(), item, f"{path}[{number}]")
        else:
            target.extend([_scalar(field, item, f"{path}[{number}]") for number, item in items])
    elif field.message_type:
        fill(target, value, path)
    else:
        setattr(message, field.name, _scalar(field, value, path))


def _scalar(field: Any, value: Any, path: str) -> Any:
    if field.cpp_type == FieldDescriptor.CPPTYPE_DOUBLE:
        return _number(value, path)
    if field.cpp_type in INTEGER_RANGES:
        return _integer(value, *INTEGER_RANGES[field.cpp_type], path)
    if field.enum_type:
        for choice in field.enum_type.values:
            if value == choice.name or (type(value) is int and value == choice.number):
                return choice.number
        raise InputError(path, f"must be one of {', '.join(field.enum_type.values_by_name)}")
    if field.cpp_type == FieldDescriptor.CPPTYPE_BOOL:
        return _typed(value, bool, "true or false", path)
    return _typed(value, str, "text", path)


def _number(value: Any, path: str) -> float:
    if type(value) not in (int, float) and value not in NOT_FINITE:
        raise InputError(path, "must be a number")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _integer(value: Any, least: int, most: int, path: str) -> int:
    written = isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,20}", value)
    if written or (isinstance(value, float) and value.is_integer()):
        value = int(value)
    if type(value) is not int or not least <= value <= most:
        raise InputError(path, f"must be a whole number from {least} to {most}")
    return value


def _typed(value: Any, kind: type, wanted: str, path: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(path or "body", f"must be {wanted}")
    return value
