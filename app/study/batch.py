"""Analysing many sessions: side by side, and each only once."""

import hashlib
import json
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import app
import dsp
from app.analysis.offline import AnalysisOptions, Progress
from app.errors import Cancelled, UserError
from app.folders import cache_folder
from app.importing.memory import recall
from app.session.review_notes import read_review
from app.study.session_rows import session_rows
from drivers.source import SourceError

# Under this, starting the processes takes longer than the work.
_PARALLEL_FROM_BYTES = 100e6
_shared: dict[str, Any] = {}


def analyse_all(
    paths: list[Path], choices: AnalysisOptions, progress: Progress, jobs: int | None = None
) -> list[dict[str, Any]]:
    """Each session's rows, or {"error": why}. `jobs` is the number of processes."""
    files = {path: _cache_file(path, choices) for path in paths}
    found = {path: cached for path in paths if (cached := _read_cache(files[path]))}
    due = [path for path in paths if path not in found]
    sizes = [max(1, path.stat().st_size) for path in due]

    def report(shares: list[float]) -> None:
        progress(sum(share * size for share, size in zip(shares, sizes, strict=True)) / sum(sizes))

    jobs = min(len(due), jobs or (min(os.cpu_count() or 1, 8) if sum(sizes) > _PARALLEL_FROM_BYTES else 1))
    for path, rows in _in_parallel(due, choices, report, jobs) if jobs > 1 else _in_turn(due, choices, report):
        found[path] = rows
        if "error" not in rows:
            # The cache only saves time, so a folder that cannot be written is no reason to stop.
            with suppress(OSError):
                files[path].parent.mkdir(parents=True, exist_ok=True)
                files[path].write_text(json.dumps(rows), "utf-8")
    return [found[path] for path in paths]


@cache
def _code_stamp() -> list[tuple[str, int]]:
    """Results are not reused once the code that made them has changed."""
    ours = Path(app.__file__).parent
    folders = Path(dsp.__file__).parent, ours / "analysis", ours / "session"
    files = [*(file for folder in folders for file in folder.rglob("*.py")), *(ours / "study").glob("session_*.py")]
    return sorted((file.name, file.stat().st_mtime_ns) for file in files if file.exists())


def _cache_file(path: Path, choices: AnalysisOptions) -> Path:
    # What is decided in review lies beside the recording, in a file whose name starts with the recording's.
    beside = sorted(one for one in path.parent.iterdir() if one.name.startswith(path.name))
    named = [value for value in (*vars(choices).values(), *choices.more_mvc_files) if isinstance(value, Path)]
    review = read_review(path)
    for load in (notes.load for notes in (review, *review.sheets.values())):
        named += [path.parent / name for name in (*load.mvc_files, load.rest_file) if name]
    # A name may end in that of a sheet, as trials.xlsx#MVC does.
    named += [one.parent / one.name.rpartition("#")[0] for one in named if "#" in one.name]
    files = [one for one in (*beside, *named) if one.exists()]
    stamps = [(str(one.resolve()), one.stat().st_size, one.stat().st_mtime_ns) for one in files]
    key = ascii((app.__version__, _code_stamp(), stamps, choices, recall(path)))
    return cache_folder() / "study" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


def _read_cache(file: Path) -> Any:
    try:
        return json.loads(file.read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _analyse_one(path: Path, choices: AnalysisOptions, progress: Progress) -> dict[str, Any]:
    try:
        return session_rows(path, choices, progress)
    except (UserError, SourceError) as error:
        return {"error": str(error)}


def _in_turn(
    paths: list[Path], choices: AnalysisOptions, report: Callable[[list[float]], None]
) -> Iterator[tuple[Path, Any]]:
    shares = [0.0] * len(paths)
    for n, path in enumerate(paths):

        def progress(share: float, n: int = n) -> None:
            shares[n] = share
            report(shares)

        yield path, _analyse_one(path, choices, progress)


def _start_worker(shares: Any, stop: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _shared.update(shares=shares, stop=stop)


def _work(n: int, path: Path, choices: AnalysisOptions) -> dict[str, Any]:
    def progress(share: float) -> None:
        if _shared["stop"].value:
            raise Cancelled
        _shared["shares"][n] = share

    return _analyse_one(path, choices, progress)


def _in_parallel(
    paths: list[Path], choices: AnalysisOptions, report: Callable[[list[float]], None], jobs: int
) -> Iterator[tuple[Path, Any]]:
    # A forked child would inherit the window's threads and their locks.
    context = multiprocessing.get_context("spawn")
    shares, stop = context.RawArray("d", len(paths)), context.RawValue("b", 0)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (shares, stop))
    try:
        waiting = {pool.submit(_work, n, path, choices): path for n, path in enumerate(paths)}
        while waiting:
            for done in wait(waiting, 0.1, FIRST_COMPLETED).done:
                yield waiting.pop(done), done.result()
            report(list(shares))
    except BrokenProcessPool as error:
        raise UserError(
            "An analysis was stopped, perhaps for lack of memory. "
            "Try again with other programs closed, or with --jobs 1."
        ) from error
    finally:
        stop.value = 1
        pool.shutdown(cancel_futures=True)
