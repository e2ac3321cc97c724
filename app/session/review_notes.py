"""What the user decided in review. It is kept in a small file beside the recording, which is never changed."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w
from pydantic import Field

from app.errors import UserError
from app.events import Event
from app.toml_files import parse_model, read_text
from dsp.settings import Settings


class _Rejection(Settings):
    muscle: str
    start_s: float
    rejected: bool


class _Notes(Settings):
    format_version: int = Field(1, le=1)
    excluded_s: tuple[tuple[float, float], ...] = ()
    m_wave_trials: tuple[_Rejection, ...] = ()


def _file_for(recording: Path) -> Path:
    return recording.with_name(recording.name + ".review.toml")


def read_review_notes(recording: Path) -> list[Event]:
    path = _file_for(recording)
    notes = parse_model(read_text(path), _Notes, path.name) if path.is_file() else _Notes()
    return [
        *(Event(start_s, "exclusion", {"end_s": end_s}) for start_s, end_s in notes.excluded_s),
        *(Event(trial.start_s, "rejection", trial.model_dump()) for trial in notes.m_wave_trials),
    ]


def write_review_notes(recording: Path, events: Sequence[Event]) -> None:
    path = _file_for(recording)
    notes = _Notes(
        excluded_s=tuple((event.time_s, event.details["end_s"]) for event in events if event.kind == "exclusion"),
        m_wave_trials=tuple(_Rejection(**event.details) for event in events if event.kind == "rejection"),
    )
    try:
        path.write_text(tomli_w.dumps(notes.model_dump()), "utf-8")
    except OSError as error:
        raise UserError(f"Cannot save {path}: {error.strerror}. Copy the recording to a folder of your own.") from error
