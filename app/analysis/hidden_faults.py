"""Faults that the judgement of each second lets through, found afterwards in a muscle's epochs."""

import numpy as np
from scipy import ndimage

from app.analysis.counted import CountedSeconds
from dsp.conditioning.grid_contacts import BRIDGED_RATIO
from dsp.judgement import Judgement
from dsp.measures.trends import mean_present

_LONGEST_KNOCK_TENTHS = _SHORTEST_SWAY_TENTHS = 3
# Sway matters from a second on, if it also reaches these shares of all the time, and of the rest that was seen.
_LEAST_SWAY_TENTHS, _SWAY_SHARE_OF_TIME, _SWAY_SHARE_OF_REST = 10, 0.01, 0.25
# From one tenth of a second to the next the RMS of white noise changes by about 7 %, and that of EMG by twice as much.
_STEADY_CHANGE = 0.09
_WORK_OVER_PAUSE, _LEAST_PAUSE_TENTHS = 4, 30
# White noise with this share of the power raises MDF by about 4 %, and MNF by several times that.
_NOISY_FROM, _LEAST_NOISY_EPOCHS = 0.1, 3
_STILL_FROM = 0.05
# A heartbeat looks like a loose electrode until it is found, and that verdict lingers.
_LINGERING_EPOCHS = 3


def small_knocks(seconds: CountedSeconds) -> np.ndarray:
    """The tenths of each brief, slow stir in the midst of rest. Such a knock is too small to cost its whole second."""
    knocks, load = np.zeros(len(seconds.load), bool), seconds.load
    resting = load < seconds.muscle.pipeline.settings.rest_percent_mvc
    starts, stops = np.flatnonzero(np.diff(~resting, prepend=False, append=False)).reshape(-1, 2).T
    brief = (stops - starts <= _LONGEST_KNOCK_TENTHS) & (starts > 0) & (stops < len(load))
    for start, stop in zip(starts[brief], stops[brief], strict=True):
        # The last swing of a twitch is slow too, but its height is not.
        power = load[start:stop] ** 2
        knocks[start:stop] = power[seconds.slow_tenths[start:stop]].sum() > power.sum() / 2
    return knocks


def count_small_knocks(seconds: CountedSeconds) -> int:
    return int(np.diff(small_knocks(seconds), prepend=False, append=False).sum() // 2)


def swaying_s(seconds: CountedSeconds) -> float:
    """For how long slow waves read as a light load, as when a cable sways. 0 if that is little beside the rest seen."""
    load, threshold = seconds.load, seconds.muscle.pipeline.settings.rest_percent_mvc
    lifted = seconds.slow_tenths & (load >= threshold) & ~small_knocks(seconds)
    # Sway lasts, unlike the slow swing with which the filter ends an effort.
    lasting = ndimage.binary_opening(lifted, np.ones(_SHORTEST_SWAY_TENTHS, bool)).sum() if len(load) else 0
    least = max(_LEAST_SWAY_TENTHS, _SWAY_SHARE_OF_TIME * np.isfinite(load).sum())
    matters = lasting > max(least, _SWAY_SHARE_OF_REST * (load < threshold).sum())
    return float(lasting * seconds.step_s) if matters else 0.0


def noise_in_pauses_percent(seconds: CountedSeconds) -> float:
    """The load that a pair's pauses read as, if they are too steady to be EMG and yet are not rest; or else 0."""
    tenths, layout = seconds.tenths_rms, seconds.muscle.layout
    if layout.is_grid or layout.envelope or not (tenths > 0).any():
        return 0.0
    floor, work = np.percentile(tenths[tenths > 0], [3, 90])
    quiet = (tenths > 0) & (tenths < 2 * floor)
    both = quiet[1:] & quiet[:-1]
    if work < _WORK_OVER_PAUSE * floor or both.sum() < _LEAST_PAUSE_TENTHS:
        return 0.0
    steady = np.median(np.abs(np.log(tenths[1:][both] / tenths[:-1][both]))) < _STEADY_CHANGE
    level = float(np.median(seconds.load[quiet]))
    return level if steady and level >= seconds.muscle.pipeline.settings.rest_percent_mvc else 0.0


def count_shorted_pixels(seconds: CountedSeconds) -> int:
    """How many of a grid's differentials were next to nothing during work, as when gel joins two electrodes.

    This finds what is left where the electrodes could not be judged, as on a grid of one column, or were not mended.
    """
    muscle, working = seconds.muscle, seconds.judged(Judgement.WORKING)
    if not muscle.layout.is_grid or not working.any():
        return 0
    wiring = muscle.pipeline.wiring
    pixels, pixel_rms = wiring.pixels_of(muscle.index), np.full(wiring.pixels, np.nan)
    pixel_rms[pixels] = mean_present(seconds.series.maps[:, pixels][working].astype(np.float64))
    rms_map = wiring.as_map(muscle.index, pixel_rms)
    around = ndimage.median_filter(np.nan_to_num(rms_map), 3, mode="mirror")
    return int((rms_map < BRIDGED_RATIO * around).sum())


def noise_share_of_work(seconds: CountedSeconds) -> float:
    """The share of the power during work that is broadband noise, if that is enough to matter; or else 0."""
    shares = np.where(seconds.judged(Judgement.WORKING), seconds.column("noise_share"), np.nan)
    power = np.where(np.isfinite(shares), seconds.column("rms") ** 2, 0)
    share = float(np.nansum(shares * power) / power.sum()) if np.count_nonzero(power) >= _LEAST_NOISY_EPOCHS else 0.0
    return min(share, 1.0) if share > _NOISY_FROM else 0.0


def gated_s(seconds: CountedSeconds) -> float:
    """The length of the seconds that count although their signal stood still, because it has a noise gate."""
    return float((seconds.column("gated") == 1).sum() * seconds.epoch_s)


def still_share(seconds: CountedSeconds) -> float:
    """The share of the time that was left out because the signal stood still, if that may hide the rest; or else 0."""
    still = (seconds.hidden_by_flaws & (seconds.series["still"][:, 0] == 1)).sum()
    share = float(still / (still + seconds.counted.sum())) if still else 0.0
    return share if share > _STILL_FROM else 0.0


def before_heartbeat_was_found(seconds: CountedSeconds) -> np.ndarray:
    """The flawed epochs in which a heartbeat was first being found. They say nothing against the rest of the signal."""
    spoilt, searching = seconds.series["were_flawed"][:, 0], np.zeros(len(seconds.series), bool)
    for row in np.flatnonzero(spoilt > 0)[:1]:
        searching[max(0, row - int(spoilt[row])) : row + _LINGERING_EPOCHS] = True
    return np.asarray(searching & seconds.hidden_by_flaws)
