"""The load in each task of a shift."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from app.analysis.tasks import TaskLoad
from app.report.document import Block, Heading, Plot, Text, in_groups
from app.report.exhibits.tasks import TASKS_NOTE, draw_tasks, task_caveats, tasks_table
from app.report.findings import Findings, note_on_plotted, plotted


def blocks(findings: Findings) -> Iterator[Block]:
    tasks = findings.measured.tasks
    if not tasks:
        return
    by_task = [(one.tracked, {task.name: task.muscles[one.number] for task in tasks}) for one in findings.muscles]
    yield Heading("Load by task")
    yield Text(_lead(tasks), "lead")
    yield from note_on_plotted(findings.muscles)
    for group in in_groups([by_task[muscle.number] for muscle in plotted(findings.muscles)], 4):
        yield Plot("tasks", partial(draw_tasks, list(group)), 0.8 + min(0.25 * len(tasks), 5))
    yield Text(TASKS_NOTE, "note")
    for muscle, found in by_task:
        yield Heading(f"Each task: {muscle.name}", 2)
        yield tasks_table(muscle, found)
        if caveats := task_caveats(found):
            yield Text(" ".join(caveats), "note")


def _lead(tasks: list[TaskLoad]) -> str:
    """About the heaviest task, and the muscle that it loaded most."""
    heaviest = next((task for task in tasks if task.heaviest), None)
    if heaviest is None:
        return "No task stands out as the heaviest." if tasks[1:] else "Only one task was marked."
    muscles = [muscle for muscle in heaviest.muscles if muscle.heaviest and np.isfinite(muscle.mean_percent)]
    if not muscles:
        return f"The heaviest task was “{heaviest.name}”."
    most = max(muscles, key=lambda muscle: muscle.mean_percent)
    load = f"{most.mean_percent:.1f} {most.exposure.unit if most.exposure else '%'}"
    doubt = " That figure is doubtful." if most.exposure and most.exposure.doubts else ""
    return f"The heaviest task was “{heaviest.name}”, with a mean load of {load} on {most.name}.{doubt}"
