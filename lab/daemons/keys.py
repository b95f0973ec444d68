"""Signing keys for the lab. Each is made from its ID, so every host has the same."""

import hashlib
from pathlib import Path

from lab.daemons.vrrp_xdp import Json


def secret(key_id: int) -> bytes:
    return hashlib.sha256(f"lab key {key_id}".encode()).digest()


def private_file(file: Path, text: str) -> Path:
    file.touch(0o600)
    file.write_text(text + "\n")
    return file


def signing(directory: Path, *key_ids: int, **keys: object) -> Json:
    """Writes the keys' files, and returns a value for `auth`. The first key signs."""
    key_ids = key_ids or (1,)
    entries = [
        {"id": n, "file": private_file(directory / f"{n}.key", f"hex:{secret(n).hex()}")}
        for n in key_ids
    ]
    return {"keys": entries, "active_key": key_ids[0], **keys}
