"""Making a simulated study, and the question that brings its planted effect back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from app.analysis.offline import Progress
from app.errors import UserError
from app.study.answers import Question
from app.study.examples import grids, pairs
from app.study.examples.visit import Visit, write_visit
from app.study.table import SUBJECT

# It is written last, so a folder without it is an example that was cancelled.
SUBJECTS_FILE = "subjects.csv"


@dataclass(frozen=True)
class Example:
    """A simulated study. `visits` takes the number of people and of days. `parts` are the question's --by."""

    title: str
    visits: Callable[[int, int], Iterator[Visit]]
    people: int
    days: int
    question: Question
    parts: tuple[str, ...] = ()


EXAMPLES = {
    "chairs": Example("Two chairs", grids.chairs, 8, 2, Question("decrement")),
    "russo": Example("Violinists on two chairs (Russo)", grids.russo, 9, 2, Question("wilcoxon", "roa_mean_rms")),
    "afsharipour": Example(
        "Up-bow and down-bow (Afsharipour)", grids.afsharipour, 6, 2,
        Question("mixed", "activity_index", ("bow",), rows="bows"), ("muscle", "day"),
    ),
    "merletti": Example(
        "Stimulated back muscles (Merletti)", pairs.merletti, 10, 3,
        Question("wilcoxon", "mdf_nis_percent_per_s", ("dominant_side",), ("no", "yes"), one_sided="higher"),
    ),
    "dufaug": Example("A surgeon's shoulders (Dufaug)", pairs.dufaug, 1, 1, Question("jasa")),
    "liu": Example("The neck at a desk (Liu)", pairs.liu, 6, 1, Question("course", "iemg", ("muscle",))),
}  # fmt: skip


def make_example(folder: Path, progress: Progress = lambda share: None, name: str = "chairs") -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise UserError(f"{folder} already exists, and is never overwritten. Name a new or empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot create {folder}: {error.strerror}. Choose another place.") from error
    example, morning = EXAMPLES[name], datetime.now().astimezone().replace(hour=9, minute=0, second=0)
    visits = list(example.visits(example.people, example.days))
    for n, visit in enumerate(visits):
        progress(n / len(visits))
        write_visit(
            visit, folder / visit.file_name, morning + timedelta(days=7 * (visit.day - example.days), minutes=n)
        )
    facts = pd.DataFrame({SUBJECT: visit.setup.subject.code, "study": name, **visit.facts} for visit in visits)
    facts.drop_duplicates().to_csv(folder / SUBJECTS_FILE, index=False)
