"""Maps side by side on one colour scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from app.report.document import Plot, in_groups, shortened
from app.report.drawing import WIDTH_IN
from app.scales import round_up
from app.wording import figure as figure_text
from dsp.measures.regions import fill_absent

_ZOOM = 15


@dataclass(frozen=True)
class MapPanel:
    """Positions are [row, column] in pixels from 0."""

    title: str
    values: np.ndarray
    subtitle: str = ""
    mask: np.ndarray | None = None
    centroid: Sequence[float] | None = None
    bad_electrodes: np.ndarray | None = None


def map_plots(name: str, maps: list[MapPanel], label: str, caption: str, from_zero: bool = True) -> Iterator[Plot]:
    """Rows of maps that all share one scale. The caption goes under the last.

    A scale that is not `from_zero` is fitted to the regions, since the noise around them would use up its colours.
    """
    maps = [panel for panel in maps if np.isfinite(panel.values).any()]
    if not maps:
        return
    shown = np.concatenate(
        [one.values.ravel() if from_zero or one.mask is None else one.values[one.mask] for one in maps]
    )
    shown = shown if np.isfinite(shown).any() else np.concatenate([one.values.ravel() for one in maps])
    low, high = np.nanmin(shown), np.nanmax(shown)
    limits = (0, round_up(high)) if from_zero else (5 * math.floor(low / 5), 5 * math.floor(high / 5) + 5)
    # Maps with subtitles come in pairs, which stay side by side.
    across = 3 if len(maps) in (5, 6, 9) and not maps[0].subtitle else min(max(len(maps), 2), 4)
    rows = list(in_groups(maps, across))
    for n, row in enumerate(rows, 1):
        tallest = max(panel.values.shape[0] / panel.values.shape[1] for panel in row)
        height_in = 0.78 + float(np.clip(tallest * (WIDTH_IN - 1.5) / across, 0.7, 2.1))
        yield Plot(name, partial(_draw_row, row, across, limits, label), height_in, caption if n == len(rows) else "")


def _draw_row(row: Sequence[MapPanel], across: int, limits: tuple[float, float], label: str, figure: Figure) -> None:
    # The automatic layout cannot place axes of a fixed shape evenly.
    figure.set_layout_engine("none")
    width_in, height_in = figure.get_size_inches()
    bottom, top, right = 0.42 / height_in, 1 - 0.36 / height_in, 1 - 0.85 / width_in
    places = {"left": 0.04, "right": right, "bottom": bottom, "top": top, "wspace": 0.25}
    every = figure.subplots(1, across, squeeze=False, gridspec_kw=places)[0]
    scale = Normalize(*limits)
    for axes, panel in zip(every, row, strict=False):
        _draw_map(axes, panel, scale, 96 // across)
    for spare in every[len(row) :]:
        spare.set_axis_off()
    after_last = 0.04 + (right - 0.04) * len(row) / across
    strip = figure.add_axes((after_last + 0.2 / width_in, bottom, 0.11 / width_in, top - bottom))
    bar = figure.colorbar(
        ScalarMappable(scale, "viridis"), strip, label=label, extend="both" if limits[0] else "neither"
    )
    bar.ax.spines["outline"].set_visible(False)


def _draw_map(axes: Axes, panel: MapPanel, scale: Normalize, title_length: int) -> None:
    values, (rows, columns) = panel.values, panel.values.shape

    def enlarged(pixels: np.ndarray, order: int) -> np.ndarray:
        return np.asarray(ndimage.zoom(pixels.astype(float), _ZOOM, order=order, mode="nearest", grid_mode=True))

    fine = np.where(enlarged(np.isfinite(values), 0) > 0, enlarged(fill_absent(values), 1), np.nan)
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    axes.imshow(fine, "viridis", scale, extent=extent)
    if panel.mask is not None:
        # The border closes a contour that reaches the map's edge.
        inside = np.pad(enlarged(panel.mask, 1)[1:-1, 1:-1], 1)
        across, down = (0.5 + (np.arange(count * _ZOOM) + 0.5) / _ZOOM for count in (columns, rows))
        axes.contour(across, down, inside, [0.5], colors="white", linewidths=1)
    edge = [withStroke(linewidth=2.6, foreground="black")]
    if panel.centroid is not None:
        axes.plot(panel.centroid[1] + 1, panel.centroid[0] + 1, "+", color="white", ms=7, mew=1.3, path_effects=edge)
    if panel.bad_electrodes is not None:
        down, across = panel.bad_electrodes.T + 1
        axes.plot(across, down, "x", color="#ff6b5e", ms=4, mew=1.3, path_effects=edge, clip_on=False)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_title(
        "\n".join(shortened(line, title_length) for line in (panel.title, panel.subtitle) if line), loc="center"
    )
    low, mean, high = (figure_text(float(measure(values))) for measure in (np.nanmin, np.nanmean, np.nanmax))
    axes.set_xlabel(f"mean {mean} ({low}–{high})", fontsize=7)
    for axis, count in ((axes.xaxis, columns), (axes.yaxis, rows)):
        axis.set_major_locator(MaxNLocator(min(count, 4), integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10]))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
