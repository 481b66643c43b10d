"""Calling a service that has several copies, any number of which may share one address.

A channel spreads its calls over all that a name resolves to, but does not tell how many they are.
So a solver introduces itself in the headers of each answer, a refusal included.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import grpc

from milkrun.client.errors import CallError

_NAME, _SEARCHES = "milkrun-solver", "milkrun-searches"
_BUSY = grpc.StatusCode.RESOURCE_EXHAUSTED
_TRY_ANOTHER = (_BUSY, grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
_Target = TypeVar("_Target")


@dataclass(frozen=True, slots=True)
class Introduction:
    """Which solver answered, and how many searches it runs at once."""

    name: str
    searches: int

    @property
    def headers(self) -> tuple[tuple[str, str], ...]:
        return ((_NAME, self.name), (_SEARCHES, str(self.searches)))

    @staticmethod
    def of(headers: Any) -> Introduction | None:
        """None for another service, and for a solver of version 0.1."""
        sent = dict(iter(headers or ()))
        if _NAME not in sent or not sent.get(_SEARCHES, "").isdecimal():
            return None
        return Introduction(sent[_NAME], int(sent[_SEARCHES]))


class Attempts(Generic[_Target]):
    """Where one call goes next. There is a target for each address, and `first` rotates them."""

    def __init__(self, targets: Sequence[_Target], first: int) -> None:
        self._left = deque(targets)
        self._left.rotate(-first)
        self._busy: set[Introduction] = set()

    @property
    def target(self) -> _Target:
        return self._left[0]

    def failed(self, failure: Any) -> None:
        """Takes gRPC's error, and raises it as a `CallError` unless another copy is worth a try.

        An address is tried again until a busy solver behind it is met for the second time.
        """
        error, target = CallError.received(failure), self._left.popleft()
        solver = Introduction.of(failure.initial_metadata())
        if error.code == _BUSY and solver and solver not in self._busy:
            self._busy.add(solver)
            self._left.append(target)
        if error.code not in _TRY_ANOTHER or not self._left:
            raise error from None
