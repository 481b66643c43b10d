"""The limits on what a driver may say of a stop."""

from milkrun.dispatch.events import StopOutcome
from milkrun.model.checks import check_length, check_text
from milkrun.model.details import check_details

MAX_PHOTOS = 16


def check_outcome(field: str, outcome: StopOutcome | None) -> None:
    """Its texts together have the limit of one set of details. No error quotes them."""
    if outcome is None:
        return
    check_text(f"{field}.reason", outcome.reason)
    check_length(f"{field}.photos", outcome.photos, MAX_PHOTOS)
    texts = [(name, getattr(outcome, name)) for name in ("received_by", "note", "signature")]
    texts += [(f"photos[{position}]", link) for position, link in enumerate(outcome.photos)]
    check_details(field, tuple(texts))
