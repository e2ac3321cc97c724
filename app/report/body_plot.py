"""The body from behind and from the front, with muscles coloured and numbered."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, Polygon

from app.report.document import INK, LINE, MUTED, PALE
from app.setup import Muscle, body
from app.setup.sites import SITES, View

_LABEL_GAP_CM = 7.5


@dataclass(frozen=True)
class Mark:
    muscle: Muscle
    colour: str
    number: int


def draw_body(both: Sequence[Axes], marks: Sequence[Mark], numbered: int) -> None:
    """The first `numbered` show their numbers. A muscle with no site is not drawn."""
    placed = [mark for mark in marks if mark.muscle.body_site]
    top, bottom = body.SPANS_CM[body.part_showing(mark.muscle.body_site for mark in placed)]
    for axes, view in zip(both, body.VIEW_TITLES, strict=True):
        axes.add_patch(Polygon(body.outline(), facecolor=PALE, edgecolor=MUTED, linewidth=0.7))
        for line in body.landmarks(view):
            axes.plot(*line.T, color=LINE, linewidth=0.7)
        _draw_marks(axes, [mark for mark in placed if SITES[mark.muscle.body_site].view == view], numbered)
        _draw_captions(axes, view)
        half_cm = body.WIDTH_CM / 2 + 5
        axes.set(xlim=(-half_cm, half_cm), ylim=(bottom, top), aspect="equal")
        axes.set_axis_off()


def _draw_captions(axes: Axes, view: View) -> None:
    left, right = body.sides_across(view)
    for x, words in ((0.12, left), (0.5, body.VIEW_TITLES[view]), (0.88, right)):
        colour = INK if x == 0.5 else MUTED
        axes.text(x, -0.02, words, transform=axes.transAxes, ha="center", va="top", color=colour)


def _draw_marks(axes: Axes, marks: Sequence[Mark], numbered: int) -> None:
    """Each number stands at the edge on its muscle's side, clear of the one above it."""
    places = [(*body.place_of(mark.muscle.body_site, mark.muscle.body_side), mark) for mark in marks]
    lowest = {True: -99.0, False: -99.0}
    for x, y, tilt, mark in sorted(places, key=lambda place: place[1]):
        width, length = SITES[mark.muscle.body_site].size
        look = {"facecolor": mark.colour, "edgecolor": INK, "linewidth": 0.4, "zorder": 3 + 1 / mark.number}
        axes.add_patch(Ellipse((x, y), 1.15 * width, 1.15 * length, angle=tilt, **look))
        if mark.number > numbered:
            continue
        lowest[x > 0] = label_y = max(y - 9, lowest[x > 0] + _LABEL_GAP_CM)
        label_x = body.WIDTH_CM / 2 if x > 0 else -body.WIDTH_CM / 2
        axes.plot([x, label_x], [y, label_y], color=MUTED, linewidth=0.5, zorder=2.5)
        draw_number(axes, label_x, label_y, mark)


def draw_number(axes: Axes, x: float, y: float, mark: Mark) -> None:
    axes.plot(x, y, "o", markersize=12, color=mark.colour, mec=INK, mew=0.4, clip_on=False, zorder=5)
    axes.text(x, y, str(mark.number), ha="center", va="center_baseline", color=INK, fontsize=7.5, zorder=6)
