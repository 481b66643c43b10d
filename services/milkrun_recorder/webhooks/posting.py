"""One attempt: a signed POST to a listed address."""

import os
import ssl
import time
from datetime import UTC, datetime
from http import HTTPStatus

import aiohttp
from standardwebhooks import Webhook

from milkrun import v1
from milkrun.errors import InputError
from milkrun_recorder.webhooks.notices import body_of
from milkrun_recorder.webhooks.outbox import WebhookAttempt
from milkrun_recorder.webhooks.settings import ListedAddresses, WebhookSettings

OLD_SECRET_SECONDS = 86_400
_LONGEST_PAUSE = 3_600


class Poster:
    """For one event loop. No failure quotes the address or the answer, as either may be secret."""

    def __init__(self, settings: WebhookSettings) -> None:
        self._addresses = ListedAddresses(settings.webhook_addresses)
        self._timeout = settings.webhook_timeout
        self._session = aiohttp.ClientSession(
            # With a limit on connections, slow receivers could take them all.
            connector=aiohttp.TCPConnector(limit=0, ssl=ssl.create_default_context()),
            # One fleet's receiver must not get the cookies that another's has set.
            cookie_jar=aiohttp.DummyCookieJar(),
            # Neither HTTP_PROXY nor .netrc has a say in where a notice goes.
            trust_env=False,
            timeout=aiohttp.ClientTimeout(total=self._timeout),
            headers={"User-Agent": "milkrun", "Content-Type": "application/json"},
        )

    async def post(self, webhook: v1.StoredWebhook, notice: v1.StoredNotice) -> WebhookAttempt:
        body = body_of(notice)
        headers = _signed(webhook, notice.notice.id, body)
        try:
            # Checked each time, since the operator may have taken the address off the list.
            url = self._addresses.checked(webhook.webhook.url)
            posting = self._session.post(url, data=body, headers=headers, allow_redirects=False)
            async with posting as response:
                return _judged(response)
        except InputError as error:
            return WebhookAttempt(str(error))
        except TimeoutError:
            return WebhookAttempt(f"no answer within {self._timeout:g} s")
        except aiohttp.ClientSSLError:
            return WebhookAttempt("TLS failed: check the receiver's certificate")
        except aiohttp.ClientConnectorDNSError:
            return WebhookAttempt("the host name is unknown")
        except aiohttp.ClientConnectorError as error:
            return WebhookAttempt(f"cannot connect: {os.strerror(error.errno or 0)}")
        except (aiohttp.ClientError, OSError):
            return WebhookAttempt("the connection ended with no answer in HTTP")

    async def close(self) -> None:
        await self._session.close()


def _signed(webhook: v1.StoredWebhook, notice_id: str, body: bytes) -> dict[str, str]:
    now = int(time.time())
    keys = [webhook.webhook.secret]
    if webhook.previous_secret and now < webhook.secret_made + OLD_SECRET_SECONDS:
        keys.append(webhook.previous_secret)
    moment = datetime.fromtimestamp(now, UTC)
    signatures = (Webhook(key).sign(notice_id, moment, body.decode()) for key in keys)
    return {
        "webhook-id": notice_id,
        "webhook-timestamp": str(now),
        "webhook-signature": " ".join(signatures),
    }


def _judged(response: aiohttp.ClientResponse) -> WebhookAttempt:
    status = response.status
    if 200 <= status < 300:
        return WebhookAttempt()
    asked = response.headers.get("Retry-After", "")
    pause = min(float(asked), _LONGEST_PAUSE) if asked.isascii() and asked.isdigit() else 0.0
    remark = ", and redirects are not followed" if 300 <= status < 400 else ""
    return WebhookAttempt(f"HTTP {status}{remark}", status == HTTPStatus.GONE, pause)
