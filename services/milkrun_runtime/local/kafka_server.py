"""Apache Kafka in KRaft mode on loopback, sized for a laptop."""

import base64
import uuid
from collections.abc import Mapping
from pathlib import Path

from milkrun_runtime.local.kafka_jars import find_jars, find_java
from milkrun_runtime.local.process import LOOPBACK, Child, free_port

# The quick compiler and the serial collector start sooner and leave the cores to the services.
_JVM = [
    "-Xms128m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.awt.headless=true",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
]
_STARTED = b"Kafka Server started"


class KafkaServer:
    """One broker or several, with data kept in `folder`. `overrides` are broker properties.

    `listeners` gives a lone broker further addresses, each named by its security protocol.
    """

    def __init__(
        self,
        folder: Path,
        *,
        port: int | None = None,
        brokers: int = 1,
        listeners: Mapping[str, str] | None = None,
        overrides: Mapping[str, object] | None = None,
    ) -> None:
        self._java = [find_java(), *_JVM, "-cp", str(find_jars() / "*")]
        self.folder = folder
        self._listeners = listeners or {}
        self._overrides = overrides or {}
        self._ports = [port or free_port(), *(free_port() for _ in range(brokers - 1))]
        self._controller_ports = [free_port() for _ in range(brokers)]
        self.address = ",".join(f"{LOOPBACK}:{port}" for port in self._ports)
        self.brokers = [
            Child(
                "Kafka",
                [*self._java, "kafka.Kafka", str(self._properties_file(node))],
                folder / f"broker-{node}.log",
            )
            for node in range(brokers)
        ]

    def __enter__(self) -> "KafkaServer":
        try:
            self.start()
        except BaseException:
            self.stop(grace=0)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Start every broker that is not running, and wait until they serve."""
        self.folder.mkdir(parents=True, exist_ok=True)
        cluster = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        stopped = [(node, b) for node, b in enumerate(self.brokers) if not b.running]
        for node, broker in stopped:
            self._prepare(node, cluster)
            broker.log.write_bytes(b"")
            broker.start()
        for _, broker in stopped:
            self._wait_for(broker)

    def stop(self, grace: float = 20.0) -> None:
        # Without a quorum, the last brokers of a cluster would wait out a controlled shutdown.
        for broker in self.brokers:
            broker.stop(grace if len(self.brokers) == 1 else 0)

    @staticmethod
    def _wait_for(broker: Child) -> None:
        broker.wait_until(lambda: _STARTED in broker.log.read_bytes(), timeout=180)

    def _properties_file(self, node: int) -> Path:
        return self.folder / f"broker-{node}.properties"

    def _prepare(self, node: int, cluster: str) -> None:
        file = self._properties_file(node)
        properties = {**self._properties(node), **self._overrides}
        file.write_text("".join(f"{k}={_escaped(v)}\n" for k, v in properties.items()))
        if not (self.folder / f"data-{node}" / "meta.properties").exists():
            tool = ["kafka.tools.StorageTool", "format", "-t", cluster, "-c", str(file)]
            log = self.folder / "format.log"
            Child("Kafka's storage tool", [*self._java, *tool], log).run(timeout=120)

    def _properties(self, node: int) -> dict[str, object]:
        copies = min(3, len(self._ports))
        in_sync = max(1, copies - 1)
        clients = f"CLIENTS://{LOOPBACK}:{self._ports[node]}"
        clients += "".join(f",{kind}://{address}" for kind, address in self._listeners.items())
        kinds = [
            "CLIENTS:PLAINTEXT",
            "CONTROLLER:PLAINTEXT",
            *(f"{k}:{k}" for k in self._listeners),
        ]
        voters = (f"{n}@{LOOPBACK}:{port}" for n, port in enumerate(self._controller_ports))
        return {
            "process.roles": "broker,controller",
            "node.id": node,
            "log.dirs": (self.folder / f"data-{node}").resolve(),
            "listeners": f"{clients},CONTROLLER://{LOOPBACK}:{self._controller_ports[node]}",
            "advertised.listeners": clients,
            "listener.security.protocol.map": ",".join(kinds),
            "inter.broker.listener.name": "CLIENTS",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(voters),
            "auto.create.topics.enable": "false",
            "default.replication.factor": copies,
            "min.insync.replicas": in_sync,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": copies,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": copies,
            "transaction.state.log.min.isr": in_sync,
            # A dead producer's open transaction holds up readers until the broker aborts it.
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 6000,
            "num.network.threads": 2,
            "num.io.threads": 2,
            "background.threads": 2,
            "log.cleaner.dedupe.buffer.size": 16 << 20,
            "log.cleaner.backoff.ms": 2000,
            "log.index.size.max.bytes": 1 << 20,
        }


def _escaped(value: object) -> str:
    """Java reads a properties file as Latin-1 with backslash escapes."""
    units = str(value).encode("utf-16-be")
    codes = (int.from_bytes(units[at : at + 2]) for at in range(0, len(units), 2))
    return "".join(chr(c) if 32 <= c < 127 and c != ord("\\") else f"\\u{c:04x}" for c in codes)
