"""The few fields of setups and protocols that are not single values, as one line of text and back."""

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


def _show_pairs(pairs: dict[str, str]) -> str:
    return "; ".join(f"{name}: {value}" for name, value in pairs.items())


def _read_pairs(text: str) -> dict[str, str] | str:
    entries = [[part.strip() for part in re.split("[:=]", entry, maxsplit=1)] for entry in text.split(";")]
    entries = [entry for entry in entries if entry != [""]]
    return {entry[0]: entry[1] for entry in entries} if all(len(one) == 2 and all(one) for one in entries) else text


def _read_levels(text: str) -> dict[str, list[str]] | str:
    pairs = _read_pairs(text)
    if isinstance(pairs, str):
        return text
    return {name: [level.strip() for level in levels.split(",") if level.strip()] for name, levels in pairs.items()}


def _show_when(conditions: dict[str, str] | None) -> str:
    return "" if conditions is None else _show_pairs(conditions) or "always"


def _read_when(text: str) -> dict[str, str] | str | None:
    if not text.strip():
        return None
    return {} if text.strip().casefold() == "always" else _read_pairs(text)


_CLASS_EDGES = (lambda edges: ", ".join(f"{edge:g}" for edge in edges), _words, "0.3, 1, 3, 7")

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
    "landmarks": (
        lambda rows: _show_pairs({name: f"{row:g}" for name, row in rows.items()}),
        _read_pairs,
        "T11: 1; L4: 16",
    ),
    "conditions": (_show_pairs, _read_pairs, "exercise: before; chair: A"),
    "vary": (
        lambda varied: _show_pairs({name: ", ".join(levels) for name, levels in varied.items()}),
        _read_levels,
        "chair: A, O; string: 1, 4",
    ),
    "bow_on_each_beat_when": (_show_when, _read_when, "always, or bowing: large"),
    "pairs": (
        lambda pairs: "; ".join(" + ".join(pair) for pair in pairs),
        lambda text: [[name.strip() for name in pair.split("+")] for pair in text.split(";") if pair.strip()],
        "biceps + triceps",
    ),
    "eva_levels_percent": _CLASS_EDGES,
    "eva_durations_s": _CLASS_EDGES,
    "regions": (_show_regions, _read_regions, "middle: rows 1-8; lower: rows 9-16 columns 1-2"),
}
