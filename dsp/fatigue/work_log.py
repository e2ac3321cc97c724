"""Each muscle's latest seconds of work, with rests and flawed seconds left out."""

import numpy as np

from dsp.fatigue.activity import Activity
from dsp.fatigue.features import FatigueFeatures

CAPACITY = 2048
# How ln frequency follows ln effort in a muscle that is not tiring: 3.5 % for each doubling.
EFFORT_SLOPE = 0.05
FRESH_AFTER_EPOCHS = 30


class WorkLog:
    """`entries[muscle, n % CAPACITY]` is the time, ln frequency at equal effort, and ln effort of the nth second.

    `first` is the first second that is still to be judged. `fresh` is the first after the latest half minute of rest.
    """

    def __init__(self, muscles: int) -> None:
        self.entries = np.zeros((muscles, CAPACITY, 3))
        self.count, self.first, self.fresh = np.zeros((3, muscles), np.int64)
        self._relaxed_epochs = np.zeros(muscles, np.int64)

    def add(self, end_s: float, features: FatigueFeatures, activity: Activity) -> None:
        muscles = np.flatnonzero(activity.usable)
        slots, effort = self.count[muscles] % CAPACITY, features.log_effort[muscles]
        self.entries[muscles, slots, 0] = end_s
        self.entries[muscles, slots, 1] = features.log_frequency[muscles] - EFFORT_SLOPE * effort
        self.entries[muscles, slots, 2] = effort
        self.count += activity.usable
        # A twitch takes something off a rest, but does not undo it.
        rested = self._relaxed_epochs + activity.relaxed - 10 * activity.working
        self._relaxed_epochs = np.clip(rested, 0, FRESH_AFTER_EPOCHS)
        np.copyto(self.fresh, self.count, where=self._relaxed_epochs == FRESH_AFTER_EPOCHS)

    def restart(self, muscles: np.ndarray) -> None:
        """What has been warned about, or recovered from, is not judged again."""
        np.copyto(self.first, self.count, where=muscles)

    def latest_frequency(self, muscles: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The median ln frequency at equal effort of so many of the latest seconds, for each of `muscles`."""
        back = np.arange(seconds.max())
        values = self.entries[muscles[:, None], (self.count[muscles, None] - 1 - back) % CAPACITY, 1]
        ordered, rows = np.sort(np.where(back < seconds[:, None], values, np.inf)), np.arange(len(muscles))
        return np.asarray(ordered[rows, (seconds - 1) // 2] + ordered[rows, seconds // 2]) / 2
