"""Putting together an event that came in parts. The parts are state until it is whole."""

import time

from milkrun import v1
from milkrun.client.channel import MAX_MESSAGE_BYTES
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_runtime.kafka.parts import PART_BYTES
from milkrun_scheduler import state_keys
from milkrun_scheduler.state_log import Transaction

_MAX_PARTS = MAX_MESSAGE_BYTES // PART_BYTES + 1
_ABANDONED_SECONDS = 600.0


class Assembly:
    def __init__(self) -> None:
        self._parts: dict[str, dict[int, bytes]] = {}
        self._last_heard: dict[str, float] = {}

    def hold(self, call_id: str, number: int, data: bytes) -> None:
        self._parts.setdefault(call_id, {})[number] = data
        self._last_heard[call_id] = time.monotonic()

    def add(self, event: v1.Event, transaction: Transaction) -> bytes | None:
        """The whole event, once this is the last of its parts."""
        part = event.part
        checks.check_range("part.count", part.count, 1, _MAX_PARTS)
        checks.check_range("part.number", part.number, 0, part.count - 1)
        self.hold(event.call_id, part.number, part.data)
        transaction.state[state_keys.of_part(event.call_id, part.number)] = part.data
        held = self._parts[event.call_id]
        if len(held) < part.count:
            return None
        self._drop(event.call_id, transaction)
        if max(held) >= part.count:
            raise InputError("part.count", "differs between the parts")
        return b"".join(held[number] for number in range(part.count))

    def drop_abandoned(self, transaction: Transaction) -> None:
        """An intake that dies between two parts never sends the rest."""
        for call_id, heard in list(self._last_heard.items()):
            if time.monotonic() - heard > _ABANDONED_SECONDS:
                self._drop(call_id, transaction)

    def _drop(self, call_id: str, transaction: Transaction) -> None:
        del self._last_heard[call_id]
        for number in self._parts.pop(call_id):
            transaction.state[state_keys.of_part(call_id, number)] = None
