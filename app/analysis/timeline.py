"""The stretches of a recording that its events mark out: trials, tasks, and what no measure counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.events import Event, ExclusionEvent, MarkerEvent, TaskEvent, Trial, abandoned_spans, events_of, trials_in

Spans = list[tuple[float, float]]
# The kinds of event that a timeline is made from.
MARKING = ("trial", "protocol", "exclusion", "task", "marker")


@dataclass(frozen=True)
class Timeline:
    """`task_starts` has the time and the name of each task marker, in order. An empty name ends a task."""

    trials: list[Trial]
    abandoned: Spans
    excluded: Spans
    task_starts: list[tuple[float, str]]

    @classmethod
    def of(cls, events: Sequence[Event], task_names: Sequence[str]) -> "Timeline":
        """A plain marker, as a device or an imported file gives, starts a task if its text is that task's name."""
        named = {name.strip().casefold(): name for name in task_names}
        starts = [(event.time_s, event.name) for event in events_of(TaskEvent, events)]
        for marker in events_of(MarkerEvent, events):
            if name := named.get(marker.text.strip().casefold()):
                starts.append((marker.time_s, name))
        excluded = [(event.time_s, event.end_s) for event in events_of(ExclusionEvent, events)]
        return cls(trials_in(events), abandoned_spans(events), excluded, sorted(starts, key=lambda start: start[0]))

    @property
    def replaced(self) -> Spans:
        """The abandoned takes that the protocol went on from. No measure counts these.

        A take that was stopped for good is no trial, but its work stays in the figures of the whole recording.
        """
        last_start_s = self.trials[-1].start_s if self.trials else -np.inf
        return [(start_s, end_s) for start_s, end_s in self.abandoned if start_s < last_start_s]

    def tasks(self, end_s: float) -> dict[str, Spans]:
        """Each task's spans in a recording that ends at `end_s`, in the order of their first start."""
        found: dict[str, Spans] = {}
        stops_s = [*(time_s for time_s, _ in self.task_starts[1:]), end_s]
        for (start_s, name), stop_s in zip(self.task_starts, stops_s, strict=False):
            start_s, stop_s = max(start_s, 0.0), min(stop_s, end_s)
            if name and start_s < stop_s:
                spans = found.setdefault(name, [])
                if spans and spans[-1][1] == start_s:
                    start_s = spans.pop()[0]
                spans.append((start_s, stop_s))
        return found


def touches(spans: Sequence[tuple[float, float]], starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
    """Which of the stretches from `starts_s` to `ends_s` share some time with any of the spans."""
    if len(spans) == 0:
        return np.zeros(np.shape(starts_s), bool)
    span_starts_s, span_ends_s = np.array(sorted(spans)).T
    reach_s = np.concatenate([[-np.inf], np.maximum.accumulate(span_ends_s)])
    return np.asarray(reach_s[np.searchsorted(span_starts_s, ends_s - 1e-6)] > starts_s + 1e-6)


def inside(spans: Sequence[tuple[float, float]], times_s: np.ndarray) -> np.ndarray:
    """Which times lie in any of the spans. A span holds its start, and not its end."""
    return touches(spans, times_s, times_s + 2e-6)
