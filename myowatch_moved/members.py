"""Released attributes and methods that the product no longer uses. The table says which class gets each."""

from typing import Any

import numpy as np


def _forces(analysis_thread: Any) -> dict[tuple[str, int], list[tuple[float, float]]]:
    """The (time, mean value) points of each force channel, by source and channel number."""
    forces = analysis_thread.analysis.forces
    return {key: [(time_s, value) for time_s, value in track._points.all.tolist()] for key, track in forces.items()}


def _lost_before(run: Any) -> int:
    """The time steps that were lost before the run began."""
    return sum(clock._lost_before(clock._start.position) for clock in run._clocks.values())


def _awoke(activity: Any) -> np.ndarray:
    """For each muscle, whether earlier seconds have just turned out to be rest."""
    return np.asarray(np.isfinite(activity.was_rest_under))


forces, lost_before, awoke = property(_forces), property(_lost_before), property(_awoke)


def set_states(history: Any, states: np.ndarray) -> None:
    history.complete({"state": states})


def width_for(periodogram: Any, channels: int) -> int:
    # Imported here, since this module is loaded while dsp is.
    from dsp.kernels.vectors import padded

    return padded(channels)
