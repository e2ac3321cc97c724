"""Delimited text: one tolerant reader, and small dialects for what each maker puts above the numbers."""

from pathlib import Path

from drivers.files.recording import FileOptions, Recording, opening
from drivers.files.tables.streams import read_table
from drivers.files.text import is_text

__all__ = ["read", "recognises"]


def recognises(path: Path, head: bytes) -> bool:
    return is_text(head)


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "text table") as recording, path.open("rb") as file:
        read_table(recording, file, options)
        return recording
