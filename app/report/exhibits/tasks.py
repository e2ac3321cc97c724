"""The load in each task, with the heaviest picked out."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.analysis.analysis import AnalysedMuscle
from app.analysis.tasks import MuscleInTask, muscle_by_task
from app.report.document import Table, shortened
from app.report.exhibits.exhibit import Exhibit, fixed
from app.report.exhibits.load import level_text, sustained_text
from app.wording import clock, figure, listed, unit_sign
from dsp.measures.exposure import JONSSON

ByTask = Mapping[str, MuscleInTask]
TASKS_NOTE = (
    "A bar is the mean load, and its line runs from the static to the peak load. The heaviest task has the highest "
    "mean. Without a reference effort the bars are RMS, which compares tasks but not muscles."
)


def tasks_exhibit(muscle: AnalysedMuscle) -> Exhibit:
    names = muscle.analysis.timeline.tasks(muscle.analysis.time_s)
    if not names:
        return Exhibit(
            "No task was marked. Name the tasks in Set up and press their buttons while recording, "
            "add them in the list of events, or tick the recording's markers under “MVC file, tasks and pairs…”."
        )
    tasks = dict(zip(names, muscle_by_task(muscle), strict=True))
    lead = " ".join([heaviest_sentence(tasks), *task_caveats(tasks)])
    return Exhibit(lead, partial(draw_tasks, [(muscle, tasks)]), tasks_table(muscle, tasks), TASKS_NOTE)


def task_caveats(tasks: ByTask) -> list[str]:
    """Why a task's load is doubtful, or is missing beside the others'. What several tasks share is said once."""
    any_load = any(task.exposure for task in tasks.values())
    names: dict[tuple[str, str], list[str]] = {}
    for name, task in tasks.items():
        for doubt in task.exposure.doubts if task.exposure else ():
            names.setdefault(("is doubtful", doubt), []).append(f"“{name}”")
        if any_load and not task.exposure:
            names.setdefault(("cannot be told", task.unavailable["exposure"]), []).append(f"“{name}”")
    return [f"The load in {listed(which)} {verdict}: {why}." for (verdict, why), which in names.items()]


def heaviest_sentence(tasks: ByTask) -> str:
    for name, task in tasks.items():
        if task.heaviest:
            load = f", with a mean load of {task.mean_percent:.1f} {task.exposure.unit}" if task.exposure else ""
            return f"The heaviest task for {task.name} was “{name}”{load}."
    return "No task stands out as the heaviest."


def tasks_table(muscle: AnalysedMuscle, tasks: ByTask) -> Table:
    headings = ["Task", "Measured", "Left out", f"RMS ({unit_sign(muscle.unit) or 'own unit'})"]
    headings += ["Mean (%)", "Static (%)", "Median (%)", "Peak (%)"]
    headings += ["Rest (% of time)", "Gaps per min", "Sustained (%)", "Force"]
    rows = []
    for name, task in tasks.items():
        load = task.exposure
        levels = [level_text(load, level) if load else "–" for level in JONSSON]
        pauses = ["–"] * 3
        if load:
            pauses = [fixed(load.rest_percent), fixed(load.gaps_per_min), sustained_text(load.sustained)]
        times = [clock(task.measured_s), clock(task.left_out_s) if task.left_out_s else "–"]
        title = f"{name} (heaviest)" if task.heaviest else name
        rows.append([title, *times, figure(task.rms), fixed(task.mean_percent), *levels, *pauses, figure(task.force)])
    return Table(headings, rows).without_empty_columns()


def draw_tasks(muscles: list[tuple[AnalysedMuscle, ByTask]], page: Figure) -> None:
    """Loads in % MVC compare from muscle to muscle, so they share one scale."""
    in_mvc = all(np.isfinite(muscle.calibration.mvc_rms) for muscle, _ in muscles)
    panels = page.subplots(1, len(muscles), sharex=in_mvc, sharey=True, squeeze=False)[0]
    for axes, (muscle, tasks) in zip(panels, muscles, strict=True):
        _draw_bars(axes, muscle, tasks)


def _draw_bars(axes: Axes, muscle: AnalysedMuscle, tasks: ByTask) -> None:
    loads = [task.exposure for task in tasks.values()]
    unit = next((load.unit for load in loads if load), None)
    lengths = [task.mean_percent if unit else task.rms for task in tasks.values()]
    places = np.arange(len(tasks))
    axes.barh(places, lengths, 0.6, color=["C1" if task.heaviest else "C0" for task in tasks.values()])
    for place, load in zip(places, loads, strict=True):
        if load:
            ends = [load.apdf[name].percent for name in ("static", "peak")]
            axes.plot(ends, [place, place], "|-", color=axes.title.get_color(), lw=0.8, ms=5)
    axes.set_yticks(places, [shortened(name, 24) for name in tasks])
    axes.set(ylim=(len(tasks) - 0.5, -0.5), title=shortened(muscle.name, 28))
    axes.set_xlabel(f"Load ({unit})" if unit else f"RMS ({unit_sign(muscle.unit) or 'own unit'})")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
