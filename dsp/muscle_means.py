"""From an epoch's pixels and electrodes to one figure for each muscle."""

from typing import NamedTuple

import numpy as np

from dsp.conditioning.electrodes import Condition
from dsp.epoch import TENTHS
from dsp.kernels.compiler import kernel
from dsp.layout import Wiring


class Levels(NamedTuple):
    """The size of each pixel's signal in one epoch."""

    step_power: np.ndarray  # step × pixel
    tenths_rms: np.ndarray  # tenth × pixel
    rms: np.ndarray
    rectified_mean: np.ndarray


class PixelMeans(NamedTuple):
    """Over the pixels of each muscle that are shown. NaN for a muscle that is not valid."""

    pixels: np.ndarray
    rms: np.ndarray
    rectified_mean: np.ndarray
    tenths_rms: np.ndarray  # tenth × muscle


class ElectrodeMeans(NamedTuple):
    """Over the electrodes that each muscle has."""

    hum_rms: np.ndarray
    clipped_share: np.ndarray
    bad_share: np.ndarray


def levels_of(squares: np.ndarray, magnitude: np.ndarray, edges: np.ndarray) -> Levels:
    """From the sums of squares between each two `edges`, and the sums of magnitudes."""
    power, tenths = np.empty_like(squares), np.zeros((TENTHS, len(magnitude)), np.float32)
    rms = np.zeros(len(magnitude))
    _levels(squares, edges, power, tenths, rms)
    return Levels(power, tenths, rms, magnitude / np.float32(edges[-1]))


@kernel
def _levels(squares: np.ndarray, edges: np.ndarray, power: np.ndarray, tenths: np.ndarray, rms: np.ndarray) -> None:
    steps = len(squares) // TENTHS
    for tenth in range(TENTHS):
        for step in range(tenth * steps, (tenth + 1) * steps):
            count = np.float32(max(1, edges[step + 1] - edges[step]))
            for pixel in range(len(rms)):
                power[step, pixel] = squares[step, pixel] / count
                tenths[tenth, pixel] += power[step, pixel]
                rms[pixel] += squares[step, pixel]
        for pixel in range(len(rms)):
            tenths[tenth, pixel] = np.sqrt(tenths[tenth, pixel] / np.float32(steps))
    for pixel in range(len(rms)):
        rms[pixel] = np.sqrt(rms[pixel] / edges[-1])


def pixel_means(wiring: Wiring, levels: Levels, missing: np.ndarray, valid: np.ndarray) -> PixelMeans:
    """Pixels that are absent or `missing` must hold 0."""
    found = np.zeros((3 + TENTHS, len(valid)))
    sizes = levels.rms, levels.rectified_mean, levels.tenths_rms
    _average_pixels(wiring.pixel_edges, wiring.pixel_present, missing, valid, *sizes, found)
    return PixelMeans(found[0], found[1], found[2], found[3:])


@kernel
def _average_pixels(
    edges: np.ndarray,
    present: np.ndarray,
    missing: np.ndarray,
    valid: np.ndarray,
    rms: np.ndarray,
    rectified_mean: np.ndarray,
    tenths_rms: np.ndarray,
    found: np.ndarray,
) -> None:
    for muscle in range(len(valid)):
        count = 0
        for pixel in range(edges[muscle], edges[muscle + 1]):
            count += present[pixel] and not missing[pixel]
            found[1, muscle] += rms[pixel]
            found[2, muscle] += rectified_mean[pixel]
            for tenth in range(TENTHS):
                found[3 + tenth, muscle] += tenths_rms[tenth, pixel]
        found[0, muscle] = count if valid[muscle] else np.nan
        for row in range(1, len(found)):
            found[row, muscle] /= found[0, muscle]


def electrode_means(
    wiring: Wiring, conditions: np.ndarray, hum_rms: np.ndarray, clipped: np.ndarray, excused: np.ndarray
) -> ElectrodeMeans:
    """A bad electrode that is `excused` spoils nothing. One on a grid is replaced, so its clipping does not count."""
    found = np.empty((3, len(wiring.muscles)))
    _average_electrodes(wiring.electrode_edges, wiring.alone, conditions, hum_rms, clipped, excused, found)
    return ElectrodeMeans(found[0], found[1], found[2])


@kernel
def _average_electrodes(
    edges: np.ndarray,
    alone: np.ndarray,
    conditions: np.ndarray,
    hum_rms: np.ndarray,
    clipped: np.ndarray,
    excused: np.ndarray,
    found: np.ndarray,
) -> None:
    for muscle in range(len(edges) - 1):
        count = hum = clipping = spoiling = 0.0
        for n in range(edges[muscle], edges[muscle + 1]):
            if conditions[n] != Condition.ABSENT.value:
                good = conditions[n] == Condition.GOOD.value
                count, hum = count + 1, hum + hum_rms[n]
                clipping += clipped[n] if good or alone[n] else 0.0
                spoiling += not (good or excused[n])
        found[0, muscle], found[1, muscle], found[2, muscle] = hum / count, clipping / count, spoiling / count
