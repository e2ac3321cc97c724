"""Signals through the whole pipeline, and what came of each muscle."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from warning_recordings import Recording
from warning_signals import RATE_HZ, Work, lossy_blocks, simulated_muscle

from dsp.fatigue.status import State
from dsp.fatigue.summary import TimeSpent, time_spent
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.settings import Alerting, Processing

SIMULATED_AT_ONCE = 50


@dataclass(frozen=True)
class Outcome:
    """One muscle of one recording. The arrays have a value for each second."""

    recording: str
    tuned_on: bool
    warnings_s: list[float]
    spent: TimeSpent
    states: np.ndarray
    time_left_s: np.ndarray
    rebuild: int = 0

    def first_warning_s(self, from_s: float = 0) -> float:
        """Counted from `from_s`; infinite if there was none."""
        return min((time_s - from_s for time_s in self.warnings_s if time_s > from_s), default=np.inf)

    def seconds_in(self, state: State) -> int:
        return int((self.states == state).sum())


def make_pipeline(muscles: int, rate_hz: float, alerting: Alerting) -> Pipeline:
    layouts = [MuscleLayout(str(n), np.array([[n]])) for n in range(muscles)]
    pipeline = Pipeline(layouts, rate_hz, np.ones(muscles), np.zeros(muscles), Processing())
    # A threshold of its own keeps Liu's rule from averaging muscles that are scored alone.
    pipeline.alerting = [alerting.model_copy(update={"liu_fall_hz": 1e-9 * n}) for n in range(muscles)]
    return pipeline


def outcomes_of(pipeline: Pipeline, recording: str, tuned_on: bool) -> list[Outcome]:
    series = pipeline.history.series
    return [
        Outcome(
            recording,
            tuned_on,
            [warning.time_s for warning in pipeline.warnings if warning.muscle == muscle.name],
            time_spent(series, n),
            series["state"][:, n],
            series["time_left_s"][:, n],
        )
        for n, muscle in enumerate(pipeline.wiring.muscles)
    ]


def run_each(recordings: Iterable[Recording], alerting: Alerting) -> list[Outcome]:
    outcomes = []
    for recording in recordings:
        pipeline = make_pipeline(recording.samples.shape[1], recording.rate_hz, alerting)
        pipeline.push(recording.samples)
        outcomes += outcomes_of(pipeline, recording.name, recording.tuned_on)
    return outcomes


def run_side_by_side(recordings: list[Recording], alerting: Alerting) -> list[Outcome]:
    """Recordings of one muscle each, as the channels of one pipeline, which is many times quicker."""
    samples = np.full((max(len(one.samples) for one in recordings), len(recordings)), np.nan, np.float32)
    for n, recording in enumerate(recordings):
        samples[: len(recording.samples), n] = recording.samples[:, 0]
    outcomes = run_each([replace(recordings[0], samples=samples)], alerting)
    return [
        replace(
            outcome,
            recording=one.name,
            tuned_on=one.tuned_on,
            states=outcome.states[: int(len(one.samples) // one.rate_hz)],
        )
        for outcome, one in zip(outcomes, recordings, strict=True)
    ]


def run_simulated(work: Work, seconds: int, muscles: int, seed: int, alerting: Alerting) -> list[Outcome]:
    outcomes = []
    for batch, first in enumerate(range(0, muscles, SIMULATED_AT_ONCE)):
        count, batch_seed, mains_hz = min(SIMULATED_AT_ONCE, muscles - first), seed + 100 * batch, (50, 60)[batch % 2]
        samples = np.column_stack([simulated_muscle(work, seconds, batch_seed + n, mains_hz) for n in range(count)])
        pipeline = make_pipeline(count, RATE_HZ, alerting)
        for block, lost in lossy_blocks(samples, batch_seed):
            pipeline.push(block, lost)
        outcomes += outcomes_of(pipeline, "simulated", tuned_on=False)
    return outcomes
