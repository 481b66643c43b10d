"""Receive a fleet's notices, and print each once: `python examples/webhook_receiver.py FLEET`."""

import os
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer

from standardwebhooks import Webhook, WebhookVerificationError

from milkrun.client import Client

seen: set[str] = set()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        try:
            notice = Webhook(webhook.secret).verify(body, dict(self.headers))
        except WebhookVerificationError:
            return self.send_error(401)
        if self.headers["webhook-id"] not in seen:
            seen.add(self.headers["webhook-id"])
            print(notice["type"], notice["data"]["order_id"], flush=True)
        self.send_response(204)
        self.end_headers()


fleet_id = sys.argv[1]
address = os.environ.get("MILKRUN_INTAKE", "127.0.0.1:50051")
with HTTPServer(("127.0.0.1", 0), Receiver) as server, Client(address) as client:
    webhook = client.create_webhook(fleet_id, f"http://127.0.0.1:{server.server_port}/notices")
    try:
        print(f"listening as {webhook.id}", flush=True)
        server.serve_forever()
    except KeyboardInterrupt:
        client.delete_webhook(fleet_id, webhook.id)
