"""The region of activity on an RMS map, and the figures of a region."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import ndimage

from dsp.measures.watershed import present_sum, region_sums, smooth_levels, watershed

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
    return _measured(np.logical_and(mask, rms_map > 0, order="C"), _plain(rms_map), mnf_map)


def _measured(mask: np.ndarray, rms_map: np.ndarray, mnf_map: np.ndarray | None) -> Region | None:
    mnf_map = np.full(mask.shape, np.nan) if mnf_map is None else _plain(mnf_map)
    count, total, low, high, by_row, by_column, mnf_hz = region_sums(mask, rms_map, mnf_map)
    return (
        Region(mask, total / count, low, high, (by_row / total, by_column / total), mnf_hz / count) if count else None
    )


def _plain(values: np.ndarray) -> np.ndarray:
    """The one kind of array that the kernels are compiled for."""
    return np.array(values, np.float64, order="C")


def find_region(
    rms_map: np.ndarray,
    method: Literal["watershed", "contours"] = "watershed",
    quiet_below: float = 6.0,
    mnf_map: np.ndarray | None = None,
) -> Region | None:
    """The region of activity, or None on a map whose mean is under `quiet_below`. Absent pixels are NaN."""
    rms_map, level = _plain(rms_map), np.empty(rms_map.shape)
    count, total = present_sum(rms_map)
    if total <= quiet_below * count:
        return None
    low, high = smooth_levels(rms_map if count == rms_map.size else _plain(fill_absent(rms_map)), level)
    if high - low < _EVEN * high:
        return _measured(np.ones(level.shape, bool), rms_map, mnf_map)
    return _measured(watershed(level) if method == "watershed" else _active_contour(level), rms_map, mnf_map)


def fill_absent(values: np.ndarray) -> np.ndarray:
    """Give each NaN pixel its nearest neighbour's value."""
    absent = ~np.isfinite(values)
    if not absent.any() or absent.all():
        return values
    return np.asarray(values[_nearest_present(absent.tobytes(), absent.shape)])


@lru_cache(maxsize=64)
def _nearest_present(absent: bytes, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    mask = np.frombuffer(absent, bool).reshape(shape)
    return tuple(ndimage.distance_transform_edt(mask, return_distances=False, return_indices=True))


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
    return float(np.linalg.norm(np.diff(found, axis=0), axis=1).sum() * spacing_mm) if len(found) > 1 else np.nan


def asymmetry_percent(left: float, right: float) -> float:
    """100 (right − left) over their mean: positive when the right side is the more active."""
    return 200 * (right - left) / (right + left) if right + left else np.nan
