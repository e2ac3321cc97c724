"""All that is stored of one person, for exporting or deleting as a whole."""

import csv
import io
import shutil
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from app.appointment.journal import Journal, unfinished_appointments
from app.errors import UserError
from app.export.staging import staged
from app.folders import cache_folder
from app.records.catalogue import SESSION_SUFFIXES, Entry, drop_from_cache
from app.records.progress import in_order, name_of
from app.records.visit_figures import Progress, figures_of
from app.records.visits import Person, code_key
from app.session.recent import forget
from app.session.review_notes import VIDEO_SUFFIXES, read_review, review_file
from app.spreadsheet import safe_cell
from app.wording import listed, plural


@dataclass(frozen=True)
class PersonalData:
    """A person's files. Side files are named after a recording, as its corrections and reports are.

    A video that somebody else's recording also uses is in `shared_videos`, and is neither exported nor deleted.
    """

    person: Person
    side_files: dict[Path, list[Path]]
    videos: list[Path]
    shared_videos: list[Path]

    @staticmethod
    def of(person: Person, everybody: Sequence[Entry]) -> "PersonalData":
        own = [entry.path for entry in person.files]
        others = {entry.path for entry in everybody} - set(own)
        videos = list(dict.fromkeys(video for path in own for video in _videos(path)))
        shared = {video for path in others for video in _videos(path)} if videos else set()
        side_files = {path: [one for one in _named_after(path) if one.resolve() not in videos] for path in own}
        return PersonalData(
            person, side_files, [one for one in videos if one not in shared], [one for one in videos if one in shared]
        )

    @property
    def files(self) -> list[Path]:
        return list(
            dict.fromkeys([*self.videos, *(one for some in self.side_files.values() for one in some), *self.side_files])
        )

    @property
    def size_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.files if path.is_file())

    def describe(self) -> str:
        counts = {
            "recording": len(self.side_files),
            "side file": sum(map(len, self.side_files.values())),
            "video": len(self.videos),
        }
        parts = listed([plural(count, noun) for noun, count in counts.items() if count])
        words = f"{parts} from {plural(len(self.person.visits), 'visit')} ({self.size_bytes / 1e6:,.1f} MB)"
        if self.shared_videos:
            shared = listed([video.name for video in self.shared_videos])
            words += f", but not {shared}, which somebody else's recording uses too"
        return words

    def export(self, out: Path, progress: Progress = lambda share: None) -> None:
        """One ZIP file: a folder for each recording, the videos, and a table of the visits."""
        names = {video: f"videos/{n}/{video.name}" for n, video in enumerate(self.videos, 1)}
        for n, (recording, side_files) in enumerate(self.side_files.items(), 1):
            names |= {path: f"recording {n}/{path.name}" for path in (recording, *side_files)}
        rewritten = {review_file(path): _review_text(path, names) for path in self.side_files if _videos(path)}
        table, done, total = self._table(), 0, max(1, self.size_bytes)
        with staged(out, is_folder=False) as stage:
            stage.require_space(total)
            with zipfile.ZipFile(stage.file(), "w", strict_timestamps=False) as archive:
                archive.writestr("visits.csv", table.encode("utf-8-sig"))
                for path, name in names.items():
                    progress(done / total)
                    if path in rewritten:
                        archive.writestr(name, rewritten[path])
                    else:
                        archive.write(path, name)
                    done += path.stat().st_size
            stage.publish()

    def delete(self) -> None:
        """For good, with what myowatch has cached of them. Raises UserError, naming the files that are left."""
        left: dict[Path, str] = {}

        def remove(paths: Sequence[Path]) -> bool:
            for path in paths:
                try:
                    path.unlink(missing_ok=True)
                except OSError as error:
                    left[path] = str(error.strerror)
            return not left.keys() & set(paths)

        for recording, side_files in self.side_files.items():
            drop_from_cache(recording)
            videos = [video for video in _videos(recording) if video in self.videos]
            # The review file may be what makes the recording this person's, so it goes only once that has gone.
            others = [path for path in side_files if path != review_file(recording)]
            if remove([*videos, *others]) and remove([recording]):
                remove([review_file(recording)])
                forget("recent", recording)
                forget("unfinished", recording)
        shutil.rmtree(cache_folder() / "study", ignore_errors=True)
        for saved in unfinished_appointments():
            if code_key(saved.subject.code) == code_key(self.person.code):
                Journal(saved.id).delete()
        if left:
            causes = listed([f"{path} ({cause})" for path, cause in left.items()], 4)
            raise UserError(f"Not everything was deleted: {causes}. Close what is using it, and delete again.")

    def _table(self) -> str:
        rows: list[list[object]] = [["code", "visit", "date", "simulated", "of", "measure", "value", "unit"]]
        for figures in map(figures_of, self.person.visits):
            visit = figures.visit
            about = [self.person.code, visit.number, f"{visit.began:%Y-%m-%d}", int(visit.simulated)]
            rows += [[*about, muscle, "Fatigue", verdict, ""] for muscle, verdict in figures.verdicts.items()]
            for measure in in_order(list(figures.values)):
                rows.append([*about, measure.of, name_of(measure), round(figures.values[measure], 2), measure.unit])
        csv.writer(text := io.StringIO()).writerows([map(safe_cell, row) for row in rows])
        return text.getvalue()


def _videos(recording: Path) -> list[Path]:
    paths = ((recording.parent / video.path).resolve() for video in read_review(recording).videos)
    return [path for path in paths if path.suffix.lower() in VIDEO_SUFFIXES and path.is_file()]


def _named_after(recording: Path) -> list[Path]:
    """Such as a.h5.review.toml and a.pdf for a.h5; but not a.2.pdf, which goes with a.2.h5."""
    return [
        path
        for path in sorted(recording.parent.iterdir())
        if path.is_file()
        and path.suffix.lower() not in SESSION_SUFFIXES
        and (path.name.startswith(f"{recording.name}.") or path.stem == recording.stem)
    ]


def _review_text(recording: Path, names: dict[Path, str]) -> str:
    """Its review file, with each video named by its place in the archive."""
    notes = read_review(recording)
    content = notes.model_dump(exclude_defaults=True)
    for video in content["videos"]:
        if name := names.get((recording.parent / video["path"]).resolve()):
            video["path"] = f"../{name}"
    return tomli_w.dumps({"format_version": notes.format_version, **content})
