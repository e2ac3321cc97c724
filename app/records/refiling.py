"""Moving the whole of an appointment to another code, so that one visit never belongs to two people."""

from collections.abc import Iterable
from pathlib import Path

from app.appointment.journal import Journal, unfinished_appointments
from app.records.catalogue import catalogue, entry_of
from app.session.review_notes import change_review


def appointment_of(recording: Path) -> str:
    """Its id; empty if the recording was made without one."""
    entry = entry_of(recording.resolve())
    return entry.appointment_id if entry else ""


def others_of_appointment(recording: Path, code: str, folder: Path) -> list[Path]:
    """The other recordings of its appointment that have this code: beside it, in `folder`, or opened lately."""
    if not (appointment := appointment_of(recording)):
        return []
    entries = [entry for place in dict.fromkeys((recording.parent, folder)) for entry in catalogue(place)]
    paths = {entry.path for entry in entries if (entry.appointment_id, entry.subject.code) == (appointment, code)}
    return sorted(paths - {recording.resolve()})


def correct_code(recording: Path, others: Iterable[Path], code: str) -> None:
    """Give the code to `others`, and to the recording's appointment if that was cut off and can still be continued."""
    for path in others:
        change_review(path, lambda notes: notes.changed(code=code))
    for saved in unfinished_appointments():
        if saved.id == appointment_of(recording) and saved.subject.code != code:
            saved.subject = saved.subject.model_copy(update={"code": code})
            saved.setup = saved.setup and saved.setup.changed(subject=saved.subject)
            journal = Journal(saved.id)
            journal.write(saved.model_copy)
            journal.wait()
