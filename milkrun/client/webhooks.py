"""The calls that manage a fleet's webhooks, and what they return."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from milkrun import v1, wire
from milkrun.client.call import ApiCall, each_of, nothing, paged
from milkrun.client.errors import CallError
from milkrun.errors import InputError


class NoticeKind(StrEnum):
    """A notice's `type` is `order.` and one of these."""

    DECIDED = "decided"
    PROMISE_CHANGED = "promise_changed"
    AT_RISK = "at_risk"
    ON_THE_WAY = "on_the_way"
    SERVED = "served"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Webhook:
    """`secret` is empty but in the answer to the call that made it. A list of webhooks counts the
    notices that are `waiting`, and those `set_aside`."""

    id: str
    url: str
    kinds: tuple[NoticeKind, ...]
    with_details: bool = False
    waiting: int = 0
    set_aside: int = 0
    secret: str = field(default="", repr=False)


@dataclass(frozen=True, slots=True)
class QueuedNotice:
    """A notice that has not arrived. `failure` says why the last of its `attempts` failed."""

    id: str
    kind: NoticeKind
    order_id: str
    set_aside: bool = False
    attempts: int = 0
    failure: str = ""


def create_webhook(
    fleet_id: str, url: str, kinds: Iterable[NoticeKind | str] = (), *, with_details: bool = False
) -> ApiCall[Webhook]:
    """Subscribes an address to these kinds of notice, or to all. Keep the answer's `secret`."""
    request = v1.CreateWebhookRequest(
        fleet_id=fleet_id,
        url=url,
        kinds=_numbers(kinds),
        with_details=with_details,
        request_id=uuid.uuid4().hex,
    )
    return ApiCall(request, _webhook)


def webhooks(fleet_id: str) -> ApiCall[list[Webhook]]:
    """A fleet's webhooks, without their secrets."""
    return ApiCall(v1.ListWebhooksRequest(fleet_id=fleet_id), each_of("webhooks", Webhook))


def change_webhook(
    fleet_id: str,
    webhook_id: str,
    *,
    url: str = "",
    kinds: Iterable[NoticeKind | str] = (),
    with_details: bool | None = None,
    new_secret: bool = False,
) -> ApiCall[Webhook]:
    """What is left out stays. After a `new_secret`, the old one signs too for a day."""
    request = v1.ChangeWebhookRequest(
        fleet_id=fleet_id,
        webhook_id=webhook_id,
        url=url,
        kinds=_numbers(kinds),
        with_details=with_details,
        new_secret=new_secret,
        request_id=uuid.uuid4().hex,
    )
    return ApiCall(request, _webhook)


def delete_webhook(fleet_id: str, webhook_id: str) -> ApiCall[None]:
    """Ends a webhook, and drops its notices."""
    return ApiCall(v1.DeleteWebhookRequest(fleet_id=fleet_id, webhook_id=webhook_id), nothing)


def notices(
    fleet_id: str, webhook_id: str, *, set_aside: bool | None = None, limit: int | None = None
) -> ApiCall[list[QueuedNotice]]:
    """A webhook's notices that have not arrived, oldest first. `set_aside` keeps only those whose
    attempts are over or, if false, only those that wait."""
    return paged(
        lambda token: v1.ListNoticesRequest(
            fleet_id=fleet_id, webhook_id=webhook_id, set_aside=set_aside, page_token=token
        ),
        each_of("notices", QueuedNotice),
        limit,
    )


def resend_notices(
    fleet_id: str, webhook_id: str, notice_ids: Iterable[str] | None = None
) -> ApiCall[int]:
    """Tries these notices again at once, or all that have not arrived. Returns how many."""
    # The service takes no ids for all, so an empty list names a notice that cannot exist.
    named = [] if notice_ids is None else list(notice_ids) or [""]
    request = v1.ResendNoticesRequest(fleet_id=fleet_id, webhook_id=webhook_id, notice_ids=named)
    return ApiCall(request, lambda response: int(response.count))


def _numbers(kinds: Iterable[NoticeKind | str]) -> list[v1.NoticeKind.ValueType]:
    numbers = []
    for position, kind in enumerate([kinds] if isinstance(kinds, str) else kinds):
        if kind not in list(NoticeKind):
            cause = f"is {kind!r}, but must be one of {', '.join(NoticeKind)}"
            raise CallError.invalid(InputError(f"kinds[{position}]", cause))
        numbers.append(v1.NoticeKind.Value(f"NOTICE_KIND_{kind.upper()}"))
    return numbers


def _webhook(response: Any) -> Webhook:
    return wire.decode(response.webhook, Webhook)
