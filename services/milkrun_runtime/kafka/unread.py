"""What a reader is given in place of records that it cannot have.

The stand-in is an ordinary record, so it becomes a dead letter and moves the reader's offset on
in the same way as any other record that cannot be used.
"""


class Unread(bytes):
    """A stand-in's value: the bytes that could not be decoded, if there are any.

    `lost` counts the offsets that Kafka no longer has. With `rewinds`, the log has become
    shorter, and offsets that were read before will come again with other records.
    """

    cause: str
    lost: int
    rewinds: bool

    def __new__(
        cls, cause: str, data: bytes = b"", *, lost: int = 0, rewinds: bool = False
    ) -> "Unread":
        made = super().__new__(cls, data)
        made.cause, made.lost, made.rewinds = cause, lost, rewinds
        return made

    @classmethod
    def between(cls, position: int, resumed: int) -> "Unread":
        """For a reader that was at `position`, and has to go on from `resumed`."""
        if resumed > position:
            cause = f"offsets {position} to {resumed - 1} were deleted before they were read"
        else:
            cause = (
                f"the log no longer reaches offset {position}, so it was cut short or made anew; "
                f"reading goes on from offset {resumed}"
            )
        return cls(cause, lost=abs(resumed - position), rewinds=resumed < position)


def rewinds(value: object) -> bool:
    return isinstance(value, Unread) and value.rewinds
