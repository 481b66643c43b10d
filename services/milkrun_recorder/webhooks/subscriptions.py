"""The calls of WebhookService, apart from gRPC. Any copy of the recorder can answer them."""

import base64
import secrets
import threading
import time
from collections.abc import Sequence

import grpc

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_recorder import following
from milkrun_recorder.database import Database
from milkrun_recorder.webhook_tables import NoticeState
from milkrun_recorder.webhooks.backup import cursors_in, is_behind
from milkrun_recorder.webhooks.notices import KINDS, notice_id, sequence_of
from milkrun_recorder.webhooks.outbox import Outbox
from milkrun_recorder.webhooks.settings import ListedAddresses
from milkrun_recorder.webhooks.topic import WebhookKey, WebhookTopic
from milkrun_runtime.redis.views import not_found

MAX_WEBHOOKS = 16
PAGE = 1_000
# A repeat of a call whose answer was lost must get the secret, but nobody may ask for it later.
SHOWN_SECONDS = 600
_SAVING_SECONDS = 10
_ALL_KINDS = sorted(set(KINDS.values()))


class WebhookSubscriptions:
    """Every method blocks."""

    def __init__(
        self, database: Database, topic: WebhookTopic, outbox: Outbox, addresses: ListedAddresses
    ) -> None:
        self._database = database
        self._topic = topic
        self._outbox = outbox
        self._addresses = addresses
        self._changing = threading.Lock()

    def CreateWebhook(self, request: v1.CreateWebhookRequest) -> v1.CreateWebhookResponse:
        now = time.time()
        checks.check_text("request_id", request.request_id)
        self._addresses.checked(request.url)
        webhook = v1.Webhook(
            id=f"wh_{secrets.token_hex(8)}",
            url=request.url,
            kinds=_kinds(request.kinds) or _ALL_KINDS,
            with_details=request.with_details,
            secret=_new_secret(),
        )
        with self._changing:
            others = self._of_fleet(request.fleet_id).values()
            for each in others:
                if request.request_id and each.request_id == request.request_id:
                    return v1.CreateWebhookResponse(webhook=_shown(each, request.request_id))
            if len(others) >= MAX_WEBHOOKS:
                cause = f"the fleet has {MAX_WEBHOOKS} webhooks, which is the limit"
                raise CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, cause)
            with self._database.reading() as connection:
                start = sequence_of(following.last_cursor(connection, request.fleet_id))
            self._write(
                v1.StoredWebhook(
                    fleet_id=request.fleet_id,
                    webhook=webhook,
                    created=now,
                    start=start,
                    request_id=request.request_id,
                    secret_made=now,
                    secret_request=request.request_id,
                )
            )
        return v1.CreateWebhookResponse(webhook=webhook)

    def ListWebhooks(self, request: v1.ListWebhooksRequest) -> v1.ListWebhooksResponse:
        found = self._of_fleet(request.fleet_id, restored=True).values()
        listed = [_shown(each) for each in sorted(found, key=lambda each: each.created)]
        for webhook in listed:
            counts = self._outbox.counts(webhook.id)
            webhook.waiting = counts.get(NoticeState.WAITING, 0)
            webhook.set_aside = counts.get(NoticeState.SET_ASIDE, 0)
        return v1.ListWebhooksResponse(webhooks=listed)

    def ChangeWebhook(self, request: v1.ChangeWebhookRequest) -> v1.ChangeWebhookResponse:
        checks.check_text("request_id", request.request_id)
        if request.url:
            self._addresses.checked(request.url)
        with self._changing:
            stored = v1.StoredWebhook()
            stored.CopyFrom(self._named(request.fleet_id, request.webhook_id))
            webhook = stored.webhook
            webhook.url = request.url or webhook.url
            webhook.kinds[:] = _kinds(request.kinds) or list(webhook.kinds)
            if request.HasField("with_details"):
                webhook.with_details = request.with_details
            repeated = request.request_id and request.request_id == stored.secret_request
            if renewing := request.new_secret and not repeated:
                stored.previous_secret, webhook.secret = webhook.secret, _new_secret()
                stored.secret_made, stored.secret_request = time.time(), request.request_id
            self._write(stored)
        asked = request.request_id if request.new_secret else ""
        return v1.ChangeWebhookResponse(webhook=webhook if renewing else _shown(stored, asked))

    def DeleteWebhook(self, request: v1.DeleteWebhookRequest) -> v1.DeleteWebhookResponse:
        checks.check_text("webhook_id", request.webhook_id, required=True)
        with self._changing:
            if request.webhook_id in self._of_fleet(request.fleet_id):
                self._topic.write([(WebhookKey(request.fleet_id, request.webhook_id), None)])
                self._topic.catch_up()
        return v1.DeleteWebhookResponse()

    def ListNotices(self, request: v1.ListNoticesRequest) -> v1.ListNoticesResponse:
        checks.check_count("page_size", request.page_size, PAGE)
        checks.check_text("page_token", request.page_token)
        self._named(request.fleet_id, request.webhook_id, restored=True)
        set_aside = request.set_aside if request.HasField("set_aside") else None
        size = request.page_size or PAGE
        found = self._outbox.page(request.webhook_id, set_aside, request.page_token, size + 1)
        return v1.ListNoticesResponse(
            notices=[each.notice for each in found[:size]],
            next_page_token=found[size - 1].data.sequence if len(found) > size else "",
        )

    def ResendNotices(self, request: v1.ResendNoticesRequest) -> v1.ResendNoticesResponse:
        checks.check_length("notice_ids", request.notice_ids, PAGE)
        for position, each in enumerate(request.notice_ids):
            checks.check_text(f"notice_ids[{position}]", each)
        self._named(request.fleet_id, request.webhook_id, restored=True)
        prefix = notice_id(request.webhook_id, "")
        named = [each.removeprefix(prefix) for each in request.notice_ids]
        count = self._outbox.resend(request.webhook_id, named or None)
        deadline = time.monotonic() + _SAVING_SECONDS
        while self._outbox.is_resending(request.webhook_id):
            if time.monotonic() > deadline:
                cause = (
                    "Kafka has not confirmed it; the notices may still be sent, so repeat the call"
                )
                raise CallError(grpc.StatusCode.UNAVAILABLE, cause)
            time.sleep(0.1)
        return v1.ResendNoticesResponse(count=count)

    def _of_fleet(self, fleet_id: str, restored: bool = False) -> dict[str, v1.StoredWebhook]:
        """Those of a deleted fleet are left out: a new fleet of that id does not inherit them.

        `restored` is for a call that reads notices, which an emptied database would hide.
        """
        checks.check_text("fleet_id", fleet_id, required=True)
        known, present = self._topic.catch_up(), cursors_in(self._database)
        ended = {name for name, cursor in present.items() if cursor.ended}
        found = {
            name: each
            for name, each in known.webhooks.items()
            if each.fleet_id == fleet_id and name not in ended
        }
        if restored and any(n in known.saved and is_behind(n, known, present) for n in found):
            raise CallError(grpc.StatusCode.UNAVAILABLE, "the notices are being restored")
        return found

    def _named(self, fleet_id: str, webhook_id: str, restored: bool = False) -> v1.StoredWebhook:
        checks.check_text("webhook_id", webhook_id, required=True)
        if (stored := self._of_fleet(fleet_id, restored).get(webhook_id)) is None:
            raise not_found("webhook", webhook_id)
        return stored

    def _write(self, stored: v1.StoredWebhook) -> None:
        key = WebhookKey(stored.fleet_id, stored.webhook.id)
        self._topic.write([(key, stored.SerializeToString())])
        self._topic.catch_up()


def _kinds(kinds: Sequence[v1.NoticeKind.ValueType]) -> list[v1.NoticeKind.ValueType]:
    for position, kind in enumerate(kinds):
        if kind not in _ALL_KINDS:
            raise InputError(f"kinds[{position}]", f"is {kind}, which is no NoticeKind")
    return sorted(set(kinds))


def _new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def _shown(stored: v1.StoredWebhook, request_id: str = "") -> v1.Webhook:
    """With its secret only for a prompt repeat of the call that made the secret."""
    webhook = v1.Webhook()
    webhook.CopyFrom(stored.webhook)
    prompt = time.time() < stored.secret_made + SHOWN_SECONDS
    if not (request_id and request_id == stored.secret_request and prompt):
        webhook.secret = ""
    return webhook
