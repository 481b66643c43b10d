"""Requests and answers in the JSON format of VROOM (Julien Coupey)."""

from milkrun.formats.vroom.answers import answer, read_answer, refusal
from milkrun.formats.vroom.document import DocumentReader, with_large_matrices
from milkrun.formats.vroom.effort import with_every_task_tried
from milkrun.formats.vroom.parser import parse
from milkrun.formats.vroom.planning import answered, planned
from milkrun.formats.vroom.request import Request, RequestError, is_request

__all__ = [
    "DocumentReader",
    "Request",
    "RequestError",
    "answer",
    "answered",
    "is_request",
    "parse",
    "planned",
    "read_answer",
    "refusal",
    "with_every_task_tried",
    "with_large_matrices",
]
