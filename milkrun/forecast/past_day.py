"""What the forecast learns from."""

from dataclasses import dataclass

from milkrun.model import Order


@dataclass(frozen=True, slots=True)
class PastDay:
    """The orders that came for one day, refused ones too. Monday is `weekday` 0.

    Times are seconds from that day's own start, and `released` is when each order became known.
    """

    orders: tuple[Order, ...]
    weekday: int | None = None
