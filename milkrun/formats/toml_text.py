"""Writes TOML, which the standard library only reads. A key whose value is None is left out."""

import json
from collections.abc import Mapping
from typing import Any


def toml_text(keys: Mapping[str, Any]) -> str:
    """Plain values first, then a table for each mapping, and one for each mapping in a list."""
    plain, tables = [], []
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            tables += ["", f"[{key}]", *_pairs(value)]
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            tables += [line for item in value for line in ("", f"[[{key}]]", *_pairs(item))]
        elif value not in ([], {}):
            plain += _pairs({key: value})
    return "\n".join([*plain, *tables, ""])


def number_text(value: float) -> str:
    return repr(value).removesuffix(".0")


def _pairs(keys: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _literal(key)} = {_literal(value)}"
        for key, value in keys.items()
        if value is not None
    ]


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return number_text(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
