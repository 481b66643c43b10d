"""The one undo. Whatever changes the state or a plan notes here how to change it back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


@dataclass(slots=True)
class Trial:
    kept: bool = False

    def keep(self) -> None:
        self.kept = True


class Journal:
    """Outside a trial it notes nothing. Trials nest: an outer one undoes what an inner one kept."""

    def __init__(self, on_trial: Callable[[], None] = lambda: None) -> None:
        self._on_trial = on_trial
        self._undos: list[tuple[Callable[..., object], tuple[Any, ...]]] = []
        self.open = False

    def note(self, undo: Callable[..., object], *arguments: Any) -> None:
        if self.open:
            self._undos.append((undo, arguments))

    def put(self, mapping: dict[_Key, _Value], key: _Key, value: _Value) -> None:
        self._note_entry(mapping, key)
        mapping[key] = value

    def drop(self, mapping: dict[_Key, _Value], key: _Key) -> None:
        """An entry that is put back comes last, so no decision may rest on a mapping's order."""
        if key in mapping:
            self._note_entry(mapping, key)
            del mapping[key]

    @contextmanager
    def trial(self) -> Iterator[Trial]:
        """All that is changed inside is undone on leaving, unless the trial is kept."""
        trial, mark, nested = Trial(), len(self._undos), self.open
        self.open = True
        try:
            self._on_trial()
            yield trial
        finally:
            self.open = False
            while not trial.kept and len(self._undos) > mark:
                undo, arguments = self._undos.pop()
                undo(*arguments)
            self.open = nested
            if not nested:
                self._undos.clear()

    def _note_entry(self, mapping: dict[_Key, _Value], key: _Key) -> None:
        if key in mapping:
            self.note(mapping.__setitem__, key, mapping[key])
        else:
            self.note(mapping.pop, key, None)
