"""Reading what a session file holds besides its raw samples."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from app.events import Event
from app.session.review_notes import read_review
from app.setup import Setup, parse_setup
from drivers.files import Recording
from drivers.files.session import FORMAT
from dsp.history import COLUMNS, Series


@dataclass(frozen=True)
class Session:
    """A session file's contents, with the code and condition as corrected in review, and without removed events."""

    setup: Setup
    events: list[Event]
    created: str
    closed_cleanly: bool


def read_session(recording: Recording) -> Session | None:
    """None if the recording is not one of ours. A file that has only its raw samples is still a session."""
    if recording.format != FORMAT:
        return None
    with h5py.File(recording.path, "r", locking=False) as file:
        setup = parse_setup(file["setup"][()].decode(), "The stored setup") if "setup" in file else Setup()
        events = [Event.from_json(text) for text in file["events"][:]] if "events" in file else []
        created, closed_cleanly = str(file.attrs.get("created", "")), len(file.get("summary", [0])) > 0
    review = read_review(recording.path)
    return Session(setup.changed(subject=review.corrected(setup.subject)), review.kept(events), created, closed_cleanly)


def read_epochs(path: Path, source: str) -> Series | None:
    """The epochs that were worked out live."""
    with h5py.File(path, "r", locking=False) as file:
        if f"results/{source}" not in file:
            return None
        group = file[f"results/{source}"]
        count = min(len(table) for table in group.values())
        stored, names = group["figures"][:count], list(group.attrs["columns"])
        missing = np.full(stored.shape[:2], np.nan, np.float32)
        table = np.stack([stored[:, :, names.index(name)] if name in names else missing for name in COLUMNS], axis=2)
        return Series(group["end_s"][:count], table, group["rms_maps"][:count], group["tenths_rms"][:count])
