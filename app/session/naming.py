"""Names for new files."""

import re
from datetime import datetime
from pathlib import Path

from app.setup import Subject


def unused(path: Path) -> Path:
    """`path`, or the first of "name-2", "name-3"… that is free."""
    free, copy = path, 1
    while free.exists():
        copy += 1
        free = path.with_stem(f"{path.stem}-{copy}")
    return free


def new_session_path(folder: Path, subject: Subject, simulated: bool) -> Path:
    parts = (f"{datetime.now():%Y-%m-%d_%H%M}", subject.code, subject.condition, "simulated" if simulated else "")
    safe = (re.sub(r"[^\w-]+", "-", part)[:30].strip("-") for part in parts)
    return unused(folder / ("_".join(filter(None, safe)) + ".h5"))
