"""Guided efforts for an MVC or a reference, and the short rest that gives the noise floor."""

import math
from typing import Any, Literal

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.live.run import MonitoringRun
from app.protocol.plan import Step
from app.protocol.runner import Runner
from dsp.epoch import TENTHS
from dsp.history import Series
from dsp.measures.exposure import effort_rms, noise_floor
from dsp.measures.trends import mean_present

EFFORTS = 3
EFFORT_S = 5
COUNTDOWN_S = 5
NOISE_S = 6
_INSTRUCTIONS = {"mvc": "As hard as you can, and hold", "rve": "Hold the reference posture, steadily"}


def _measured(run: MonitoringRun, muscle: AnalysedMuscle, start_s: float, end_s: float) -> Series | None:
    """The span's epochs, once the analysis has got that far."""
    view = run.analysis_thread.views.get(muscle.source_analysis.name)
    if view is None or view.last is None or view.last.epoch.end_s < end_s - 0.5:
        return None
    return view.last.series.between(start_s, end_s)


class NoiseTest:
    """Call `advance` until `floors` is filled."""

    def __init__(self, run: MonitoringRun) -> None:
        self._run = run
        self.end_s = math.ceil(run.time_s) + 2 + NOISE_S
        self.floors: dict[str, float] = {}

    def advance(self) -> None:
        muscles = self._run.analysis.muscles
        spans = [_measured(self._run, muscle, self.end_s - NOISE_S, self.end_s) for muscle in muscles]
        if self.floors or any(span is None for span in spans):
            return
        for muscle, span in zip(muscles, spans, strict=True):
            assert span is not None
            rest_rms, self.floors[muscle.name] = noise_floor(span["rms"][:, muscle.index])
            if math.isfinite(rest_rms):
                values = {"rest_rms": rest_rms, "noise_floor": self.floors[muscle.name]}
                self._run.note("calibration", {"muscle": muscle.name, "values": values})


class Efforts:
    """Three efforts of the given muscles. `results[effort][muscle]` is its RMS and its peak force or RMS."""

    def __init__(
        self, run: MonitoringRun, muscles: list[AnalysedMuscle], kind: Literal["mvc", "rve"], rest_s: int = 60
    ) -> None:
        self._run, self.muscles, self.kind = run, muscles, kind
        self.results: dict[int, dict[str, tuple[float, float]]] = {}
        self._spans_s: dict[int, tuple[float, float]] = {}
        self._start(list(range(EFFORTS)), rest_s)

    @property
    def busy(self) -> bool:
        return not self.runner.finished or bool(self._spans_s)

    def redo(self, effort: int) -> None:
        self._start([effort], 0)

    def advance(self) -> None:
        self.runner.advance(self._run.time_s)
        for effort, span_s in list(self._spans_s.items()):
            spans = {muscle.name: _measured(self._run, muscle, *span_s) for muscle in self.muscles}
            measured = {name: span for name, span in spans.items() if span is not None}
            if len(measured) == len(spans):
                self.results[effort] = {one.name: self._effort(one, measured[one.name]) for one in self.muscles}
                del self._spans_s[effort]
                if not self.busy:
                    self._store()

    def reference_rms(self, muscle: str) -> float:
        """An MVC is the effort with the highest peak; a reference is the mean of the efforts."""
        efforts = [found[muscle] for found in self.results.values() if found[muscle][0] > 0]
        if not efforts:
            return math.nan
        return max(efforts, key=lambda effort: effort[1])[0] if self.kind == "mvc" else float(np.mean(efforts, 0)[0])

    def _start(self, efforts: list[int], rest_s: int) -> None:
        steps: list[Step] = []
        for effort in efforts:
            steps += [Step("rest", "Rest", rest_s)] * bool(steps and rest_s) + [Step("rest", "Get ready", COUNTDOWN_S)]
            label = f"Effort {effort + 1} of {EFFORTS}"
            steps.append(Step("trial", label, EFFORT_S, _INSTRUCTIONS[self.kind], {"effort": str(effort)}))
        self.runner = Runner(steps, self._run.time_s, self._on_step)

    def _on_step(self, kind: str, details: dict[str, Any], time_s: float) -> None:
        if kind == "trial":
            self._spans_s[int(details["conditions"]["effort"])] = time_s, details["end_s"]

    def _effort(self, muscle: AnalysedMuscle, span: Series) -> tuple[float, float]:
        tenths = span.tenths_rms[:, :, muscle.index].ravel()
        if self.kind == "rve":
            steady = float(np.sqrt(mean_present(tenths[TENTHS:-TENTHS] ** 2)))
            return steady, steady
        recorded = self._run.analysis_thread.forces.get((muscle.source_analysis.name, muscle.setup.force_channel or 0))
        if not recorded:
            return effort_rms(tenths)
        times_s, force = np.array(recorded.copy()).T
        middles_s = (span.end_s[:, None] - 1 + (np.arange(TENTHS) + 0.5) / TENTHS).ravel()
        # A load cell may be wired either way round, so force is the distance from its level just before.
        unloaded = np.interp(middles_s[:1] - 2, times_s, force)
        return effort_rms(tenths, np.abs(np.interp(middles_s, times_s, force) - unloaded))

    def _store(self) -> None:
        for muscle in self.muscles:
            if math.isfinite(reference := self.reference_rms(muscle.name)):
                efforts = [found[muscle.name][0] for _, found in sorted(self.results.items())]
                values = {"reference_rms": reference, "kind": self.kind}
                self._run.note("calibration", {"muscle": muscle.name, "values": values, "efforts_rms": efforts})
