"""Channel lists and grid sizes as people write them."""

import re

MOST_CHANNELS = 8192


def parse_numbers(text: str) -> list[int]:
    """ "1-3, 8" is [1, 2, 3, 8]; a range may also count down."""
    numbers: list[int] = []
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip(" ,;"))):
        found = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
        if not found:
            raise ValueError(f"'{text}' is not a list of numbers; write it like 3, or 1-64, or 1-8, 17-24")
        first, last = int(found[1]), int(found[2] or found[1])
        if not (min(first, last) >= 1 and max(first, last) <= MOST_CHANNELS):
            raise ValueError(f"numbers count from 1 to {MOST_CHANNELS}, so '{part}' cannot be used")
        step = 1 if last >= first else -1
        numbers += range(first, last + step, step)
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"'{text}' names a number twice")
    return numbers


def format_numbers(numbers: list[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def parse_size(text: str) -> tuple[int, int] | None:
    """ "16x8" is 16 rows of 8 columns. None if the text is no size."""
    found = re.fullmatch(r"\s*([1-9]\d*)\s*[x×X]\s*([1-9]\d*)\s*", text)
    return (int(found[1]), int(found[2])) if found and int(found[1]) * int(found[2]) <= MOST_CHANNELS else None
