"""A real primary and its replica, behind one address."""

import contextlib

import redis

from milkrun_runtime.local.process import free_port
from milkrun_runtime.local.redis_server import RedisServer
from tests.relay import Relay
from tests.waiting import eventually

_SYNC_AT_ONCE = ["--repl-diskless-sync-delay", "0"]


class Pair:
    def __init__(self, folder):
        self._running = contextlib.ExitStack()
        self._folder = folder

    def __enter__(self):
        self._ports, self._servers = [], []
        for name in ("a", "b"):
            (self._folder / name).mkdir()
            server = RedisServer(self._folder / name, options=_SYNC_AT_ONCE)
            self._ports.append(self._running.enter_context(server).port)
            self._servers.append(self._running.enter_context(redis.from_url(server.address)))
        self._name = self._running.enter_context(Relay(self._ports[0]))
        self.address = f"redis://127.0.0.1:{self._name.port}"
        self.replicate()
        return self

    def __exit__(self, *_):
        self._running.close()

    @property
    def primary(self):
        return self._servers[0]

    def replicate(self):
        """Returns once the replica has all that was written before."""
        self._servers[1].replicaof("127.0.0.1", self._ports[0])
        mark = self.primary.incr("mark")
        eventually(lambda: self._servers[1].info("replication")["master_link_status"] == "up")
        eventually(lambda: self._servers[1].get("mark") == b"%d" % mark)

    def let_the_replica_lag(self):
        """It keeps what it has now, and hears no more."""
        self.replicate()
        self._servers[1].replicaof("NO", "ONE")

    def demote(self):
        """The primary turns replica. It never reaches its successor, so its data stands still."""
        self.primary.replicaof("127.0.0.1", free_port())

    def promote(self):
        """The address leads to the other server, for new connections."""
        self._servers.reverse()
        self._ports.reverse()
        self.primary.replicaof("NO", "ONE")
        self._name.target = self._ports[0]

    def fail_over(self):
        self.demote()
        self.promote()
