"""Files used lately, and the recordings that were cut off. This is a convenience, so it never fails."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Literal

from app.folders import state_folder

Listing = Literal["recent", "unfinished", "setups", "protocols"]


def _entry(listing: Listing, recording: Path) -> Path:
    # A file for each entry, so that two running copies of myowatch cannot undo each other's.
    return state_folder() / listing / hashlib.sha1(bytes(recording.absolute())).hexdigest()


def remember(listing: Listing, recording: Path) -> None:
    with suppress(OSError, UnicodeError):
        entry = _entry(listing, recording)
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.write_text(str(recording.absolute()), "utf-8")


def forget(listing: Listing, recording: Path) -> None:
    with suppress(OSError):
        _entry(listing, recording).unlink()


def remembered(listing: Listing, most: int = 12) -> list[Path]:
    """Those that still exist, newest first."""
    with suppress(OSError, ValueError):
        entries = sorted((state_folder() / listing).iterdir(), key=lambda entry: -entry.stat().st_mtime_ns)
        return [path for entry in entries[: 4 * most] if (path := Path(entry.read_text("utf-8"))).is_file()][:most]
    return []
