"""Files that appear under their names only once they are all whole, and never in the place of others."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from app.errors import UserError
from app.session.writer import refuse_to_overwrite


class Stage:
    """A hidden folder on the same disk as `out`, so that publishing only renames."""

    def __init__(self, out: Path, is_folder: bool) -> None:
        self.out = out
        self.folder = out.absolute().parent / f".myowatch-unfinished-{uuid.uuid4().hex[:8]}"
        self._is_folder = is_folder
        self._names: list[str] = []

    def file(self, tag: str = "") -> Path:
        """Where to write `out` itself, or its companion with `_tag` after its name."""
        name = f"{self.out.stem}_{tag}{self.out.suffix}" if tag else self.out.name
        refuse_to_overwrite(self.out.with_name(name))
        self._names.append(name)
        return self.folder / name

    def require_space(self, size_bytes: int) -> None:
        if (free := shutil.disk_usage(self.folder).free) < size_bytes:
            raise UserError(
                f"This export needs {size_bytes / 1e6:,.0f} MB, but the disk has {free / 1e6:,.0f} MB free. "
                "Choose another disk, or free some space."
            )

    def publish(self) -> list[Path]:
        if self._is_folder:
            if self.out.exists():
                self.out.rmdir()  # fails unless it is still empty
            self.folder.rename(self.out)
            return [self.out]
        claimed: list[Path] = []
        try:
            for target in map(self.out.with_name, self._names):
                target.touch(exist_ok=False)
                claimed.append(target)
                (self.folder / target.name).replace(target)
        except BaseException:
            for target in claimed:
                with suppress(OSError):
                    target.unlink()
            raise
        return claimed


@contextmanager
def staged(out: Path, is_folder: bool) -> Iterator[Stage]:
    """An empty folder may stand at `out` already, as when it was made in a file dialog."""
    stage = Stage(out, is_folder)
    try:
        if not (is_folder and out.is_dir() and not any(out.iterdir()) and not out.samefile(Path.cwd())):
            refuse_to_overwrite(out)
        stage.folder.mkdir()
        yield stage
    except OSError as error:
        raise UserError(f"Cannot write {out}: {error.strerror}. Choose another name, folder or disk.") from error
    finally:
        shutil.rmtree(stage.folder, ignore_errors=True)
