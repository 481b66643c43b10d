"""Redis clients with the deployment's password and TLS. They give bytes, and time out."""

from typing import Any

import redis
import redis.asyncio

from milkrun_runtime.settings import Settings


def connect(settings: Settings, **overrides: Any) -> redis.Redis:
    return redis.Redis.from_url(settings.redis, **{**_options(settings), **overrides})


def connect_async(settings: Settings, **overrides: Any) -> redis.asyncio.Redis:
    return redis.asyncio.Redis.from_url(settings.redis, **{**_options(settings), **overrides})


def _options(settings: Settings) -> dict[str, Any]:
    given = {
        "username": settings.redis_username,
        "password": settings.redis_password,
        "ssl_ca_certs": settings.redis_ca_file,
        "ssl_certfile": settings.redis_cert_file,
        "ssl_keyfile": settings.redis_key_file,
    }
    timeouts = {"socket_connect_timeout": 2, "socket_timeout": 5}
    return {**timeouts, **{name: value for name, value in given.items() if value}}
