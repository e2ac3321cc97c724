"""What the user decided in review. It is kept in a small file beside the recording, which is never changed."""

import shutil
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, field_validator

from app.atomic import write_atomically
from app.errors import UserError
from app.events import Event, ExclusionEvent, RejectionEvent, events_of
from app.session.naming import unused
from app.setup import Setup, Subject
from app.toml_files import parse_model, read_text
from dsp.settings import Settings

FORMAT_VERSION = 2
# A review file may come from anywhere, so it is not believed when it calls another kind of file a video.
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".avi", ".webm", ".mts", ".m2ts", ".mpg", ".mpeg", ".wmv")
_VERSION_1_KEYS = {"excluded_s", "m_wave_trials"}
_AT_A_TIME = ("excluded_s", "m_wave_trials", "added_events", "removed_events")
_changing = threading.Lock()


class _Rejection(Settings):
    muscle: str
    start_s: float
    rejected: bool


class Video(Settings):
    """A video whose first frame is at `offset_s`. A relative path starts from the recording's folder.

    `stills_s` are the moments, in the video's own time, that are offered for a report. In a workbook it was lined up
    with one `sheet`; without one it holds for all.
    """

    path: str = Field(min_length=1)
    offset_s: float = 0.0
    stills_s: tuple[float, ...] = ()
    sheet: str = ""


class LoadChoices(Settings):
    """What loads are measured with, as `--mvc`, `--rest`, `--task` and `--pair` say on the command line.

    A relative path starts from the recording's folder.
    """

    mvc_file: str = ""
    rest_file: str = ""
    tasks: tuple[str, ...] = ()
    pairs: tuple[tuple[str, str], ...] = ()
    more_mvc_files: tuple[str, ...] = ()

    @property
    def mvc_files(self) -> list[str]:
        return [name for name in (self.mvc_file, *self.more_mvc_files) if name]

    def applied_to(self, setup: Setup) -> Setup:
        """A pair is passed over if its muscles have since been renamed."""
        names = {muscle.name for muscle in setup.muscles}
        pairs = tuple(pair for pair in self.pairs if len(names & set(pair)) == 2 and pair[::-1] not in setup.pairs)
        return setup.changed(
            pairs=tuple(dict.fromkeys(setup.pairs + pairs)), tasks=tuple(dict.fromkeys(setup.tasks + self.tasks))
        )


class ReviewNotes(Settings):
    """The corrections of one recording. Each method gives a changed copy, for `change_review` to store."""

    format_version: int = Field(FORMAT_VERSION, le=FORMAT_VERSION)
    code: str | None = None
    condition: str | None = None
    conclusion: str = ""
    excluded_s: tuple[tuple[float, float], ...] = ()
    m_wave_trials: tuple[_Rejection, ...] = ()
    added_events: tuple[dict[str, Any], ...] = ()
    removed_events: tuple[dict[str, Any], ...] = ()
    videos: tuple[Video, ...] = ()
    load: LoadChoices = LoadChoices()
    # A fact about the device, unlike the settings that are only tried. None leaves it to the setup.
    noise_gate: bool | None = None
    # Each sheet of a workbook has a timeline of its own, so what is marked at a time is kept for that sheet alone,
    # as are its choices for the load. What an earlier version kept for the whole file holds for every sheet.
    sheets: dict[str, "ReviewNotes"] = Field(default_factory=dict)
    # Why the file could not be read, if it could not. It is never stored.
    damage: str = Field("", exclude=True)

    @field_validator("added_events")
    @classmethod
    def _are_events(cls, tables: tuple[dict[str, Any], ...]) -> tuple[dict[str, Any], ...]:
        for table in tables:
            if not {"time_s", "kind"} <= table.keys():
                raise ValueError("each event needs its time_s and its kind")
            Event.from_dict(table)
        return tables

    @property
    def events(self) -> list[Event]:
        """Those that were added in review: exclusions, rejections, reference spans, notes and so on."""
        return [
            *(ExclusionEvent(time_s=start_s, end_s=end_s) for start_s, end_s in self.excluded_s),
            *(RejectionEvent(time_s=trial.start_s, **trial.model_dump()) for trial in self.m_wave_trials),
            *map(Event.from_dict, self.added_events),
        ]

    def kept(self, recorded: Iterable[Event]) -> list[Event]:
        """The recording's own events, without those that were removed in review."""
        return [event for event in recorded if not self.removed_events or _table(event) not in self.removed_events]

    def corrected(self, subject: Subject) -> Subject:
        corrections = {"code": self.code, "condition": self.condition}
        return subject.model_copy(update={key: text for key, text in corrections.items() if text is not None})

    @property
    def has_times(self) -> bool:
        """Whether anything was marked or lined up at a time of the recording."""
        return bool(self.videos) or any(getattr(self, key) for key in _AT_A_TIME)

    def with_gate(self, setup: Setup) -> Setup:
        if self.noise_gate is None:
            return setup
        return setup.changed(processing=dict(setup.processing) | {"noise_gate": self.noise_gate})

    def changed(self, **fields: Any) -> Self:
        return self.model_validate(dict(self) | fields)

    def of_sheet(self, sheets: Sequence[str]) -> Self:
        """As they hold for the first of a recording's `sheets`, which is the one that was read."""
        if not sheets:
            return self
        own, videos = self._own(sheets[0]), [video for video in self.videos if video.sheet in ("", sheets[0])]
        marked = {key: getattr(self, key) + getattr(own, key) for key in _AT_A_TIME}
        return self.changed(load=self.load if own.load == LoadChoices() else own.load, videos=videos, **marked)

    def changed_on_sheet(self, sheets: Sequence[str], change: Callable[[Self], Self]) -> Self:
        """`change` adds or removes events. Where there are other sheets, it leaves those alone."""
        if len(sheets) < 2 and not self.sheets.keys() & set(sheets):
            return change(self)
        after = change(self.of_sheet(sheets))
        own = self._own(sheets[0]).changed(**{key: getattr(after, key) for key in _AT_A_TIME})
        return self.changed(sheets=self.sheets | {sheets[0]: own}, **dict.fromkeys(_AT_A_TIME, ()))

    def with_load(self, sheets: Sequence[str], load: LoadChoices) -> Self:
        """For the first of the `sheets` alone. The others keep what held for them."""
        if len(sheets) < 2 and not self.sheets.keys() & set(sheets):
            return self.changed(load=load)
        loads = {sheet: self.of_sheet([sheet]).load for sheet in sheets} | {sheets[0]: load}
        owns = self.sheets | {sheet: self._own(sheet).changed(load=one) for sheet, one in loads.items()}
        return self.changed(
            sheets={sheet: own for sheet, own in owns.items() if own.model_dump(exclude_defaults=True)},
            load=LoadChoices(),
        )

    def _own(self, sheet: str) -> "ReviewNotes":
        return self.sheets.get(sheet, ReviewNotes())

    def with_events(self, events: Sequence[Event]) -> Self:
        """With these in place of all that were added."""
        return self.changed(
            excluded_s=[(event.time_s, event.end_s) for event in events_of(ExclusionEvent, events)],
            m_wave_trials=[event.details for event in events_of(RejectionEvent, events)],
            added_events=[_table(event) for event in events if not isinstance(event, ExclusionEvent | RejectionEvent)],
        )

    def adding(self, event: Event) -> Self:
        return self.with_events([*self.events, event])

    def removing(self, event: Event) -> Self:
        """`event` may be the recording's own, or one that was added."""
        added, tables = self.events, [_table(one) for one in self.events]
        if _table(event) not in tables:
            return self.changed(removed_events=[*self.removed_events, _table(event)])
        del added[tables.index(_table(event))]
        return self.with_events(added)


def _table(event: Event) -> dict[str, Any]:
    """TOML has no null."""
    return {key: value for key, value in event.to_dict().items() if value is not None}


def review_file(recording: Path) -> Path:
    return recording.with_name(recording.name + ".review.toml")


def read_review(recording: Path) -> ReviewNotes:
    """A damaged file blocks nothing: it gives no corrections, and `damage` says why."""
    path = review_file(recording)
    try:
        return parse_model(read_text(path), ReviewNotes, path.name) if path.is_file() else ReviewNotes()
    except UserError as error:
        cause = str(error).split(". ")[0].rstrip(".")
        return ReviewNotes(damage=f"The corrections made in review were left out ({cause}). Make them again in Review.")


def change_review(recording: Path, change: Callable[[ReviewNotes], ReviewNotes]) -> ReviewNotes:
    """Read, change and store the corrections. A file that could not be read is kept under another name."""
    path = review_file(recording)
    with _changing:
        before = read_review(recording)
        after = change(before).changed(damage="")
        content = after.model_dump(exclude_defaults=True, exclude={"format_version"})
        version = 1 if content.keys() <= _VERSION_1_KEYS else FORMAT_VERSION
        try:
            if before.damage and path.stat().st_size:
                shutil.copyfile(path, unused(path.with_name(path.name + ".damaged")))
            write_atomically(path, tomli_w.dumps({"format_version": version, **content}))
        except OSError as error:
            advice = "Copy the recording to a folder of your own."
            raise UserError(f"Cannot save {path}: {error.strerror}. {advice}") from error
    return after


def read_review_notes(recording: Path) -> list[Event]:
    return read_review(recording).events


def write_review_notes(recording: Path, events: Sequence[Event]) -> None:
    change_review(recording, lambda notes: notes.with_events(events))
