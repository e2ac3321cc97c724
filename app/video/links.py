"""Which videos go with a recording. The links are kept in its review file."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from app.errors import UserError
from app.session.review_notes import VIDEO_SUFFIXES, ReviewNotes, Video, change_review, read_review, review_file


def file_of(recording: Path, video: Video) -> Path:
    return (recording.parent / video.path).resolve()


def check_is_video(path: Path) -> None:
    if path.suffix.lower() not in VIDEO_SUFFIXES:
        raise UserError(f"{path.name} is not named as a video. Choose one that ends in {', '.join(VIDEO_SUFFIXES)}.")


def link(recording: Path, path: Path, offset_s: float, sheets: Sequence[str] = ()) -> None:
    """Its first frame is at `offset_s`. It takes over the link to the same file, or to a missing one of its name.

    Of several `sheets`, it is linked to the first, which is the one that was read.
    """
    if not math.isfinite(offset_s):
        raise UserError("The offset must be a number of seconds.")
    path, folder = path.resolve(), recording.parent.resolve()
    # A relative path survives moving the folder.
    stored = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)

    def change(notes: ReviewNotes) -> ReviewNotes:
        old = earlier_link(recording, notes.of_sheet(sheets), path)
        sheet = sheets[0] if sheets[1:] else old.sheet if old else ""
        new = Video(path=stored, offset_s=round(offset_s, 3), stills_s=old.stills_s if old else (), sheet=sheet)
        return notes.changed(videos=[new if one == old else one for one in notes.videos] + ([] if old else [new]))

    change_review(recording, change)


def earlier_link(recording: Path, notes: ReviewNotes, path: Path) -> Video | None:
    files = [(video, file_of(recording, video)) for video in notes.videos]
    same = [video for video, file in files if file == path.resolve()]
    moved = [video for video, file in files if file.name == path.name and not file.exists()]
    return next(iter(same + moved), None)


def unlink(recording: Path, video: Video) -> None:
    """The file stays."""
    change_review(recording, lambda notes: notes.changed(videos=[v for v in notes.videos if not _same(v, video)]))


def other_users(recording: Path, video: Video) -> list[Path]:
    """The other recordings that show this video, of those in the recording's folder and in the video's."""
    path, recording = file_of(recording, video), recording.parent.resolve() / recording.name
    ending = review_file(recording).name.removeprefix(recording.name)
    reviews = {review for folder in (recording.parent, path.parent) for review in folder.glob(f"?*{ending}")}
    others = sorted({review.with_name(review.name.removesuffix(ending)) for review in reviews} - {recording})
    return [
        other
        for other in others
        if other.exists()
        and not other.samefile(recording)
        and any(file_of(other, one) == path for one in read_review(other).videos)
    ]


def delete(recording: Path, video: Video) -> None:
    """The file and its links go, and nothing else."""
    path = file_of(recording, video)
    check_is_video(path)
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise UserError(f"Cannot delete {path}: {error.strerror}. Close any program that is using it.") from error
    change_review(recording, lambda notes: notes.changed(videos=[v for v in notes.videos if v.path != video.path]))


def keep_still(recording: Path, video: Video, video_s: float) -> None:
    _change_stills(recording, lambda one: {*one.stills_s, video_s} if _same(one, video) else one.stills_s)


def forget_stills(recording: Path, sheets: Sequence[str] = ()) -> None:
    """Those of all the videos of the sheet that was read."""
    shown = read_review(recording).of_sheet(sheets).videos
    _change_stills(recording, lambda one: () if one in shown else one.stills_s)


def other_sheets(recording: Path, video: Video) -> list[str]:
    """The other sheets of this recording that show this video."""
    return [one.sheet for one in read_review(recording).videos if one.path == video.path and one.sheet != video.sheet]


def _same(one: Video, other: Video) -> bool:
    """Whether they are one link, whatever its offset and stills are by now."""
    return (one.path, one.sheet) == (other.path, other.sheet)


def _change_stills(recording: Path, stills_of: Callable[[Video], Iterable[float]]) -> None:
    def changed(one: Video) -> Video:
        return one.model_copy(update={"stills_s": tuple(sorted(stills_of(one)))})

    change_review(recording, lambda notes: notes.changed(videos=[changed(one) for one in notes.videos]))
