"""Guided efforts for an MVC or a reference, and the short rest that gives the noise floor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from app.analysis.counted import CountedSeconds
from app.analysis.filter_change import filter_of
from app.analysis.normalising import effort_in, is_steady, usable_tenths
from app.events import CalibratingEvent, CalibrationEvent, EffortEvent
from app.protocol.pacing import Pacer
from app.protocol.plan import Step
from app.protocol.runner import Runner
from app.wording import listed
from dsp.epoch import TENTHS
from dsp.history import Series
from dsp.measures.exposure import effort_rms, noise_floor
from dsp.measures.trends import mean_present

if TYPE_CHECKING:
    from app.analysis.analysis import AnalysedMuscle
    from app.live.run import MonitoringRun

EFFORTS = 3
EFFORT_S = 5
COUNTDOWN_S = 5
NOISE_S = 6
MOST_MOVEMENTS = 3
_MIDDLE = slice(TENTHS, -TENTHS)
# A person takes a moment to let go, and that must not count as work either.
_RELAX = Step("rest", "Relax", 2)
_INSTRUCTIONS = {"mvc": "As hard as you can, and hold", "rve": "Hold the reference posture, steadily"}


class Measured(NamedTuple):
    """One muscle in one effort. `peak` is its highest force or RMS, and a `fault` says why it does not count."""

    rms: float
    peak: float
    fault: Literal["", "no signal", "no effort", "too brief", "not steady"]


def _measured(run: MonitoringRun, muscle: AnalysedMuscle, start_s: float, end_s: float) -> Series | None:
    """The span's epochs, once the analysis has got that far."""
    view = run.analysis_thread.views.get(muscle.source_analysis.name)
    if view is None or view.last is None or view.last.epoch.end_s < end_s - 0.5:
        return None
    return view.last.series.between(start_s, end_s)


def first_movement(muscles: list[AnalysedMuscle]) -> list[AnalysedMuscle]:
    """Those that can be tested together with the first. A movement to "the other side" tests one side at a time."""

    def movement(muscle: AnalysedMuscle) -> tuple[str, str]:
        words = muscle.setup.movement
        return words, muscle.setup.body_side if "the other side" in words else ""

    return [muscle for muscle in muscles if movement(muscle) == movement(muscles[0])]


def movement_words(muscles: list[AnalysedMuscle], kind: str) -> str:
    """What to ask of the person, with a line for each movement."""
    if kind == "rve":
        return "Choose a light effort that can be repeated exactly at every visit, such as holding a set posture."
    by_movement: dict[str, list[str]] = {}
    for muscle in muscles:
        by_movement.setdefault(muscle.setup.movement, []).append(muscle.name)
    lines = []
    for movement, names in list(by_movement.items())[:MOST_MOVEMENTS]:
        lines.append(f"For the {listed(names, 3)}: {movement[:1].lower()}{movement[1:]}")
    return "\n".join(lines)


class NoiseTest:
    """A short rest that gives each muscle's noise floor. Call `advance` until `floors` is filled."""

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
            rest_rms, floor = noise_floor(span["rms"][:, muscle.index])
            self.floors[muscle.name] = floor
            if math.isfinite(rest_rms):
                self._run.add(CalibrationEvent(muscle=muscle.name, values={"rest_rms": rest_rms, "noise_floor": floor}))


class Efforts:
    """A guided calibration: three efforts of the given muscles. Call `advance` while it is `busy`.

    `results[effort][muscle]` is what was measured. The whole of it is marked, and is not work.
    """

    def __init__(
        self, run: MonitoringRun, muscles: list[AnalysedMuscle], kind: Literal["mvc", "rve"], rest_s: int = 60
    ) -> None:
        self._run, self.muscles, self.kind = run, muscles, kind
        self.results: dict[int, dict[str, Measured]] = {}
        self._spans_s: dict[int, tuple[float, float]] = {}
        self._marked = self._unstored = False
        self._start(list(range(EFFORTS)), rest_s)

    @property
    def busy(self) -> bool:
        return self._marked or bool(self._spans_s)

    def redo(self, effort: int) -> None:
        self._start([effort], 0)

    def cancel(self) -> None:
        """The efforts that were finished still count."""
        if not self.runner.finished:
            self._start([], 0)

    def leave_run(self) -> None:
        """Call it before the run ends: the finished efforts are stored, and no more are asked for."""
        self.advance()
        self._spans_s.clear()
        self._store()

    def enter_run(self, run: MonitoringRun) -> None:
        """Go on in the next run of the same muscles, so that an effort can still be redone."""
        names = {muscle.name for muscle in self.muscles}
        self._run, self.muscles = run, [muscle for muscle in run.analysis.muscles if muscle.name in names]
        if self._marked:
            self._marked = False
            self._start([], 0)

    def advance(self) -> None:
        if not self.busy:
            return
        # Asked first, so that the last effort has been analysed before it is given up.
        ended = self._run.over and not self._run.analysis_thread.running
        self._pacer.advance(self.runner)
        for effort, (start_s, end_s) in list(self._spans_s.items()):
            spans = {one.name: _measured(self._run, one, start_s - COUNTDOWN_S, end_s) for one in self.muscles}
            measured = {name: span for name, span in spans.items() if span is not None}
            if len(measured) == len(spans):
                self.results[effort] = {one.name: self._judge(one, measured[one.name], start_s) for one in self.muscles}
                rms = {name: found.rms for name, found in self.results[effort].items()}
                done = EffortEvent(time_s=start_s, effort=self.kind, number=effort + 1, end_s=end_s, rms=rms)
                self._run.add(done, start_s)
                self._unstored = True
                del self._spans_s[effort]
        if ended:
            self.runner.stop()
            self._spans_s.clear()
        if self.runner.finished and not self._spans_s:
            self._store()
            self._mark(False)

    def reference_rms(self, muscle: str) -> float:
        """An MVC is the effort with the highest peak; a reference is the mean of the efforts."""
        efforts = [found[muscle] for found in self.results.values() if not found[muscle].fault]
        if not efforts:
            return math.nan
        if self.kind == "mvc":
            return max(efforts, key=lambda effort: effort.peak).rms
        return float(np.mean([effort.rms for effort in efforts]))

    def failed(self) -> list[str]:
        """The muscles none of whose efforts counts, while there is still time to ask again."""
        return [one.name for one in self.muscles if self.results and math.isnan(self.reference_rms(one.name))]

    def failure_words(self) -> tuple[str, str]:
        """A headline and what to do, when some muscles have `failed`."""
        failed = self.failed()
        faults = {found[name].fault for found in self.results.values() for name in failed}
        not_held = bool(faults & {"too brief", "not steady"})
        cure = "Ask for a steady hold, check the electrodes" if not_held else "Check the electrodes"
        nothing = f"Nothing was taken for the {listed(failed, 3)}. {cure}"
        if taken := len(self.muscles) - len(failed):
            # Begin replaces the calibration of every muscle that is ticked.
            return f"Done for {taken} of {len(self.muscles)} muscles", f"{nothing}, untick the others, and press Begin."
        return "No effort was held" if not_held else "No effort was seen", f"{nothing}, and press Begin again."

    def _start(self, efforts: list[int], rest_s: int) -> None:
        steps: list[Step] = []
        for effort in efforts:
            if steps and rest_s:
                steps.append(Step("rest", "Rest", rest_s))
            label = f"Effort {effort + 1} of {EFFORTS}"
            steps.append(Step("rest", "Get ready", COUNTDOWN_S))
            steps.append(Step("trial", label, EFFORT_S, _INSTRUCTIONS[self.kind], {"effort": str(effort)}))
        self._mark(True)
        self._pacer, self.runner = Pacer(self._run), Runner([*steps, _RELAX], self._run.arrived_s, self._on_step)

    def _mark(self, on: bool) -> None:
        if on != self._marked:
            self._marked = on
            self._run.add(CalibratingEvent(on=on))

    def _on_step(self, kind: str, details: dict[str, Any], time_s: float) -> None:
        if kind == "trial":
            self._spans_s[int(details["conditions"]["effort"])] = time_s, details["end_s"]

    def _judge(self, muscle: AnalysedMuscle, with_countdown: Series, start_s: float) -> Measured:
        """The countdown shows how quiet the muscle can be, but what it did then is no part of the effort."""
        during, rest_rms = CountedSeconds(muscle, with_countdown, [(start_s, math.inf)]), muscle.calibration.rest_rms
        rms, peak = self._effort(muscle, during)
        if not rms > 0:
            return Measured(rms, peak, "no signal")
        if effort_in(CountedSeconds(muscle, with_countdown), "", self.kind, rms, rest_rms).is_idle(rest_rms):
            return Measured(rms, peak, "no effort")
        # Either kind is a hold here, so both must last as an MVC does.
        if effort_in(during, "", "mvc", rms).brief:
            return Measured(rms, peak, "too brief")
        # A reference is a mean, so a late start or an early end would lower it, and raise every load.
        uneven = self.kind == "rve" and not is_steady(usable_tenths(during)[_MIDDLE])
        return Measured(rms, peak, "not steady" if uneven else "")

    def _effort(self, muscle: AnalysedMuscle, seconds: CountedSeconds) -> tuple[float, float]:
        span, tenths = seconds.series, usable_tenths(seconds)
        if self.kind == "rve":
            steady = float(np.sqrt(mean_present(tenths[_MIDDLE] ** 2)))
            return steady, steady
        if muscle.force is None:
            return effort_rms(tenths)
        middles_s = (span.end_s[:, None] - 1 + (np.arange(TENTHS) + 0.5) / TENTHS).ravel()
        # A load cell may be wired either way round, so force is the distance from its level just before.
        force = np.abs(muscle.force.at(middles_s) - muscle.force.at(middles_s[:1] - 2))
        return effort_rms(tenths, force if np.isfinite(force).any() else None)

    def _store(self) -> None:
        for muscle in self.muscles if self._unstored else []:
            if math.isfinite(reference := self.reference_rms(muscle.name)):
                efforts = [found[muscle.name].rms for _, found in sorted(self.results.items())]
                values = {"reference_rms": reference, "kind": self.kind}
                band = filter_of(self._run.analysis.setup.processing)
                self._run.add(CalibrationEvent(muscle=muscle.name, values=values, efforts_rms=efforts, filter_hz=band))
        self._unstored = False
