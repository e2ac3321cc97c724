"""Reading what a session file holds besides its raw samples."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from app.events import Event
from app.session.changed_signals import changed_channels, muscles_on, without_calibration, without_fatigue
from app.session.place import PlaceInAppointment
from app.session.review_notes import read_review
from app.setup import Setup, parse_setup
from drivers.files import Recording
from drivers.files.hdf5 import open_hdf5
from drivers.files.session import FORMAT
from dsp.history import COLUMNS, Series


@dataclass(frozen=True)
class Session:
    """A session file's contents, with the code and condition as corrected in review, and without removed events.

    `beginning` is what the analysis had learnt earlier in the appointment.
    """

    setup: Setup
    events: list[Event]
    created: str
    closed_cleanly: bool
    beginning: dict[str, Any] = field(default_factory=dict)
    place: PlaceInAppointment | None = None


def read_session(recording: Recording) -> Session | None:
    """None if the recording is not one of ours. A file that has only its raw samples is still a session."""
    if recording.format != FORMAT:
        return None
    review = read_review(recording.path)
    with open_hdf5(recording.path) as file:
        setup = parse_setup(file["setup"][()].decode(), "The stored setup") if "setup" in file else Setup()
        place = file.attrs.get("appointment")
        events = review.kept(map(Event.from_json, file["events"][:] if "events" in file else []))
        changed = muscles_on(setup, changed_channels(events))
        return Session(
            setup.changed(subject=review.corrected(setup.subject)),
            without_calibration(events, changed),
            str(file.attrs.get("created", "")),
            len(file.get("summary", [0])) > 0,
            without_fatigue(json.loads(file["beginning"][0]), changed) if len(file.get("beginning", [])) else {},
            PlaceInAppointment.model_validate_json(place) if place else None,
        )


class LiveHum(NamedTuple):
    removed_hz: dict[str, float]  # by source
    some_left: bool


def read_live_hum(path: Path) -> LiveHum | None:
    """What the live analysis did about mains hum. None for a file that was cut off, which does not say."""
    with open_hdf5(path) as file:
        summary = json.loads(file["summary"][0]) if len(file.get("summary", [])) else None
    if summary is None:
        return None
    return LiveHum(
        {one["name"]: one["mains_hz"] for one in summary.get("sources", []) if one.get("mains_hz")},
        any(one.get("hum_left_share") for one in summary.get("signal", {}).get("muscles", [])),
    )


def read_epochs(path: Path, source: str) -> Series | None:
    """The epochs that were worked out live."""
    with open_hdf5(path) as file:
        if f"results/{source}" not in file:
            return None
        group = file[f"results/{source}"]
        count = min(len(table) for table in group.values())
        stored, names = group["figures"][:count], list(group.attrs["columns"])
        missing = np.full(stored.shape[:2], np.nan, np.float32)
        table = np.stack([stored[:, :, names.index(name)] if name in names else missing for name in COLUMNS], axis=2)
        return Series(group["end_s"][:count], table, group["rms_maps"][:count], group["tenths_rms"][:count])
