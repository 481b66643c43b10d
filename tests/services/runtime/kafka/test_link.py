import contextlib
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from milkrun_runtime.kafka.link import KafkaLink
from tests.waiting import eventually


@pytest.fixture(autouse=True)
def short_patience(monkeypatch):
    monkeypatch.setattr("milkrun_runtime.kafka.link._PATIENCE_MS", 1_000)


@contextlib.contextmanager
def kept(settings):
    link, stopping = KafkaLink(settings), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        keeping = pool.submit(link.keep, stopping)
        try:
            yield link
        finally:
            stopping.set()
            keeping.result()


def test_a_broker_that_keeps_its_connections_but_never_answers_is_down(settings, kafka):
    with kept(settings) as link:
        eventually(lambda: link.checked.is_set() and not link.down)
        kafka.brokers[0].send(signal.SIGSTOP)
        try:
            eventually(lambda: link.down)
        finally:
            kafka.brokers[0].send(signal.SIGCONT)
        eventually(lambda: not link.down)


def test_a_name_that_does_not_resolve_is_an_outage_and_no_reason_to_stop(settings, monkeypatch):
    """A stopped broker's name is taken out of a cluster's DNS."""

    def unknown(*arguments, **options):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    with monkeypatch.context() as patched:
        patched.setattr(socket, "getaddrinfo", unknown)
        with kept(settings) as link:
            eventually(lambda: link.down)
            patched.undo()
            eventually(lambda: link.checked.is_set() and not link.down)
