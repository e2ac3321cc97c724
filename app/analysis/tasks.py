"""The load in each task of a shift."""

from dataclasses import dataclass, field

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.contractions import ContractionSummary, measure_contractions
from app.analysis.contrast import stands_above
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.load import Load, measure_load, why_no_load
from app.analysis.pairs import CoContraction, named_pairs
from app.analysis.spans import measure_seconds
from app.analysis.timeline import Spans

# A task with less sound signal than this is given, but is never called the heaviest.
LEAST_COMPARED_S = 5


@dataclass(frozen=True)
class MuscleInTask(Figures):
    """`heaviest` marks the muscle's task with the highest mean load, or the highest RMS without a reference."""

    name: str
    measured_s: float
    left_out_s: float
    rms: float
    mdf_hz: float
    force: float
    exposure: Load | None
    heaviest: bool
    contraction_summary: ContractionSummary | None = None
    unavailable: dict[str, str] = field(default_factory=dict)

    @property
    def median_percent(self) -> float:
        return self.exposure.apdf["median"].percent if self.exposure else np.nan

    @property
    def mean_percent(self) -> float:
        """Tasks are ranked by this, since the median misses heavy work that fills under half of the time."""
        return self.exposure.mean_percent if self.exposure else np.nan


@dataclass(frozen=True)
class TaskLoad(Figures):
    """One task, over all its spans. `heaviest` marks the task with the highest mean load in any muscle."""

    name: str
    spans_s: Spans
    duration_s: float
    muscles: list[MuscleInTask]
    co_contraction: list[CoContraction]
    heaviest: bool


def load_by_task(analysis: Analysis) -> list[TaskLoad]:
    tasks = analysis.timeline.tasks(analysis.time_s)
    if not tasks:
        return []
    each = [muscle_by_task(muscle) for muscle in analysis.muscles]
    # % MVC and % RVE cannot be compared, so an MVC decides wherever there is one.
    kind = "mvc" if any(np.isfinite(muscle.calibration.mvc_rms) for muscle in analysis.muscles) else "rve"
    loads = [
        [one.mean_percent if one.measured_s >= LEAST_COMPARED_S else np.nan for one in found]
        for muscle, found in zip(analysis.muscles, each, strict=True)
        if muscle.calibration.kind == kind
    ]
    heaviest = _highest(np.fmax.reduce(loads, axis=0)) if loads else None
    if heaviest is None:
        agreed = {next((n for n, one in enumerate(found) if one.heaviest), None) for found in each}
        heaviest = agreed.pop() if len(agreed) == 1 else None
    return [
        TaskLoad(
            name,
            spans,
            sum(end_s - start_s for start_s, end_s in spans),
            [found[n] for found in each],
            named_pairs(analysis, spans),
            n == heaviest,
        )
        for n, (name, spans) in enumerate(tasks.items())
    ]


def muscle_by_task(muscle: AnalysedMuscle) -> list[MuscleInTask]:
    """One muscle's figures in each task, in the order of `Timeline.tasks`."""
    tasks = muscle.analysis.timeline.tasks(muscle.analysis.time_s)
    parts = [CountedSeconds(muscle, spans=spans) for spans in tasks.values()]
    spans, loads = [measure_seconds(part, with_region=False) for part in parts], [measure_load(part) for part in parts]
    means = [load.mean_percent if load else np.nan for load in loads]
    levels = means if any(loads) else [span.rms for span in spans]
    heaviest = _highest(np.where([span.measured_s >= LEAST_COMPARED_S for span in spans], levels, np.nan))
    return [
        MuscleInTask(
            muscle.name,
            span.measured_s,
            span.left_out_s,
            span.rms,
            span.mdf_hz,
            span.force,
            load,
            n == heaviest,
            measure_contractions(muscle, times_s)[1],
            _unavailable(part, span.mdf_hz, load),
        )
        for n, (times_s, part, span, load) in enumerate(zip(tasks.values(), parts, spans, loads, strict=True))
    ]


def _unavailable(seconds: CountedSeconds, mdf_hz: float, load: Load | None) -> dict[str, str]:
    reasons = {} if load else {"exposure": why_no_load(seconds)}
    if np.isnan(mdf_hz):
        reasons["mdf_hz"] = "the muscle only rested" if seconds.only_rested else "no sound second has a spectrum"
    return reasons


def _highest(levels: np.ndarray) -> int | None:
    """None unless there is something to compare, and one stands above the rest."""
    known = np.sort(levels[np.isfinite(levels)])
    return int(np.nanargmax(levels)) if len(known) >= 2 and stands_above(known[-1], known[-2]) else None
