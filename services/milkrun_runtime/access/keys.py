"""API keys, and the file that holds their hashes."""

import contextlib
import fcntl
import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

from milkrun.errors import InputError
from milkrun.model import checks

FORMAT = 1
# Beside the keys and not in them, since version 0.1 refuses a key with a field that it lacks.
_WITH_DETAILS = "with_details"
_KEY = re.compile(r"mk_([0-9a-f]{12})_[A-Za-z0-9_-]{43}")


class KeyRole(StrEnum):
    READ = "read"
    ORDERS = "orders"
    DRIVER = "driver"
    ADMIN = "admin"
    SERVICE = "service"


@dataclass(frozen=True, slots=True)
class Grant:
    """What one key allows. `fleets` of None means all, present and future. With `details`, a
    key that only reads also sees personal data."""

    id: str
    sha256: str
    role: KeyRole
    fleets: tuple[str, ...] | None
    vehicle: str = ""
    name: str = ""
    created: str = ""
    details: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch("[0-9a-f]{64}", self.sha256):
            raise InputError("sha256", "is not a SHA-256 in hexadecimal")
        checks.check_text("name", self.name)
        checks.check_text("vehicle", self.vehicle, required=self.role is KeyRole.DRIVER)
        for fleet_id in self.fleets or ():
            checks.check_text("fleet", fleet_id, required=True)
        if self.role is KeyRole.DRIVER and len(self.fleets or ()) != 1:
            raise InputError("fleet", "a driver's key is for exactly one")
        if self.role is not KeyRole.DRIVER and self.vehicle:
            raise InputError("vehicle", "is only for a driver's key")
        if self.details and self.role is not KeyRole.READ:
            raise InputError("details", "is only for a key with the role read")

    def covers(self, fleet_id: str) -> bool:
        return self.fleets is None or fleet_id in self.fleets


def id_of(key: str) -> str | None:
    """The part of a key that is no secret, if the text has a key's form."""
    match = _KEY.fullmatch(key)
    return match and match[1]


def digest(key: str) -> str:
    """A key has 256 random bits, so a slow or salted hash would add nothing."""
    return hashlib.sha256(key.encode()).hexdigest()


def read(path: Path) -> dict[str, Grant]:
    """The grants by id. A file that is missing or damaged is an `InputError`."""
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise ValueError(f"its format is {document['format']}, and this version reads {FORMAT}")
        trusted = list(document.get(_WITH_DETAILS, ()))
        return {each["id"]: _grant(each, each["id"] in trusted) for each in document["keys"]}
    except OSError as error:
        raise InputError(str(path), error.strerror or "cannot be read") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(str(path), f"is not a file of keys: {cause}") from None


def create(
    path: Path,
    role: KeyRole,
    fleets: tuple[str, ...] | None,
    vehicle: str = "",
    name: str = "",
    *,
    details: bool = False,
) -> str:
    """Adds a key to the file, which is made if need be. This is the only sight of the key."""
    key_id = secrets.token_hex(6)
    key = f"mk_{key_id}_{secrets.token_urlsafe(32)}"
    now = datetime.now(UTC).isoformat(timespec="seconds")
    grant = Grant(key_id, digest(key), role, fleets, vehicle, name, now, details)
    with _editing(path) as grants:
        grants[key_id] = grant
    return key


def revoke(path: Path, key_id: str) -> None:
    """Takes the id, or the whole key."""
    read(path)
    with _editing(path) as grants:
        if grants.pop(id_of(key_id) or key_id, None) is None:
            raise InputError("id", f"{path} has no such key")


def _grant(entry: dict[str, object], details: bool) -> Grant:
    fleets = entry["fleets"]
    if not (fleets is None or isinstance(fleets, list)):
        raise ValueError("fleets must be a list, or null for all")
    typed = {
        "role": KeyRole(str(entry["role"])),
        "fleets": None if fleets is None else tuple(fleets),
        "details": details,
    }
    return Grant(**{**entry, **typed})  # type: ignore[arg-type]


def _document(grants: dict[str, Grant]) -> dict[str, object]:
    entries = [asdict(grant) for grant in grants.values()]
    trusted = [entry["id"] for entry in entries if entry.pop("details")]
    return {"format": FORMAT, "keys": entries} | ({_WITH_DETAILS: trusted} if trusted else {})


@contextlib.contextmanager
def _editing(path: Path) -> Iterator[dict[str, Grant]]:
    """Editors take turns by a lock on the folder, and readers see the old file or the new."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        grants = read(path) if path.exists() else {}
        yield grants
        draft = path.with_name(f".{path.name}.new")
        with draft.open("w", encoding="utf-8") as file:
            json.dump(_document(grants), file, indent=2)
            file.write("\n")
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
        os.fsync(folder)
    finally:
        os.close(folder)
