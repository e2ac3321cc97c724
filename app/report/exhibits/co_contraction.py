"""Two muscles' loads over each other, and their co-contraction."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.load import measure_load
from app.analysis.pairs import CoContraction, measure_co_contraction, paired_loads
from app.report.document import Table, shortened
from app.report.drawing import clock_axis, time_label
from app.report.exhibits.exhibit import Exhibit, fixed, withheld
from app.wording import clock
from dsp.measures.trends import block_means

_MOST_POINTS = 900
CO_CONTRACTION_NOTE = (
    "The shaded part is the activity that both muscles share. Falconer and Winter's index is twice that over the sum "
    "of both, from 0 to 100 %, whatever their level. Rudolph's index also grows with the level. There is no consensus "
    "on which to use, and no limit for either."
)


def co_contraction_exhibit(first: AnalysedMuscle, second: AnalysedMuscle) -> Exhibit:
    whole = measure_co_contraction(first, second)
    if whole.reason:
        return Exhibit(withheld(f"The co-contraction of {first.name} and {second.name}", whole.reason))
    tasks = first.analysis.timeline.tasks(first.analysis.time_s)
    parts = {name: measure_co_contraction(first, second, spans) for name, spans in tasks.items()}
    lead = f"Of the activity of {first.name} and {second.name}, {whole.falconer_winter_percent:.0f} % was shared."
    for muscle in (first, second):
        if (load := measure_load(CountedSeconds(muscle))) and load.doubts:
            lead += f" The load of {muscle.name} is doubtful: {load.doubts[0]}."
    return Exhibit(
        lead, partial(_draw, first, second), _table([("Whole recording", whole), *parts.items()]), CO_CONTRACTION_NOTE
    )


def _table(parts: list[tuple[str, CoContraction]]) -> Table:
    rows = [
        [name, clock(one.measured_s), fixed(one.falconer_winter_percent), fixed(one.rudolph_index), one.reason or ""]
        for name, one in parts
    ]
    return Table(["Over", "Measured", "Falconer and Winter (%)", "Rudolph", "Withheld"], rows).without_empty_columns()


def _draw(first: AnalysedMuscle, second: AnalysedMuscle, page: Figure) -> None:
    seconds, axes = CountedSeconds(first), page.subplots()
    loads = paired_loads(seconds, CountedSeconds(second))
    # The shared part is taken before thinning: means of two alternating muscles would seem to overlap.
    step = -(-len(seconds.tenths_s) // _MOST_POINTS)
    times_s, shared, *curves = (block_means(values, step) for values in (seconds.tenths_s, np.minimum(*loads), *loads))
    lines = [axes.plot(times_s, curve, lw=0.7)[0] for curve in curves]
    area = axes.fill_between(times_s, shared, color="C2", alpha=0.45, lw=0)
    clock_axis(axes, first.analysis.time_s, 9)
    axes.set(xlabel=time_label(first.analysis.time_s), ylabel=f"Load (% {first.calibration.kind.upper()})")
    axes.set_ylim(bottom=0)
    names = [" " + shortened(muscle.name, 28) for muscle in (first, second)]
    page.legend([*lines, area], [*names, " Shared"], loc="outside upper right", ncols=3)
