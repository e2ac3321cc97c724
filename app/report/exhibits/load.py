"""The distribution of a load, its pauses, and its variation."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.load import Load, measure_load, why_no_load
from app.analysis.summary import load_sentence
from app.report.document import CAUTION, Table, shortened
from app.report.exhibits.exhibit import Exhibit, fixed, left_out_words, withheld
from app.wording import clock, figure
from dsp.measures.exposure import JONSSON
from dsp.measures.trends import mean_present
from dsp.measures.variation import SUSTAINED_CLASSES, Sustained

_LIMITS = "; ".join(f"{name} {should} and {must}" for name, (_, should, must) in JONSSON.items())
LEVELS_NOTE = (
    "Static, median and peak load are the 10th, 50th and 90th percentiles, in % of the reference. Jonsson's advised "
    f"and upper limits, in % MVC, are for work of over an hour: {_LIMITS}. They do not apply to a submaximal "
    "reference effort (RVE)."
)
VARIATION_NOTE = (
    "Each bar and cell is the share of the time spent in one class of load, in unbroken stays of one length. Time at "
    "long stays is monotonous work. Studies choose different classes, so compare only those that share them."
)


def load_exhibit(muscle: AnalysedMuscle) -> Exhibit:
    seconds = CountedSeconds(muscle)
    load = measure_load(seconds)
    if load is None:
        return Exhibit(withheld("The load", why_no_load(seconds)))
    rows = [[f"{name.capitalize()} load ({load.unit})", level_text(load, name)] for name in JONSSON]
    rows += [
        ["Rest (% of time)", fixed(load.rest_percent)],
        ["Gaps per min", fixed(load.gaps_per_min)],
        ["Sustained activity (% of time)", sustained_text(load.sustained)],
        ["Longest unbroken activity", clock(load.sustained.longest_s) if load.sustained else "–"],
        ["Reference", reference_text(load, muscle.unit)],
        ["Measured", clock(load.measured_s)],
    ]
    if np.isfinite(force := mean_present(seconds.force())):
        rows.append(["Mean force", figure(float(force))])
    notes = [*unavailable_sentences(load), LEVELS_NOTE, *([sustained_note(load.sustained)] if load.sustained else [])]
    if left_out := left_out_words(seconds.left_out()):
        notes.insert(0, f"Left out: {left_out}.")
    draw = partial(draw_distributions, {muscle.name: load})
    lead = " ".join([load_sentence(load), *(f"{doubt[0].upper()}{doubt[1:]}." for doubt in load.doubts)])
    return Exhibit(lead, draw, Table(["Measure", "Value"], rows), " ".join(notes))


def variation_exhibit(muscle: AnalysedMuscle) -> Exhibit:
    seconds = CountedSeconds(muscle)
    load = measure_load(seconds)
    if load is None:
        return Exhibit(withheld("The variation of the load", why_no_load(seconds)))
    return Exhibit(variation_sentence(load), partial(draw_variation, load), None, VARIATION_NOTE)


def level_text(load: Load, name: str) -> str:
    level = load.apdf[name]
    return f"{level.percent:.1f}" + (f", {level.jonsson}" if level.jonsson else "")


def reference_text(load: Load, unit: str) -> str:
    return f"{load.reference_kind.upper()} {figure(load.reference_rms, unit)}"


def sustained_text(sustained: Sustained | None) -> str:
    if sustained is None:
        return "–"
    if sustained.level is None:
        return f"{sustained.percent:.0f} to {sustained.percent + sustained.undecided_percent:.0f}, as signal is missing"
    return f"{sustained.percent:.0f}, {sustained.level}"


def sustained_note(sustained: Sustained) -> str:
    classes = ", ".join(f"{name} from {least} %" for name, least in SUSTAINED_CLASSES.items() if least)
    return (
        f"Sustained activity is the time in unbroken episodes of over {sustained.episode_s / 60:g} min above "
        f"{sustained.above_percent:g} % MVC, with RMS over {sustained.window_s:g} s. Hanvold's classes, set for the "
        f"trapezius over a working day, are {classes}."
    )


def unavailable_sentences(load: Load) -> list[str]:
    if reason := load.unavailable.get("rest_percent"):
        return [withheld("Rest, gaps and sustained activity", reason)]
    return [withheld("Sustained activity", reason) for reason in load.unavailable.values()]


def variation_sentence(load: Load) -> str:
    eva = load.eva
    level, duration = np.unravel_index(eva.percent.argmax(), eva.percent.shape)
    return (
        f"The largest share of the time, {eva.percent.max():.0f} %, was spent at "
        f"{_classes(eva.level_edges_percent)[level]} {load.unit}, in stays of "
        f"{_classes(eva.duration_edges_s)[duration]} s."
    )


def draw_distributions(loads: Mapping[str, Load], page: Figure) -> None:
    axes = page.subplots()
    curves = [np.maximum(load.percentiles, 0.1) for load in loads.values()]
    lines: list[Artist] = [axes.plot(curve, np.arange(101))[0] for curve in curves]
    names = [" " + shortened(name, 28) for name in loads]
    units = {load.unit for load in loads.values()}
    if "% MVC" in units:
        percentile, should, must = np.transpose(list(JONSSON.values()))
        lines.append(axes.hlines(percentile, should, must, color=CAUTION, lw=5, alpha=0.5))
        names.append(" Jonsson's limits")
    axes.set(xscale="log", xlim=(0.1, max(100, np.max(curves))), ylim=(0, 100), ylabel="Share of the time (%)")
    axes.set_xlabel(f"Load ({units.pop() if len(units) == 1 else '% of the reference'})")
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid()
    page.legend(lines, names, loc="outside right upper")


def draw_variation(load: Load, page: Figure, title: str = "") -> None:
    """The customary bars, and beside them the same figures as a table, where none can hide another."""
    percent, grid = load.eva.percent, page.add_gridspec(1, 2, width_ratios=(1, 1.1))
    levels, durations = _classes(load.eva.level_edges_percent), _classes(load.eva.duration_edges_s)
    bars = page.add_subplot(grid[0], projection="3d")
    level, duration = np.nonzero(percent > 0.05)
    colours = colormaps["viridis"](level / (len(levels) - 1))
    bars.bar3d(duration + 0.15, level + 0.15, 0, 0.7, 0.7, percent[level, duration], color=colours, linewidth=0)
    bars.view_init(30, -50)
    bars.set_box_aspect((1, 1, 0.6), zoom=1.08)
    bars.set(xlim=(0, len(durations)), ylim=(0, len(levels)), zlim=(0, 1.05 * percent.max()))
    for axis, edges, name in (
        (bars.xaxis, load.eva.duration_edges_s, "Stay (s)"),
        (bars.yaxis, load.eva.level_edges_percent, f"Load ({load.unit})"),
    ):
        axis.set_ticks(range(1, len(edges) + 1), [f"{edge:g}" for edge in edges])
        axis.set_label_text(name)
    bars.set_zlabel("Time (%)")
    for axis in (bars.xaxis, bars.yaxis, bars.zaxis):
        axis.set_tick_params(pad=-3, labelsize=6)
        axis.set_pane_color((0, 0, 0, 0))
        axis.labelpad = -6
    cells = page.add_subplot(grid[1])
    _draw_cells(cells, percent)
    cells.set_xticks(range(len(durations)), durations, fontsize=6, rotation=30)
    cells.set_yticks(range(len(levels)), levels, fontsize=6)
    cells.set(xlabel="Length of the stay (s)", ylabel=f"Load ({load.unit})", title="Share of the time (%)")
    if title:
        page.suptitle(shortened(title, 60), x=0.01, ha="left", fontsize=8)


def _draw_cells(axes: Axes, percent: np.ndarray) -> None:
    shades = LinearSegmentedColormap.from_list("", [to_rgba("C0", 0.04), to_rgba("C0", 0.6)])
    axes.imshow(percent, shades, origin="lower", aspect="auto", vmin=0)
    for level, duration in np.argwhere(percent >= 0.05):
        share = percent[level, duration]
        axes.text(duration, level, fixed(share, 0 if share >= 9.95 else 1), ha="center", va="center", fontsize=6.5)
    axes.tick_params(length=0)


def _classes(edges: tuple[float, ...]) -> list[str]:
    return [*(f"{low:g}–{high:g}" for low, high in zip((0, *edges), edges, strict=False)), f"over {edges[-1]:g}"]
