"""Faults that the judgement of each second lets through, found afterwards in a muscle's epochs."""

import numpy as np
from scipy import ndimage

from app.analysis.counted import CountedSeconds
from dsp.judgement import Judgement
from dsp.measures.trends import mean_present

# Shares of the usual level of work. No amplifier is as quiet as the first, and the second is still activity.
_STILL_SHARE, _ACTIVE_SHARE = 1e-4, 0.2
# The filters take up to so many tenths of a second to die away.
_DYING_TENTHS = 3
# Over an innervation zone a differential keeps about a third of its neighbours' level.
_SHORTED_SHARE = 0.12


def count_dropouts(seconds: CountedSeconds) -> int:
    """How often the signal stood quite still in the midst of work, as when a device fills a dropout with one value.

    A gated test signal looks the same, so these stretches stay in the measures, and are only reported.
    """
    working = seconds.column("rms")[seconds.judged(Judgement.WORKING)]
    if seconds.muscle.layout.envelope or len(working) == 0:
        return 0
    tenths, usual = seconds.tenths_rms, np.median(working)
    edges = np.flatnonzero(np.diff(tenths < _STILL_SHARE * usual, prepend=False, append=False))
    active_so_far = np.cumsum(np.concatenate([[0], tenths > _ACTIVE_SHARE * usual]))
    starts, stops = edges[::2], edges[1::2]
    before = active_so_far[starts] > active_so_far[np.maximum(starts - _DYING_TENTHS, 0)]
    after = active_so_far[np.minimum(stops + 2, len(tenths))] > active_so_far[stops]
    return int((before & after).sum())


def count_shorted_pixels(seconds: CountedSeconds) -> int:
    """How many of a grid's differentials were next to nothing during work, as when gel joins two electrodes."""
    muscle, working = seconds.muscle, seconds.judged(Judgement.WORKING)
    if not muscle.layout.is_grid or not working.any():
        return 0
    wiring = muscle.pipeline.wiring
    pixels, pixel_rms = wiring.pixels_of(muscle.index), np.full(wiring.pixels, np.nan)
    pixel_rms[pixels] = mean_present(seconds.series.maps[:, pixels][working].astype(np.float64))
    rms_map = wiring.as_map(muscle.index, pixel_rms)
    around = ndimage.median_filter(np.nan_to_num(rms_map), 3, mode="mirror")
    return int((rms_map < _SHORTED_SHARE * around).sum())
