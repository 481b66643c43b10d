"""How far each partition has been written. A position is committed with the rows before it."""

from sqlalchemy import Connection, bindparam, select

from milkrun_recorder.database import Database
from milkrun_recorder.tables import positions

_OF_TOPIC = select(positions).where(positions.c.topic == bindparam("topic"))
_LOCKED = _OF_TOPIC.where(positions.c.partition_number == bindparam("number")).with_for_update()


class Positions:
    """A position in another topic of the same name, which has another id, counts as none."""

    def __init__(self, database: Database, topic: str, topic_id: str) -> None:
        self._database = database
        self._topic = topic
        self._topic_id = topic_id

    def read(self, connection: Connection) -> dict[int, int]:
        found = connection.execute(_OF_TOPIC, {"topic": self._topic})
        return {r.partition_number: r.next_offset for r in found if r.topic_id == self._topic_id}

    def lock(self, connection: Connection, number: int) -> int:
        """Until the transaction ends, no other copy writes this partition."""
        asked = {"topic": self._topic, "number": number}
        if (row := connection.execute(_LOCKED, asked).first()) is None:
            first = self._database.insert(positions).on_conflict_do_nothing()
            connection.execute(first, self._row(number, 0))
            row = connection.execute(_LOCKED, asked).one()
        return int(row.next_offset) if row.topic_id == self._topic_id else 0

    def move(self, connection: Connection, number: int, offset: int) -> None:
        self._database.put(connection, positions, [self._row(number, offset)])

    def _row(self, number: int, offset: int) -> dict[str, object]:
        place = {"topic": self._topic, "partition_number": number}
        return {**place, "topic_id": self._topic_id, "next_offset": offset}
