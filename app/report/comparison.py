"""The page that compares two conditions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from app.report.document import Block, Document, Facts, Heading, Plot, Table, Text, shortened
from app.report.drawing import clock_axis, time_label
from app.report.map_plot import MapPanel, map_plots
from app.report.saving import Progress, save_document
from app.review.comparison import HEADINGS, METHOD, Comparison, MuscleComparison

MOST_DRAWN = 12


def write_comparison(comparison: Comparison, out: Path, source: Path, progress: Progress = lambda share: None) -> None:
    """A PDF, a web page or a CSV table, by the suffix of `out`."""
    if out.suffix.lower() == ".csv":
        comparison.save_table(out)
        return
    simulated = any(info.simulated for one in comparison.conditions for info in one.analysis.streams.values())
    save_document(Document("Two conditions compared", source.name, list(_blocks(comparison)), simulated), out, progress)


def _blocks(comparison: Comparison) -> Iterator[Block]:
    yield Facts([(letter, condition.name) for letter, condition in zip("AB", comparison.conditions, strict=True)])
    yield from (Text(caution, "banner") for caution in comparison.cautions())
    yield Table(HEADINGS, [muscle.row() for muscle in comparison.muscles])
    yield Text(METHOD, "note")
    for muscle in comparison.muscles[:MOST_DRAWN]:
        yield Heading(muscle.name, 2)
        yield Plot(muscle.name, partial(_draw, muscle), 1.8)
        if maps := muscle.maps():
            panels = [
                MapPanel(letter, values, mask=one.region.mask if one.region else None)
                for letter, values, one in zip("AB", maps[0], muscle.measures, strict=True)
            ]
            yield from map_plots(f"{muscle.name} maps", panels, muscle.units[0], "")
    if len(comparison.muscles) > MOST_DRAWN:
        yield Text(f"Only the first {MOST_DRAWN} muscles are drawn.", "note")


def _draw(muscle: MuscleComparison, page: Figure) -> None:
    for axes, lane in zip(page.subplots(1, len(muscle.lanes)), muscle.lanes, strict=True):
        for curve in lane.curves:
            axes.plot(curve.times_s, curve.values, label=curve.name)
        axes.set(title=shortened(lane.note or lane.title, 48), ylim=lane.limits, xlabel=time_label(muscle.longest_s))
        clock_axis(axes, muscle.longest_s, 4)
        axes.grid()
    page.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
