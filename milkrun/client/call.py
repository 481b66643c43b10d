"""One call of a client, apart from how it is sent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from milkrun import wire
from milkrun.client.requests import Request

Result = TypeVar("Result")


def nothing(response: Any) -> None:
    return None


@dataclass(frozen=True, slots=True)
class ApiCall(Generic[Result]):
    """The request's type names the method. Every call is safe to repeat.

    For a `streamed` answer, `read` takes the list of all its messages. If `following` gives a
    further call for a response, such as the next page, the result is that call's.
    """

    request: Request
    read: Callable[[Any], Result]
    following: Callable[[Any], ApiCall[Result] | None] = nothing
    streamed: bool = False

    @property
    def method(self) -> str:
        message = self.request if isinstance(self.request, Message) else self.request.message
        return type(message).__name__.removesuffix("Request")


def each_of(field: str, kind: type[Result]) -> Callable[[Any], list[Result]]:
    return lambda response: [wire.decode(item, kind) for item in getattr(response, field)]


def paged(
    request_for: Callable[[str], Request],
    read: Callable[[Any], list[Result]],
    limit: int | None = None,
) -> ApiCall[list[Result]]:
    """All the pages, or as many as hold `limit` items. `request_for` takes a page's token."""
    found: list[Result] = []

    def add(page: Any) -> list[Result]:
        found.extend(read(page))
        return found if limit is None else found[:limit]

    def following(page: Any) -> ApiCall[list[Result]] | None:
        more = page.next_page_token and (limit is None or len(found) < limit)
        return ApiCall(request_for(page.next_page_token), add, following) if more else None

    return ApiCall(request_for(""), add, following)
