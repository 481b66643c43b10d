"""List the records that the services set aside, or send them again.

Kafka is found through the MILKRUN_* variables, as for a service.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from milkrun.errors import InputError

if TYPE_CHECKING:
    from milkrun_runtime.settings import Settings


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="print each letter as a line of JSON")
    resend = actions.add_parser("resend", help="send letters to their topics again")
    resend.add_argument("ids", nargs="+", metavar="ID", help="an id as `list` prints it")
    resend.add_argument(
        "--value", type=Path, metavar="FILE", help="send this corrected record in its place"
    )


def run(arguments: Namespace) -> None:
    from kafka.errors import KafkaError

    from milkrun_runtime.errors import StartError
    from milkrun_runtime.settings import Settings, from_environment

    settings = from_environment(Settings)
    try:
        if arguments.action == "list":
            _list(settings)
        else:
            _resend(settings, arguments.ids, arguments.value)
    except KafkaError as error:
        raise StartError(f"Cannot use Kafka at {settings.kafka}: {error}") from error


def _list(settings: "Settings") -> None:
    import base64
    import json
    from datetime import UTC, datetime

    from milkrun_runtime.kafka.dead_letters import name_of, read_letters

    for letter in read_letters(settings):
        try:
            content = {"value": letter.value.decode()}
        except UnicodeDecodeError:
            content = {"value_base64": base64.b64encode(letter.value).decode()}
        entry = {
            "id": name_of(letter),
            "time": datetime.fromtimestamp(letter.time, UTC).isoformat(timespec="seconds"),
            "service": letter.service,
            "cause": letter.cause,
            "key": letter.key.decode(errors="backslashreplace"),
            "truncated": letter.truncated,
        }
        print(json.dumps({**entry, **content}))


def _resend(settings: "Settings", ids: list[str], file: Path | None) -> None:
    from milkrun_runtime.kafka.dead_letters import resend

    if file and len(ids) > 1:
        raise InputError("--value", "corrects one letter, but several were named")
    if file and not file.is_file():
        raise InputError("--value", f"there is no file {file}")
    resend(settings, ids, file.read_bytes() if file else None)
    print(f"Sent {len(set(ids))} again")
