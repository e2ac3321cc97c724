"""People and their visits, as the session files tell them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from app.appointment.continuity import with_warnings
from app.events import AlertingEvent, events_of
from app.records.catalogue import Entry
from app.session.reader import read_session
from app.setup import Setup, Subject
from drivers.files import open_recording


def code_key(code: str) -> str:
    """Codes that differ only in capitals or spaces are the same person's."""
    return "".join(code.casefold().split())


@dataclass(frozen=True)
class Visit:
    """The recordings of one appointment, oldest first. With a `condition`, only those that were made under it."""

    number: int
    recordings: tuple[Entry, ...]
    condition: str = ""

    @property
    def began(self) -> datetime:
        return self.recordings[0].created

    @property
    def duration_s(self) -> float:
        return sum(entry.duration_s for entry in self.recordings)

    @property
    def simulated(self) -> bool:
        return self.recordings[0].simulated

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(entry.subject.condition for entry in self.recordings if entry.subject.condition))

    @property
    def title(self) -> str:
        words = (
            f"Visit {self.number}",
            f"{self.began:%Y-%m-%d}",
            self.condition,
            "simulated" if self.simulated else "",
        )
        return ", ".join(filter(None, words))

    def under(self, condition: str) -> "Visit":
        recordings = tuple(entry for entry in self.recordings if entry.subject.condition == condition)
        return replace(self, recordings=recordings, condition=condition)


@dataclass(frozen=True)
class Person:
    """Everything that is filed under one code. `files` has the copies too, which `visits` counts once."""

    visits: tuple[Visit, ...]
    files: tuple[Entry, ...]

    @property
    def code(self) -> str:
        return self.subject.code.strip()

    @property
    def subject(self) -> Subject:
        """As they were last described."""
        return self.visits[-1].recordings[-1].subject

    @property
    def comparable_visits(self) -> list[Visit]:
        """The real ones, unless all are simulated."""
        return [visit for visit in self.visits if not visit.simulated] or list(self.visits)

    def returning(self) -> tuple[Subject, Setup]:
        """What a return visit begins with: who they are, and their last setup. Not their notes or calibration."""
        with open_recording(self.comparable_visits[-1].recordings[-1].path) as recording:
            session = read_session(recording)
        assert session is not None
        setup = with_warnings(session.setup, events_of(AlertingEvent, session.events))
        return self.subject.model_copy(update={"condition": "", "notes": ""}), setup.without_person()


def people(entries: Iterable[Entry]) -> list[Person]:
    """Those seen most recently come first. A recording without a code is nobody's."""
    by_code: dict[str, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: (entry.created, entry.start_s)):
        if key := code_key(entry.subject.code):
            by_code.setdefault(key, []).append(entry)
    found = [Person(_visits(files), tuple(files)) for files in by_code.values()]
    return sorted(found, key=lambda person: person.visits[-1].began, reverse=True)


def _visits(files: list[Entry]) -> tuple[Visit, ...]:
    """Files that name no appointment are one visit if they are of one day. Simulated ones never join real ones."""
    originals = {entry.fingerprint: entry for entry in files}
    groups: dict[tuple[object, bool], list[Entry]] = {}
    for entry in originals.values():
        groups.setdefault((entry.appointment_id or entry.created.date(), entry.simulated), []).append(entry)
    return tuple(Visit(number, tuple(group)) for number, group in enumerate(groups.values(), 1))
