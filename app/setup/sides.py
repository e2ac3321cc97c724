"""The side of the body that a muscle's name tells."""

import re

_WHOLE = {"left": "left", "right": "right"}
_SHORT = {"L": "left", "l": "left", "Lt": "left", "R": "right", "r": "right", "Rt": "right"}
# After these, a letter stands for lateralis, longus or radialis.
_HAS_PARTS = re.compile(r"vast|gastro|peron|fibul|adduct|palmar|carpi", re.IGNORECASE)


def side_in_name(name: str) -> str:
    """The side in "Left biceps", "biceps_L" or "Rt. biceps". It is empty if the name does not tell."""
    return min(_sides(_words(name)).values(), default="")


def shared_name(name: str) -> str:
    """What the names of a left and a right muscle have in common, however each is spelt."""
    sides = _sides(words := _words(name))
    # Delsys ends each name with its sensor's number.
    return re.sub(r" emg \d+$", "", " ".join(word for n, word in enumerate(words) if n not in sides).casefold())


def _words(name: str) -> list[str]:
    return [word.strip("().,:") for word in name.replace("_", " ").split()]


def _sides(words: list[str]) -> dict[int, str]:
    """By the place of each word that is a side."""
    whole = {n: _WHOLE[word.casefold()] for n, word in enumerate(words) if word.casefold() in _WHOLE}
    if whole or len(words) < 2:
        return whole
    around = zip(["", *words[:-1]], words, [*words[1:], ""], strict=True)
    return {
        n: _SHORT[word]
        for n, (before, word, after) in enumerate(around)
        # "L 4" is a vertebra.
        if word in _SHORT and not after[:1].isdigit() and not (len(word) == 1 and _HAS_PARTS.match(before))
    }
