"""Keeps a spreadsheet from running a cell's text as a formula, in a way that can be undone."""

import re

# A spreadsheet that expects another separator starts a new cell after any of these.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
# It also takes the full-width forms for the start of a formula.
_FORMULA = "(?='*+[^\\S\t\r\n]*+[-=+@\"\uff1d\uff0b\uff0d\uff20])"
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA}")


def guarded(text: str) -> str:
    """With an apostrophe wherever a formula could start."""
    return _UNGUARDED.sub("'", text)


def unguarded(text: str) -> str:
    return _GUARD.sub("", text) if "'" in text else text
