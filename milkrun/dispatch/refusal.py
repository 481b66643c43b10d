"""How a handler declines a command."""

from milkrun.model.reasons import Refusal


class Refused(Exception):
    """Raised with the state as it was. The dispatcher turns it into the command's answer."""

    def __init__(self, refusal: Refusal, detail: str) -> None:
        super().__init__(refusal, detail)
        self.refusal = refusal
        self.detail = detail
