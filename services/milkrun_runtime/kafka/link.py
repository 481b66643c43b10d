"""Whether a service reaches Kafka, and the partition count that it found there."""

import contextlib
import logging
import threading

from kafka.errors import KafkaError

from milkrun_runtime.errors import StartError
from milkrun_runtime.host import metrics
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic, check_topics
from milkrun_runtime.settings import Settings

_PROBE_SECONDS = 1.0
_PATIENCE_MS = 5_000
log = logging.getLogger(__name__)


class KafkaLink:
    """Nothing may be read or written until `checked` is set, and `partitions` is a guess till then.

    `down` is false at first. It says that Kafka was tried and gave no answer. `lacking` has
    the topics of the record that cannot be used, each with the reason.
    """

    def __init__(self, settings: Settings) -> None:
        self.partitions = settings.partitions
        self.checked = threading.Event()
        self.down = False
        self.lacking: dict[Topic, str] = {}
        self._settings = settings

    def check(self) -> None:
        self.partitions, self.lacking = check_topics(self._settings)
        self.checked.set()

    def require(self, *topics: Topic) -> None:
        """For a service that cannot do without some topics of the record, once `checked` is set."""
        if faults := [self.lacking[topic] for topic in topics if topic in self.lacking]:
            raise StartError("These topics cannot be used:\n  " + "\n  ".join(faults))

    def keep(self, stopping: threading.Event) -> None:
        """Blocks until `stopping` is set. Raises if the topics or the credentials will not do."""
        for topic in Topic:
            metrics.RECORDS_LOST.labels(topic)
        while not stopping.is_set():
            try:
                self._probe(stopping)
            except KafkaError as error:
                problem = f"Cannot use Kafka at {self._settings.kafka}: {error}"
                if not (error.retriable or self.checked.is_set()):
                    raise StartError(problem) from error
                log.warning(problem)
                self._note(down=True)
            stopping.wait(_PROBE_SECONDS)

    def _probe(self, stopping: threading.Event) -> None:
        """Raises only if no broker takes a new connection: the loss of one is no outage."""
        patience = {"bootstrap_timeout_ms": _PATIENCE_MS, "request_timeout_ms": _PATIENCE_MS}
        with contextlib.closing(clients.admin(self._settings, **patience)) as admin:
            if not self.checked.is_set():
                self.check()
            self._note(down=False)
            with contextlib.suppress(KafkaError):
                while not stopping.wait(_PROBE_SECONDS):
                    admin.describe_topics([self._settings.topic(Topic.EVENTS)])

    def _note(self, down: bool) -> None:
        self.down = down
        metrics.KAFKA_DOWN.set(down)
