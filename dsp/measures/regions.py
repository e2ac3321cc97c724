"""The region of activity on an RMS map, and the figures of a region."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

# A map that varies less than this, as a share of its peak, is active all over.
_EVEN = 0.2
_CONTOUR_ZOOM = 4


@dataclass(frozen=True)
class Region:
    """`centroid` is the RMS-weighted [row, column], in pixels from 0. `mean_rms` is the muscle activity index."""

    mask: np.ndarray
    mean_rms: float
    min_rms: float
    max_rms: float
    centroid: tuple[float, float]
    mnf_hz: float


def measure_region(mask: np.ndarray, rms_map: np.ndarray, mnf_map: np.ndarray | None = None) -> Region | None:
    mask = mask & (rms_map > 0)
    if not mask.any():
        return None
    values = rms_map[mask]
    row, column = np.array(np.nonzero(mask)) @ values / values.sum()
    mnf_hz = np.nan if mnf_map is None else mnf_map[mask].mean()
    low, mean, high = float(values.min()), float(values.mean()), float(values.max())
    return Region(mask, mean, low, high, (float(row), float(column)), float(mnf_hz))


def find_region(
    rms_map: np.ndarray,
    method: Literal["watershed", "contours"] = "watershed",
    quiet_below: float = 6.0,
    mnf_map: np.ndarray | None = None,
) -> Region | None:
    """The region of activity, or None on a map whose mean is under `quiet_below`. Absent pixels are NaN."""
    present = np.isfinite(rms_map)
    if not present.any() or rms_map[present].mean() <= quiet_below:
        return None
    smooth = _smooth(fill_absent(rms_map))
    low, high = smooth.min(), smooth.max()
    if high - low < _EVEN * high:
        return measure_region(present, rms_map, mnf_map)
    level = (smooth - low) / (high - low)
    mask = _watershed(level) if method == "watershed" else _active_contour(level)
    return measure_region(mask & present, rms_map, mnf_map)


def fill_absent(values: np.ndarray) -> np.ndarray:
    """Give each NaN pixel its nearest neighbour's value."""
    absent = ~np.isfinite(values)
    if not absent.any() or absent.all():
        return values
    return np.asarray(
        values[tuple(ndimage.distance_transform_edt(absent, return_distances=False, return_indices=True))]
    )


def _smooth(values: np.ndarray) -> np.ndarray:
    weights = np.outer([0.1, 0.8, 0.1], [0.1, 0.8, 0.1])
    return np.asarray(ndimage.correlate(values, weights, mode="nearest"))


def _watershed(level: np.ndarray) -> np.ndarray:
    """Flood the smoothed gradient from the peaks and the background, then keep what passes the threshold."""
    from skimage.segmentation import watershed

    slopes = (ndimage.correlate1d(level, [-1, 0, 1], axis, mode="nearest") for axis in (0, 1))
    seeds = np.select([level >= 0.6, level <= 0.35], [2, 1], 0)
    return np.asarray((watershed(_smooth(np.hypot(*slopes)), seeds) == 2) & (level >= 0.45))


def _active_contour(level: np.ndarray) -> np.ndarray:
    """Let a geodesic contour shrink, from well outside the active pixels, on to their steepest edge."""
    from skimage.segmentation import morphological_geodesic_active_contour

    fine = ndimage.zoom(level, _CONTOUR_ZOOM, order=1, mode="nearest", grid_mode=True)
    # The padding keeps the contour from being pulled in off the map's border.
    fine = np.pad(fine, _CONTOUR_ZOOM, "edge")
    steepness = ndimage.gaussian_gradient_magnitude(fine, 1.5)
    stopping = 1 / np.sqrt(1 + 100 * (steepness / steepness.max()) ** 2)
    # scikit-image alternates two smoothings from one call to the next, so an odd count would make the result vary.
    inside = morphological_geodesic_active_contour(stopping, 4, (fine > 0.4).astype(np.int8), smoothing=1)
    inside = (inside > 0) & (fine > 0.4) | (fine > 0.6)
    inside = inside[_CONTOUR_ZOOM:-_CONTOUR_ZOOM, _CONTOUR_ZOOM:-_CONTOUR_ZOOM]
    share = inside.reshape(level.shape[0], _CONTOUR_ZOOM, level.shape[1], _CONTOUR_ZOOM).mean(axis=(1, 3))
    return np.asarray((share >= 0.5) | (level == 1))


def centroid_path_mm(centroids: np.ndarray, spacing_mm: float) -> float:
    """The length of the path through successive [row, column] centroids, skipping those that are NaN."""
    found = centroids[np.isfinite(centroids).all(axis=1)]
    return float(np.linalg.norm(np.diff(found, axis=0), axis=1).sum() * spacing_mm)


def asymmetry_percent(left: float, right: float) -> float:
    """100 (right − left) over their mean: positive when the right side is the more active."""
    return 200 * (right - left) / (right + left) if right + left else np.nan
