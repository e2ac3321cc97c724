"""Where myowatch keeps its own files. MYOWATCH_HOME moves them all to one folder."""

import os
from pathlib import Path

import platformdirs


def _folder(usual: Path, name: str) -> Path:
    home = os.environ.get("MYOWATCH_HOME")
    return Path(home) / name if home else usual


def state_folder() -> Path:
    return _folder(platformdirs.user_state_path("myowatch", appauthor=False), "state")


def journal_folder() -> Path:
    return state_folder() / "appointments"


def cache_folder() -> Path:
    return _folder(platformdirs.user_cache_path("myowatch", appauthor=False), "cache")


def log_file() -> Path:
    return _folder(platformdirs.user_log_path("myowatch", appauthor=False), "log") / "myowatch.log"


def recordings_folder() -> Path:
    return _folder(platformdirs.user_documents_path() / "myowatch", "recordings")
