"""When a recording was made, and what its clinician concluded."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from app.report.document import Block, Heading, Text
from app.report.options import ReportOptions
from app.session.review_notes import read_review
from drivers.files.hdf5 import open_hdf5


def recorded_at(source: Path) -> datetime | None:
    """Only a session file says when it was made."""
    try:
        with open_hdf5(source) as file:
            return datetime.fromisoformat(str(file.attrs["created"]))
    except (OSError, KeyError, ValueError):
        return None


def conclusion_of(source: Path, options: ReportOptions) -> str:
    return (read_review(source).conclusion if options.conclusion is None else options.conclusion).strip()


def signed_conclusion(title: str, conclusion: str, author: str) -> Iterator[Block]:
    if conclusion:
        yield Heading(title)
        yield Text(conclusion, "lead")
    if author:
        yield Text(f"Written by {author}")
