"""The few setup fields that are not single values, as one line of text and back."""

import re
from collections.abc import Callable
from typing import Any


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _show_regions(regions: dict[str, dict[str, str]]) -> str:
    return "; ".join(
        f"{name}: " + " ".join(f"{axis} {numbers}" for axis, numbers in region.items() if numbers)
        for name, region in regions.items()
    )


def _read_regions(text: str) -> dict[str, dict[str, str]] | str:
    regions = {}
    for entry in filter(str.strip, text.split(";")):
        found = re.fullmatch(r"(.+):\s*(?:rows?([^a-z]+))?(?:columns?([^a-z]+))?", entry.strip(), re.IGNORECASE)
        if not found:
            return text
        regions[found[1].strip()] = {"rows": found[2] or "", "columns": found[3] or ""}
    return regions


# For each field: how it is shown, how it is read, and an example. What cannot be read fails validation.
FIELD_TEXT: dict[str, tuple[Callable[[Any], str], Callable[[str], Any], str]] = {
    "map": (
        lambda rows: "; ".join(" ".join(map(str, row)) for row in rows),
        lambda text: [_words(row) for row in text.split(";") if row.strip()],
        "0 1 2; 3 4 5; 6 7 8",
    ),
    "tile_turns": (
        lambda turns: ", ".join(map(str, turns)),
        lambda text: [int(word) if word.isdecimal() else word for word in _words(text)],
        "0, 180",
    ),
    "tasks": ("; ".join, lambda text: [name.strip() for name in text.split(";") if name.strip()], "lifting; typing"),
    "regions": (_show_regions, _read_regions, "middle: rows 1-8; lower: rows 9-16 columns 1-2"),
}
