"""All that one transaction makes durable, and all that may be told once it is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.wire.requests import is_question
from milkrun_runtime.kafka.dead_letters import dead_letter
from milkrun_runtime.kafka.topics import Topic
from milkrun_scheduler.state_log import Transaction
from milkrun_scheduler.view_writer import ViewChange


@dataclass(slots=True)
class Batch:
    """`binding` says that it took an event other than a question, so that it must be committed.

    A question changes nothing, so its reply is in `quotes` and need not wait for the commit.
    """

    transaction: Transaction = field(default_factory=Transaction)
    binding: bool = False
    replies: dict[str, v1.Replies] = field(default_factory=dict)
    quotes: dict[str, v1.Replies] = field(default_factory=dict)
    view: list[ViewChange] = field(default_factory=list)
    afterwards: list[Callable[[], None]] = field(default_factory=list)

    def reply(self, event: v1.Event, response: bytes) -> None:
        if event.reply_to:
            self._reply_to(event).add(call_id=event.call_id, response=response)

    def refuse(self, event: v1.Event, record: Any, error: CallError) -> None:
        """Tells the caller, or with no caller keeps the record as a dead letter."""
        if event.reply_to:
            self._reply_to(event).add(call_id=event.call_id, failure=error.failure)
            return
        letter = dead_letter(record, error.message, "scheduler")
        self.transaction.records.append((Topic.DEAD_LETTERS, (record.key or b"")[:1024], letter))

    def count(self, counter: Any, *labels: str) -> None:
        self.afterwards.append(counter.labels(*labels).inc)

    def observe(self, histogram: Any, value: float) -> None:
        self.afterwards.append(partial(histogram.observe, value))

    def _reply_to(self, event: v1.Event) -> Any:
        replies = self.quotes if is_question(event) else self.replies
        return replies.setdefault(event.reply_to, v1.Replies()).replies
