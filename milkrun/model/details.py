"""The user's own text about an order, a task or a driver. Nothing is planned by it."""

from collections.abc import Mapping

from milkrun.errors import InputError
from milkrun.model.checks import check_length, check_text

# Pairs of a key and a text, sorted by key.
Details = tuple[tuple[str, str], ...]

MAX_DETAILS = 64
MAX_DETAIL_BYTES = 8192


def check_details(field: str, details: Details) -> None:
    """No error quotes a text, since errors are logged."""
    if details == ():
        return
    if isinstance(details, Mapping | str) or any(len(pair) != 2 for pair in details):
        raise InputError(field, "must be pairs of a key and a text: tuple(sorted(dict.items()))")
    check_length(field, details, MAX_DETAILS)
    size = 0
    for key, text in details:
        check_text(field, key, required=True)
        if not isinstance(text, str):
            raise InputError(f"{field}[{key!r}]", f"must be text, not {type(text).__name__}")
        try:
            size += len(key.encode()) + len(text.encode())
        except UnicodeEncodeError:
            raise InputError(f"{field}[{key!r}]", "is not valid Unicode") from None
        if "\0" in text:
            raise InputError(f"{field}[{key!r}]", "contains a null character")
    if len(dict(details)) < len(details):
        raise InputError(field, "has a key twice")
    if size > MAX_DETAIL_BYTES:
        raise InputError(field, f"take {size} bytes; the limit is {MAX_DETAIL_BYTES}")
