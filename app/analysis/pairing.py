"""A file of efforts or of rest is paired with a recording by position. The channels' names can belie that."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import product

from drivers.picking import is_nameless, words_of

# All that one channel is called: by its file, by the user and by a setup. The first is the one to print.
Names = Sequence[str]

_NO_MUSCLE = {"mvc", "mvic", "mve", "rve", "max", "rest", "emg", "semg", "raw", "muscle", "m", "trial", "sensor"}
_SIDES = {"l": "left", "lt": "left", "r": "right", "rt": "right"}
_SHORTEST_STEM = 3


def place_by_name(own: Sequence[Names], others: Sequence[Names], column: int) -> int:
    """Where the other file has the recording's `column`. That is the same place unless the names show another."""

    def likeness(n: int, other: int) -> tuple[float, float]:
        pairs = product(own[n], others[other]) if n < len(own) else ()
        return max((_likeness(*pair) for pair in pairs), default=(0, 0))

    best = max(range(len(others)), key=lambda other: likeness(column, other))
    if likeness(column, best) <= max(likeness(column, column), likeness(best, best)):
        return column
    # A shared number or side alone proves nothing, as when one file counts from 0, unless two have changed places.
    changed_places = likeness(best, column) > likeness(best, best)
    is_named = any(
        first.casefold() == second.casefold() or (_parts(first)[0] and _agree(first, second))
        for first, second in product(own[column], others[best])
    )
    return best if changed_places or is_named else column


def are_alike(own: Names, other: Names) -> bool:
    """Whether the names bear out that the two are the same channel."""
    return any(_agree(*pair) for pair in product(own, other))


def _agree(first: str, second: str) -> bool:
    """One may say more than the other, as "Biceps brachii MVC" does beside "biceps"."""
    (words, numbers), (other_words, other_numbers) = _parts(first), _parts(second)
    if not (words and other_words):
        return (words, numbers) == (other_words, other_numbers)
    return _shared(words, other_words) >= min(len(words), len(other_words))


def _likeness(first: str, second: str) -> tuple[float, float]:
    """The share of their words that two names have in common, and then that of their numbers."""
    (words, numbers), (other_words, other_numbers) = _parts(first), _parts(second)
    return (
        _shared(words, other_words) / max(len(words), len(other_words), 1),
        len(numbers & other_numbers) / max(len(numbers | other_numbers), 1),
    )


def _shared(words: Collection[str], others: Collection[str]) -> int:
    def match(short: str, long: str) -> bool:
        return short == long or (len(short) >= _SHORTEST_STEM and long.startswith(short))

    return sum(any(match(word, other) or match(other, word) for other in others) for word in words)


@lru_cache(maxsize=4096)
def _parts(name: str) -> tuple[frozenset[str], frozenset[str]]:
    """The words that may tell one muscle from another, and the numbers."""
    plain = "".join(one for one in unicodedata.normalize("NFKD", name) if not unicodedata.combining(one))
    words = {_SIDES.get(word, word) for word in words_of(plain).split() if not is_nameless(word)}
    return frozenset(words - _NO_MUSCLE), frozenset(number.lstrip("0") for number in re.findall(r"\d+", plain))
