"""What the variables around an array of samples say of it: its rate, times, names and units."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.files.tables.heading import SECONDS_PER

Variables = dict[str, Any]
TIME = r"t|(all)?times?(tamps?|_?vec(tor)?|_?axis)?(_?(s|sec|ms))?"
_RATE = r"fs|sr|srate|sfreq|fsamp(le)?|f_s|(samp(le|ling)?_?)?(rate|freq(uency)?)(_?hz)?|(emg_?fs|fs_?emg)"
_INTERVAL = r"isi|dt|(sampl(e|ing)_?)?interval"
_LABELS = r"((ch|chan|channel|muscle)_?)?(labels?|names?|titles?)|channels|muscles|sources"
_UNITS = r"((ch|chan|channel)_?)?units?"


def last_name(name: str) -> str:
    return name.rpartition(".")[2]


def _spelt(name: str) -> str:
    return last_name(name).replace(" ", "_")


def struct_of(name: str) -> str:
    return name.rpartition(".")[0]


class Facts:
    """The variables that may describe the array `name`, the nearest first.

    A struct that holds samples of its own describes those, and not this array.
    """

    def __init__(self, variables: Variables, name: str, signals: list[str]) -> None:
        def is_around(struct: str) -> bool:
            return not struct or f"{name}.".startswith(f"{struct}.")

        others = {struct_of(other) for other in signals if not is_around(struct_of(other))}
        others |= set(signals) - {name}  # in HDF5, an array has attributes of its own
        near = [key for key in variables if struct_of(key) not in others]
        near.sort(key=lambda key: -len(struct_of(key)) if is_around(struct_of(key)) else 1)
        self._variables = {key: variables[key] for key in near}

    def numbers(self, pattern: str) -> Iterator[tuple[str, Any]]:
        return ((key, value) for key, value in self._named(pattern) if not isinstance(value, list))

    def rates_hz(self, channels: int) -> tuple[str, np.ndarray] | None:
        """The variable that states them, and one rate for each channel."""
        for key, value in self.numbers(_RATE):
            if value.size in (1, channels) and (np.ravel(value) > 0).all():
                # Single precision would make 1259.259 Hz into 1259.2590332.
                return key, np.broadcast_to([float(str(one)) for one in np.ravel(value)], channels)
        for key, value in self.numbers(_INTERVAL):
            unit = self._variables.get(f"{key}_units")
            # An interval without a unit is in seconds only if it is too short to be milliseconds.
            if value.size == 1 and value > 0 and (unit_s := SECONDS_PER.get(unit[0]) if unit else value < 0.02):
                return key, np.full(channels, round(1 / (float(value) * unit_s), 6))
        return None

    def labels(self, channels: int) -> list[str] | None:
        # EEGLAB has a struct for each channel.
        each = [texts[0] for key, texts in self._variables.items() if re.search(r"chanlocs(\.\d+)?\.labels$", key)]
        return each if len(each) == channels else self._texts(_LABELS, channels)

    def units(self, channels: int) -> list[str]:
        return self._texts(_UNITS, channels) or (self._texts(_UNITS, 1) or [""]) * channels

    def sides(self, channels: int) -> list[str]:
        return self._texts("side(s|info)?", channels) or [""] * channels

    def _texts(self, pattern: str, count: int) -> list[str] | None:
        return next((one for _, one in self._named(pattern) if isinstance(one, list) and len(one) == count), None)

    def _named(self, pattern: str) -> Iterator[tuple[str, Any]]:
        return (pair for pair in self._variables.items() if re.fullmatch(pattern, _spelt(pair[0]), re.IGNORECASE))
