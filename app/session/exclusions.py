"""Spans excluded in review. They are kept in a small file beside the recording, which is never changed."""

from pathlib import Path

import tomli_w
from pydantic import Field

from app.errors import UserError
from app.events import Event
from app.toml_files import parse_model, read_text
from dsp.settings import Settings


class _Review(Settings):
    format_version: int = Field(1, le=1)
    excluded_s: tuple[tuple[float, float], ...] = ()


def exclusions_file(recording: Path) -> Path:
    return recording.with_name(recording.name + ".review.toml")


def read_exclusions(recording: Path) -> list[Event]:
    path = exclusions_file(recording)
    spans = parse_model(read_text(path), _Review, path.name).excluded_s if path.is_file() else ()
    return [Event(start_s, "exclusion", {"end_s": end_s}) for start_s, end_s in spans]


def write_exclusions(recording: Path, spans_s: list[tuple[float, float]]) -> None:
    path = exclusions_file(recording)
    try:
        path.write_text(tomli_w.dumps(_Review(excluded_s=tuple(spans_s)).model_dump()), "utf-8")
    except OSError as error:
        raise UserError(f"Cannot save {path}: {error.strerror}. Copy the recording to a folder of your own.") from error
