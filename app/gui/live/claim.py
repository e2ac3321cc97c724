"""Which appointments are in progress in another running myowatch. They look cut off, but are not."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile

from app.folders import journal_folder, state_folder

if TYPE_CHECKING:
    from app.appointment.journal import SavedAppointment


class Claim:
    """A window's hold on its appointment. It lapses by itself if myowatch is killed."""

    def __init__(self, appointment_id: str) -> None:
        folder = state_folder() / "claims"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self._lock = QLockFile(str(folder / f"{appointment_id}.lock"))
        # However old it is, it holds for as long as its process lives.
        self._lock.setStaleLockTime(0)
        self.refused = not self._lock.tryLock(0) and self._lock.error() == QLockFile.LockError.LockFailedError

    def release(self) -> None:
        self._lock.unlock()


def is_claimed(appointment_id: str) -> bool:
    (claim := Claim(appointment_id)).release()
    return claim.refused


def saved_appointments() -> list[SavedAppointment]:
    """Mostly there are none, and the window then opens without loading all that it takes to read one."""
    if not any(journal_folder().glob("*.json")):
        return []
    from app.appointment.journal import unfinished_appointments

    return unfinished_appointments()


def open_elsewhere(own_id: str = "") -> list[SavedAppointment]:
    return [saved for saved in saved_appointments() if saved.id != own_id and is_claimed(saved.id)]
