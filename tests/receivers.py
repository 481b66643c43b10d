"""A receiver of webhooks on loopback, which a test tells how to answer."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.waiting import eventually


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def data(self):
        return json.loads(self.body)["data"]

    @property
    def told(self):
        """Such as ("served", "boiler")."""
        return json.loads(self.body)["type"].removeprefix("order."), self.data["order_id"]


class Receiver(ThreadingHTTPServer):
    """`answer` takes a post and gives a status, or None to stay silent until the test ends.
    `posts` holds every attempt, and `taken` those that were answered with success."""

    request_queue_size = 64

    def __init__(self, answer=lambda post: 204, **headers):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.headers = answer, headers
        self.posts, self.taken = [], []
        self.ended = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()

    @property
    def told(self):
        """Each notice once, in the order of its first arrival."""
        return [*{post.id: post.told for post in self.taken}.values()]

    def wait_for(self, *told):
        """The posts that told these."""
        eventually(lambda: set(told) <= set(self.told))
        return [next(post for post in self.taken if post.told == each) for each in told]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        post = Post(self.path, {name.lower(): value for name, value in self.headers.items()}, body)
        self.server.posts.append(post)
        if (status := self.server.answer(post)) is None:
            self.server.ended.wait()
            return
        if status < 300:
            self.server.taken.append(post)
        self.send_response(status)
        for name, value in self.server.headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()

    do_GET = do_CONNECT = do_POST

    def log_message(self, *_):
        pass
