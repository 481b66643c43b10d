"""Logs as one JSON object a line. Fields passed as `extra={...}` become keys."""

import json
import logging
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from urllib.parse import unquote

from milkrun_runtime.settings import Settings

QUIET_SECONDS = 10.0
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
# Their debug lines hold whole requests, and their info lines describe every connection.
_LIBRARIES = {"kafka", "aiokafka", "faust", "mode", "numba", "grpc", "asyncio", "aiohttp"}
_LIBRARIES |= {"alembic", "psycopg", "sqlalchemy"}


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str, secrets: Iterable[str] = ()) -> None:
        super().__init__()
        self._service = service
        self._secrets = [secret for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        details = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info:
            details["exception"] = self.formatException(record.exc_info)
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": self._masked(record.getMessage()),
        }
        return json.dumps({**{name: self._masked(v) for name, v in details.items()}, **entry})

    def _masked(self, value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


class Throttle(logging.Filter):
    """In an outage, the Kafka clients repeat one complaint a hundred times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._quiet: dict[tuple[str, int], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.partition(".")[0] not in _LIBRARIES:
            return True
        source = record.pathname, record.lineno
        until, skipped = self._quiet.get(source, (0.0, 0))
        if record.created < until:
            self._quiet[source] = until, skipped + 1
            return False
        self._quiet[source] = record.created + QUIET_SECONDS, 0
        if skipped:
            record.skipped = skipped
        return True


def _password_in(url: str) -> str:
    return url.partition("://")[2].rpartition("@")[0].partition(":")[2]


def configure(service: str, settings: Settings) -> None:
    in_urls = [_password_in(url) for url in (settings.redis, settings.database)]
    secrets = (settings.kafka_password, settings.redis_password, *in_urls, *map(unquote, in_urls))
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter(service, secrets))
    handler.addFilter(Throttle())
    logging.basicConfig(level=settings.log_level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in _LIBRARIES:
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))
