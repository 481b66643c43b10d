"""Copies of the recorder share a database, and one of them at a time sends the notices."""

import secrets
import time

from sqlalchemy import delete, or_

from milkrun_recorder.database import Database
from milkrun_recorder.webhook_tables import leases

LEASE_SECONDS = 10.0


class SenderLease:
    """A copy with a lasting `instance` name takes its own lease back at once after a restart."""

    def __init__(self, database: Database, instance: str) -> None:
        self._database = database
        self._holder = instance or secrets.token_hex(8)
        self._held_until = 0.0
        self._next_try = 0.0

    @property
    def held(self) -> bool:
        return time.monotonic() < self._held_until

    def renew(self) -> None:
        """Writes only now and then, however often it is called."""
        began, now = time.monotonic(), time.time()
        if began < self._next_try:
            return
        mine = {"holder": self._holder, "until": now + LEASE_SECONDS}
        free = or_(leases.c.holder == self._holder, leases.c.until < now)
        taking = self._database.insert(leases).values(name="sender", **mine)
        taking = taking.on_conflict_do_update(index_elements=["name"], set_=mine, where=free)
        with self._database.writing() as connection:
            taken = connection.execute(taking.returning(leases.c.holder)).first()
        # The margin allows for clocks that are not quite in step.
        self._held_until = began + 0.8 * LEASE_SECONDS if taken else 0.0
        self._next_try = began + 0.2 * LEASE_SECONDS

    def give_up(self) -> None:
        self._held_until = 0.0
        with self._database.writing() as connection:
            connection.execute(delete(leases).where(leases.c.holder == self._holder))
