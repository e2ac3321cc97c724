"""The session files on disk, and whose they are. The files are the truth: the cache only saves opening them again."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from app import __version__
from app.atomic import write_atomically
from app.errors import UserError
from app.folders import cache_folder
from app.session.recent import remembered
from app.session.review_notes import review_file
from app.setup import Subject
from app.wording import clock
from drivers.source import SourceError

log = logging.getLogger(__name__)

SESSION_SUFFIXES = (".h5", ".hdf5")
_ALL = 100_000
Cached = TypeVar("Cached", bound=BaseModel)


class Entry(BaseModel, frozen=True):
    """What a list needs to know of a session file. `subject` is as corrected in review."""

    path: Path
    subject: Subject
    created: datetime
    duration_s: float
    setup_name: str
    simulated: bool
    appointment_id: str = ""
    start_s: float = 0.0

    @property
    def fingerprint(self) -> tuple[object, ...]:
        """The same for the copies of a file."""
        return self.created, self.appointment_id, self.start_s, self.duration_s, self.subject

    def describe(self) -> str:
        about = (self.subject.condition, self.subject.task, self.setup_name, "simulated" if self.simulated else "")
        return " · ".join(filter(None, (clock(self.duration_s), *about)))


def catalogue(folder: Path) -> list[Entry]:
    """Every session in the folder and below, and those that were made or opened elsewhere. Newest first."""
    elsewhere = [path for path in remembered("recent", _ALL) if path.suffix.lower() in SESSION_SUFFIXES]
    paths = dict.fromkeys(path.resolve() for path in (*_session_files(folder), *elsewhere))
    entries = [entry for path in paths if (entry := entry_of(path))]
    return sorted(entries, key=lambda entry: (entry.created, entry.start_s), reverse=True)


def entry_of(path: Path) -> Entry | None:
    """None for a file that is not a session, or cannot be read."""
    if known := recall(path, Entry):
        return known
    from app.session.reader import read_session
    from drivers.files.recording import FileOptions
    from drivers.files.session import read, recognises

    try:
        state = state_of(path)
        with path.open("rb") as file:
            if not recognises(path, file.read(8)):
                return None
        with read(path, FileOptions()) as recording:
            session, streams = read_session(recording), recording.streams
            assert session is not None
            place = {"appointment_id": session.place.id, "start_s": session.place.start_s} if session.place else {}
            entry = Entry(
                path=path,
                subject=session.setup.subject,
                created=_moment(session.created, path),
                duration_s=max((stream.start_s + stream.duration_s for stream in streams), default=0),
                setup_name=session.setup.name,
                simulated=any(stream.info.simulated for stream in streams),
                **place,
            )
    except (OSError, KeyError, ValueError, RuntimeError, UserError, SourceError) as error:
        log.warning("%s is left out of the records: %s", path, error)
        return None
    keep(path, entry, state)
    return entry


def state_of(path: Path) -> str:
    """It changes whenever the recording, its corrections or myowatch itself does."""
    files = [file.stat() for file in (path, review_file(path)) if file.exists()]
    return f"{__version__} {[(file.st_size, file.st_mtime_ns, file.st_ino) for file in files]}"


def recall(path: Path, kind: type[Cached]) -> Cached | None:
    with suppress(OSError, ValueError):
        state, _, content = _cache_file(path, kind.__name__).read_text("utf-8").partition("\n")
        if state == state_of(path):
            return kind.model_validate_json(content)
    return None


def keep(path: Path, found: BaseModel, state: str) -> None:
    """`state` must have been taken before the recording was read."""
    with suppress(OSError, ValueError):
        cache_file = _cache_file(path, type(found).__name__)
        cache_file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(cache_file, f"{state}\n{found.model_dump_json()}")


def drop_from_cache(path: Path) -> None:
    pattern = _cache_file(path, "*")
    for cache_file in pattern.parent.glob(pattern.name):
        cache_file.unlink(missing_ok=True)


def _cache_file(path: Path, kind: str) -> Path:
    return cache_folder() / "records" / f"{hashlib.sha1(bytes(path.resolve())).hexdigest()}.{kind}"


def _session_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if name.lower().endswith(SESSION_SUFFIXES) and not name.startswith("."):
                yield Path(parent, name)


def _moment(created: str, path: Path) -> datetime:
    """On the clock of the place where it was recorded."""
    try:
        moment = datetime.fromisoformat(created)
    except ValueError:
        moment = datetime.fromtimestamp(path.stat().st_mtime)
    return moment if moment.tzinfo else moment.astimezone()
