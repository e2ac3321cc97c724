"""The time spent within a target: counted while it is trained, and read back from the stored events."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.biofeedback.target import Target, target_words
from app.events import BiofeedbackEvent, Event, events_of
from app.wording import clock, listed
from dsp.epoch import TENTHS


class Exercise:
    """One stretch of training, within one run. It is scored on each tenth of a second, as the load is.

    It counts the whole seconds in which the person saw the bars, and the signal was sound.
    """

    def __init__(self, target: Target, muscles: Sequence[AnalysedMuscle], start_s: float) -> None:
        self.target, self.start_s = target, start_s
        self._muscles = {muscle.name: muscle for muscle in muscles}
        self._spans_s: list[tuple[float, float]] = []
        self._since_s: float | None = None

    def watch(self, watching: bool, now_s: float) -> None:
        """Say whether the person sees the bars from now on. A rest would otherwise count as time under a ceiling."""
        if watching and self._since_s is None:
            self._since_s = now_s
        elif not watching and self._since_s is not None:
            self._spans_s.append((self._since_s, now_s))
            self._since_s = None

    def results(self, now_s: float) -> list[BiofeedbackEvent]:
        """So far, for each muscle or pair."""
        spans_s = self._spans_s if self._since_s is None else [*self._spans_s, (self._since_s, now_s)]
        target, results = self.target, []
        for group in target.groups:
            misses = np.concatenate([np.empty(0), *(self._misses(group, *span_s) for span_s in spans_s)])
            first = self._muscles[group[0]]
            step_s = first.pipeline.epoch_builder.epoch_s / TENTHS
            result = BiofeedbackEvent(
                time_s=self.start_s,
                end_s=now_s,
                mode=target.mode,
                muscles=list(group),
                low_percent=target.low if target.mode == "band" else None,
                high_percent=target.high,
                reference=first.calibration.kind,
                measured_s=round(float(np.isfinite(misses).sum() * step_s), 3),
                within_s=round(float((misses == 0).sum() * step_s), 3),
            )
            results.append(result)
        return results

    def _misses(self, group: Sequence[str], start_s: float, end_s: float) -> np.ndarray:
        levels = []
        for muscle in (self._muscles[name] for name in group):
            series = muscle.series.between(start_s + 0.499, end_s - 0.499)
            tenths = np.where(series.counted[:, muscle.index, None], series.tenths_rms[:, :, muscle.index], np.nan)
            levels.append(muscle.calibration.percent(tenths.ravel()))
        count = min(map(len, levels))
        return self.target.miss(np.column_stack([level[:count] for level in levels]))


@dataclass(frozen=True)
class TimeInTarget:
    """All the exercises of one muscle or pair with one target. Visits compare where `muscles` and `target` agree."""

    muscles: tuple[str, ...]
    target: str
    exercises: int
    measured_s: float
    within_s: float

    @property
    def percent(self) -> float:
        return 100 * self.within_s / self.measured_s if self.measured_s else np.nan

    @property
    def words(self) -> str:
        return f"{listed(self.muscles)}: {self.target} for {self.percent:.0f} % of {clock(self.measured_s)}"


def time_in_target(events: Iterable[Event]) -> list[TimeInTarget]:
    alike: dict[tuple[tuple[str, ...], str], list[BiofeedbackEvent]] = {}
    for event in events_of(BiofeedbackEvent, events):
        words = target_words(event.mode, event.low_percent, event.high_percent, event.reference)
        alike.setdefault((tuple(event.muscles), words), []).append(event)
    return [
        TimeInTarget(*key, len(some), sum(one.measured_s for one in some), sum(one.within_s for one in some))
        for key, some in alike.items()
    ]


def share_within(results: Iterable[BiofeedbackEvent]) -> Mapping[str, float]:
    """In %, by muscle; one that has not been measured yet is left out."""
    return {name: 100 * one.within_s / one.measured_s for one in results if one.measured_s for name in one.muscles}
