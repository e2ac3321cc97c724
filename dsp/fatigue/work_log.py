"""Each muscle's latest seconds of work, with rests, flawed seconds and the faintest work left out."""

import numpy as np

from dsp.fatigue.activity import Activity
from dsp.fatigue.features import FatigueFeatures
from dsp.kernels.compiler import kernel

CAPACITY = 2048
ENTRY = TIME_S, FREQUENCY, EFFORT, AMPLITUDE = range(4)
# How ln frequency follows ln effort in a muscle that is not tiring: 3.5 % for each doubling.
EFFORT_SLOPE = 0.05
FRESH_AFTER_EPOCHS = 30


@kernel
def _append(new: np.ndarray, usable: np.ndarray, entries: np.ndarray, count: np.ndarray) -> None:
    for muscle in range(len(count)):
        if usable[muscle]:
            for column in range(len(new)):
                entries[muscle, count[muscle] % CAPACITY, column] = new[column, muscle]
            count[muscle] += 1


@kernel
def _follow_rests(
    working: np.ndarray, relaxed: np.ndarray, count: np.ndarray, rested: np.ndarray, fresh: np.ndarray
) -> None:
    for muscle in range(len(count)):
        if working[muscle]:
            # A twitch takes something off a rest, but does not undo it.
            rested[muscle] = max(rested[muscle] - 10, 0)
        elif relaxed[muscle]:
            rested[muscle] = min(rested[muscle] + 1, FRESH_AFTER_EPOCHS)
        if rested[muscle] == FRESH_AFTER_EPOCHS:
            fresh[muscle] = count[muscle]


class WorkLog:
    """`entries[muscle, n % CAPACITY]` is the time, ln frequency at equal effort, ln effort and RMS of the nth second.

    `first` is the first second that is still to be judged. `fresh` is the first after the latest half minute of rest.
    """

    def __init__(self, muscles: int) -> None:
        self.entries = np.zeros((muscles, CAPACITY, len(ENTRY)), np.float32)
        self.count, self.first, self.fresh = np.zeros((3, muscles), np.int64)
        self._relaxed_epochs = np.zeros(muscles, np.int64)

    def add(self, end_s: np.ndarray | float, features: FatigueFeatures, activity: Activity) -> None:
        for muscle in activity.found_rest:
            self._drop_rest(muscle, activity.was_rest_under[muscle])
        entries = np.empty((len(ENTRY), len(self.count)))
        entries[TIME_S], entries[EFFORT], entries[AMPLITUDE] = end_s, features.log_effort, features.amplitude
        entries[FREQUENCY] = features.log_frequency - EFFORT_SLOPE * features.log_effort
        _append(entries, activity.usable, self.entries, self.count)
        _follow_rests(activity.working, activity.relaxed, self.count, self._relaxed_epochs, self.fresh)

    def restart(self, muscles: np.ndarray) -> None:
        """What has been warned about, or recovered from, is not judged again."""
        np.copyto(self.first, self.count, where=muscles)

    def latest_frequency(self, muscles: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The median ln frequency at equal effort of so many of the latest seconds, for each of `muscles`."""
        back = np.arange(seconds.max())
        values = self.entries[muscles[:, None], (self.count[muscles, None] - 1 - back) % CAPACITY, FREQUENCY]
        ordered, rows = np.sort(np.where(back < seconds[:, None], values, np.inf)), np.arange(len(muscles))
        return np.asarray(ordered[rows, (seconds - 1) // 2] + ordered[rows, seconds // 2]) / 2

    def _drop_rest(self, muscle: int, rest_under: float) -> None:
        """Take out the seconds that have turned out to be rest."""
        count = self.count[muscle]
        entries = self.entries[muscle, np.arange(max(self.first[muscle], count - CAPACITY), count) % CAPACITY]
        kept = entries[entries[:, AMPLITUDE] >= rest_under]
        if len(kept) < len(entries):
            self.entries[muscle, np.arange(count - len(kept), count) % CAPACITY] = kept
            self.first[muscle] = count - len(kept)
