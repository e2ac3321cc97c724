"""An appointment on disk, so that it can be continued after a crash."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from pydantic import BaseModel, Field

from app.appointment.continuity import Continuity
from app.appointment.filing import WRITTEN, Filing
from app.appointment.protocol_progress import SavedProtocol
from app.atomic import write_atomically
from app.folders import journal_folder
from app.live.pending_warnings import OpenWarnings
from app.setup import Setup, Subject
from app.wording import plural

log = logging.getLogger(__name__)

# Electrodes do not stay on overnight, so an older calibration must not be offered.
CONTINUE_WITHIN_S = 12 * 3600


class SavedAppointment(BaseModel):
    """`time_s` was the appointment's time at `saved_at`, which is by the computer's clock."""

    id: str
    began: str
    subject: Subject
    setup: Setup | None = None
    saved_at: float = Field(default_factory=time.time)
    time_s: float = 0.0
    continuity: Continuity = Continuity()
    filing: Filing = Filing()
    warnings: OpenWarnings = OpenWarnings()
    protocol: SavedProtocol | None = None
    protocols_started: int = 0

    @property
    def who(self) -> str:
        return who(self.subject)

    def progress(self) -> list[str]:
        """How far it has come, in a few words each."""
        found = ["calibrated"] if self.continuity.calibrated else []
        if self.filing.recordings:
            found.append(plural(len(self.filing.recordings), "recording"))
        if self.protocol:
            found.append(f"{self.protocol.plan.name}, with {self.protocol.trials_left()} to do")
        return found

    def lost_by_finishing(self) -> str:
        """In words; empty if nothing would be."""
        losses = {
            "its calibration": self.continuity.calibrated,
            "the place in its protocol": self.protocol is not None,
            "the notes and ratings that no recording holds yet": any(one.kind in WRITTEN for one in self.filing.held),
        }
        return " or ".join(loss for loss, holds in losses.items() if holds)


def who(subject: Subject) -> str:
    return subject.code or "a person without a code"


class Journal:
    """One appointment's file. It is written on a thread of its own, so that a slow disk never holds the window up."""

    def __init__(self, appointment_id: str) -> None:
        self._path = journal_folder() / f"{appointment_id}.json"
        self._writer = ThreadPoolExecutor(1, "myowatch-journal")
        self._writing: Future[None] | None = None

    @property
    def busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def write(self, make: Callable[[], SavedAppointment]) -> None:
        """`make` is called on the journal's thread."""
        self._writing = self._writer.submit(self._write, make)

    def wait(self) -> None:
        if self._writing:
            self._writing.result()

    def delete(self) -> None:
        self.wait()
        with suppress(OSError):
            self._path.unlink()

    def _write(self, make: Callable[[], SavedAppointment]) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, make().model_dump_json())
        except Exception:
            log.exception("The appointment could not be saved")


def unfinished_appointments() -> list[SavedAppointment]:
    """Those that can be continued, newest first. Older ones, and any that cannot be read, are cleared away."""
    found = []
    for path in journal_folder().glob("*.json"):
        with suppress(OSError):
            try:
                saved = SavedAppointment.model_validate_json(path.read_bytes())
            except ValueError as error:
                log.warning("%s cannot be read: %s", path, error)
                saved = None
            if saved and time.time() - saved.saved_at < CONTINUE_WITHIN_S:
                found.append(saved)
            else:
                path.unlink()
    return sorted(found, key=lambda saved: -saved.saved_at)
