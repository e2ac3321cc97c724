"""A figure of the body for the window and the hand-out, in cm: x from the midline, and y down from the crown."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from app.setup.sites import SITES, View

Side = Literal["left", "right"]
Part = Literal["upper body", "legs", "whole body"]

WIDTH_CM = 72
SPANS_CM: dict[Part, tuple[float, float]] = {"upper body": (-1, 99), "legs": (76, 176), "whole body": (-1, 176)}
VIEW_TITLES: dict[View, str] = {"back": "From behind", "front": "From the front"}

# Each stroke is a first point, then cubic Bézier curves: two control points and an end.
_HALF_OUTLINE = (
    0, 0,  5, 0, 8, 3.5, 8, 10,  8, 15, 6.5, 18, 5.3, 20,  5, 23, 5, 25, 6, 27,  10, 29.5, 15, 30, 19, 32,
    23.5, 34, 24, 39, 24.5, 44,  26, 50, 26, 55, 27, 60,  30, 66, 30, 75, 31, 84,  33, 86, 35, 89, 35, 92,
    34, 92.5, 33, 91, 32.5, 90.5,  33.5, 94, 33.5, 97.5, 31.5, 98,  28, 98, 26.5, 92, 26.5, 85,
    25, 78, 21.5, 70, 20.5, 62,  19.5, 57, 18, 52, 17, 46,  16.5, 54, 14, 61, 14, 67,  14, 73, 17, 79, 17, 89,
    17.5, 102, 15.5, 117, 14, 128,  13.5, 132, 15, 137, 14.5, 143,  14, 152, 11.5, 160, 11.5, 167,
    12, 170, 14.5, 172, 14, 174.5,  11, 175.5, 7, 175.5, 5, 174.5,  4.5, 172, 5.5, 169, 5.5, 166,
    5.5, 158, 3.5, 149, 4, 141,  4, 136, 4.5, 132, 4, 128,  3, 118, 1, 106, 1, 96,  0.8, 95, 0.4, 94.5, 0, 94.5,
)  # fmt: skip
_HALF_LANDMARKS: dict[View, tuple[tuple[float, ...], ...]] = {
    "back": (
        (0, 22, 0, 40, 0, 60, 0, 94), (15, 35, 8, 34, 8, 40, 10.5, 50), (14, 76, 10, 73, 6, 76, 3, 80),
        (1, 94, 4, 98, 11, 98, 15, 95), (6, 130, 8, 131, 10, 131, 12, 130),
    ),
    "front": (
        (5.3, 20, 3, 23, 1, 23, 0, 23), (17, 33, 12, 33, 6, 31, 1.5, 33), (15, 45, 12, 51, 4, 50, 1, 48),
        (14, 80, 10, 86, 5, 90, 1, 94), (6.5, 128, 7, 132.5, 11, 132.5, 11.5, 128),
    ),
}  # fmt: skip
_MIRROR = np.array([-1, 1])


def _points(stroke: Sequence[float]) -> np.ndarray:
    corners = np.reshape(stroke, (-1, 2))
    t = np.linspace(0, 1, 12)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.vstack([weights @ corners[first : first + 4] for first in range(0, len(corners) - 1, 3)])


def outline() -> np.ndarray:
    """The closed outline, as point × (x, y)."""
    half = _points(_HALF_OUTLINE)
    return np.vstack([half, half[::-1] * _MIRROR])


def landmarks(view: View) -> list[np.ndarray]:
    """Thin lines that tell the back from the front."""
    halves = [_points(stroke) for stroke in _HALF_LANDMARKS[view]]
    return halves + [half * _MIRROR for half in halves]


def sides_across(view: View) -> tuple[Side, Side]:
    """The person's sides, from the picture's left to its right."""
    return ("left", "right") if view == "back" else ("right", "left")


def place_of(site: str, side: str) -> tuple[float, float, float]:
    """x, y and the clockwise tilt in degrees. With no side given, it is drawn on the person's right."""
    found = SITES[site]
    towards = 1 if (side or "right") == sides_across(found.view)[1] else -1
    return towards * found.place[0], found.place[1], towards * found.tilt


def part_showing(sites: Iterable[str]) -> Part:
    """The smallest part of the body that holds all these sites."""
    heights = [SITES[site].place[1] for site in sites]
    for part, (top, bottom) in SPANS_CM.items():
        if all(top + 4 <= height <= bottom - 4 for height in heights):
            return part
    return "whole body"


def site_near(view: View, x: float, y: float, within_cm: float = 7) -> tuple[str, Side] | None:
    """The site and side nearest to a point of the picture."""
    side = sides_across(view)[1 if x > 0 else 0]
    distances = {
        name: np.hypot(abs(x) - site.place[0], y - site.place[1]) for name, site in SITES.items() if site.view == view
    }
    nearest = min(distances, key=lambda name: distances[name])
    return (nearest, side) if distances[nearest] <= within_cm else None
