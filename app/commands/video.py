"""List a recording's videos, attach and line up another, save a still, or delete one."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from app.commands.options import add_json_option
from app.errors import UserError

if TYPE_CHECKING:
    from rich.console import Console

    from app.live.engine import Engine


def moment(text: str) -> float:
    """Seconds, given as 75.2 or as 1:15.2."""
    try:
        parts = [float(part) for part in text.removeprefix("-").split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(math.isfinite(part) and part >= 0 for part in parts):
        raise argparse.ArgumentTypeError(f"'{text}' is not a time. Give seconds, as 75.2, or minutes too, as 1:15.2")
    seconds = sum(part * 60**n for n, part in enumerate(reversed(parts)))
    return -seconds if text.startswith("-") else seconds


@contextmanager
def filming(camera: str | None, engine: Engine, console: Console) -> Iterator[None]:
    """Keep the named camera on, if one is named, and say what goes wrong with it."""
    if camera is None:
        yield
        return
    from app.video.cameras import camera_called
    from app.video.webcam import Webcam

    def say(text: str) -> None:
        console.print(text, style="yellow", markup=False, highlight=False, soft_wrap=True)

    with closing(Webcam(camera_called(camera), lambda: engine.run, say)) as webcam:
        say(f"The camera is on: {webcam.camera.name}. It films without sound.")
        yield


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session, or another program's recording")
    change = parser.add_mutually_exclusive_group()
    change.add_argument("--attach", type=Path, metavar="FILE", help="link this video, or line it up anew")
    change.add_argument("--detach", type=int, metavar="N", help="unlink the video of this number, and keep its file")
    change.add_argument("--delete", type=int, metavar="N", help="delete the video of this number for good")
    timing = parser.add_mutually_exclusive_group()
    timing.add_argument("--offset", type=moment, metavar="S", help="the recording's time at the video's first frame")
    timing.add_argument(
        "--match", type=moment, nargs=2, metavar=("V", "T"), help="the video's time V is the recording's time T"
    )
    parser.add_argument("--still", type=moment, metavar="T", help="save the picture at this time of the recording")
    parser.add_argument("--out", type=Path, metavar="F.png", help="the still's file; never overwritten")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook whose videos and times are meant")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.commands.output import print_json
    from app.video.footage import Still

    _check(arguments)
    done, sheets = [], _sheets(arguments)
    if arguments.attach:
        _attach(arguments, sheets)
    elif arguments.detach is not None or arguments.delete is not None:
        done.append(_remove(arguments, sheets))
    if arguments.out:
        Still(arguments.still).save(arguments.session, arguments.out, sheets)
    if arguments.json:
        print_json({"videos": list(_listing(arguments.session, sheets).values())})
    elif arguments.out:
        print(f"Wrote {arguments.out}")
    else:
        lines = [f"{n}. {_in_words(video)}" for n, video in _listing(arguments.session, sheets).items()]
        where = f" for '{sheets[0]}'" if sheets else ""
        none = f"{arguments.session.name} has no video{where}. Attach one with --attach FILE --offset S."
        print("\n".join([*done, *(lines or [none])]))


def _check(arguments: argparse.Namespace) -> None:
    from app.session.review_notes import VIDEO_SUFFIXES

    if not arguments.session.exists():
        raise UserError(f"{arguments.session} does not exist. Check its name.")
    if arguments.session.is_dir() or arguments.session.suffix.lower() in VIDEO_SUFFIXES:
        raise UserError(f"{arguments.session} is not a recording. Name the recording first, and then --attach FILE.")
    if arguments.attach and not arguments.attach.is_file():
        raise UserError(f"{arguments.attach} is not a file. Check its name.")
    timed = arguments.offset is not None or arguments.match is not None
    if arguments.attach and not timed:
        raise UserError(
            "Say how the video lines up: --offset S if its first frame is at S seconds of the recording, "
            "or --match V T if its time V is the recording's time T."
        )
    if timed and not arguments.attach:
        raise UserError("Name the video to line up, with --attach FILE.")
    if (arguments.still is None) != (arguments.out is None):
        raise UserError("A still needs both its time and its file, as in --still 75.2 --out still.png.")


def _sheets(arguments: argparse.Namespace) -> tuple[str, ...]:
    """The recording's sheets, beginning with the chosen one. Empty if none was chosen, and none has to be."""
    from app.importing.preview import ImportDraft
    from app.session.review_notes import read_review
    from app.wording import listed
    from drivers.files import ImportChoices

    path = arguments.session
    if arguments.sheet is not None:
        with closing(ImportDraft(path)) as draft:
            sheets = draft.preview(ImportChoices(sheet=arguments.sheet)).sheets
        if not sheets:
            raise UserError(f"{path.name} has no sheets. Leave out --sheet.")
        return sheets
    lined_up = list(dict.fromkeys(video.sheet for video in read_review(path).videos if video.sheet))
    if lined_up and (arguments.attach or arguments.out):
        raise UserError(
            f"Each sheet of {path.name} has its own times, and there is a video for {listed(lined_up)}. "
            "Say which sheet you mean, with --sheet NAME."
        )
    return ()


def _attach(arguments: argparse.Namespace, sheets: Sequence[str]) -> None:
    from app.video.footage import open_video
    from app.video.links import link

    in_video_s, in_recording_s = arguments.match or (0.0, arguments.offset)
    with closing(open_video(arguments.attach)) as file:
        if not 0 <= in_video_s <= file.duration_s:
            raise UserError(
                f"{arguments.attach.name} is {file.duration_s:.1f} s long, so it has no time {in_video_s:g} s. "
                "Give the video's time first, and then the recording's."
            )
        offset_s = in_recording_s - in_video_s
        if offset_s + file.duration_s <= 0 or offset_s >= _end_s(arguments.session):
            raise UserError(
                f"{arguments.attach.name} would run from {offset_s:g} s to {offset_s + file.duration_s:.1f} s, "
                "which is all outside the recording. Check the times, and that the two belong together."
            )
    link(arguments.session, arguments.attach, offset_s, sheets)


def _end_s(path: Path) -> float:
    """Infinite for another program's file, whose length may depend on how it is imported."""
    from drivers.files import FileOptions, open_recording
    from drivers.source import SourceError

    if path.suffix.lower() == ".h5":
        with suppress(SourceError), open_recording(path, FileOptions()) as recording:
            if not recording.is_foreign:
                return max((stream.start_s + stream.duration_s for stream in recording.streams), default=math.inf)
    return math.inf


def _remove(arguments: argparse.Namespace, sheets: Sequence[str]) -> str:
    """Gives what was done, in words."""
    from app.session.review_notes import read_review
    from app.video.links import delete, file_of, other_sheets, other_users, unlink
    from app.wording import listed

    number, remove = (arguments.detach, unlink) if arguments.delete is None else (arguments.delete, delete)
    videos = read_review(arguments.session).videos
    if not 1 <= number <= len(videos):
        raise UserError(f"There is no video {number}. 'myowatch video {arguments.session}' lists them.")
    video = videos[number - 1]
    if sheets and video.sheet not in ("", sheets[0]):
        raise UserError(f"Video {number} belongs to the sheet '{video.sheet}', not '{sheets[0]}'. Check its number.")
    others = [f"the sheet '{sheet}'" if sheet else "all sheets" for sheet in other_sheets(arguments.session, video)]
    if remove is delete and (others := others + [one.name for one in other_users(arguments.session, video)]):
        raise UserError(
            f"Video {number} also belongs to {listed(others)}. "
            f"Detach it there before you delete it, or use --detach {number} to keep the file."
        )
    remove(arguments.session, video)
    path = file_of(arguments.session, video)
    return f"Deleted {path}." if remove is delete else f"Detached {path}, which began at {video.offset_s:.3f} s."


def _listing(recording: Path, sheets: Sequence[str]) -> dict[int, dict]:
    """By number, which is the same whichever sheet is asked for."""
    from app.video.footage import Footage
    from app.video.links import file_of

    rows = {}
    with closing(Footage(recording)) as footage:
        for number, video in enumerate(footage.videos, 1):
            if sheets and video.sheet not in ("", sheets[0]):
                continue
            try:
                duration_s, problem = round(footage.duration_s(video), 3), footage.note(video) or None
            except UserError as error:
                duration_s, problem = None, str(error)
            path = str(file_of(recording, video))
            row = {"path": path, "offset_s": video.offset_s, "duration_s": duration_s, "problem": problem}
            rows[number] = row | ({"sheet": video.sheet} if video.sheet else {})
    return rows


def _in_words(video: dict) -> str:
    whole = f"the sheet '{video['sheet']}'" if "sheet" in video else "the recording"
    start = f"{video['path']} begins at {video['offset_s']:.3f} s of {whole}."
    length = "" if video["duration_s"] is None else f"It is {video['duration_s']:.1f} s long."
    return " ".join(filter(None, [start, length, video["problem"]]))
