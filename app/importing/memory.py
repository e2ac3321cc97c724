"""The import choices that were made for each file. A file is known by its content, so it may be moved or renamed."""

import hashlib
import logging
import os
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from app.errors import UserError
from app.folders import state_folder
from drivers.files import ImportChoices

log = logging.getLogger(__name__)

_CHOICES = TypeAdapter(ImportChoices)
_END_BYTES = 1 << 16


def _entry(path: Path) -> Path:
    """By the file's size and both its ends, which costs the same for a file of any length."""
    if path.is_file():
        with path.open("rb") as file:
            head, size = file.read(_END_BYTES), file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _END_BYTES))
            mark = b"%d %b %b" % (size, head, file.read())
    else:
        mark = os.fsencode(path.absolute())
    return state_folder() / "imports" / f"{hashlib.sha256(mark).hexdigest()}.json"


def recall(path: Path) -> ImportChoices | None:
    """None if nothing was ever chosen or confirmed for the file."""
    try:
        return _CHOICES.validate_json(_entry(path).read_bytes())
    except OSError:
        return None
    except ValidationError:
        log.warning("The import choices for %s are damaged, and were not used", path, exc_info=True)
        return None


def remember(path: Path, choices: ImportChoices) -> None:
    try:
        entry = _entry(path)
        entry.parent.mkdir(parents=True, exist_ok=True)
        draft = entry.with_suffix(f".{os.getpid()}")
        draft.write_bytes(_CHOICES.dump_json(choices, exclude_defaults=True))
        draft.replace(entry)
    except OSError as error:
        raise UserError(
            f"Cannot remember the choices for {path.name} in {state_folder()}: {error.strerror}. Check that folder."
        ) from error


def forget(path: Path) -> None:
    _entry(path).unlink(missing_ok=True)
