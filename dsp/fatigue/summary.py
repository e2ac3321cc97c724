"""What the stored seconds say of a muscle: how its time was spent, and its status at any moment."""

from dataclasses import dataclass, replace

import numpy as np

from dsp.fatigue.describing import CANNOT_JUDGE, RELAXED, still_low_words
from dsp.fatigue.status import CannotJudge, State, Status
from dsp.history import STATUS_COLUMNS, Series
from dsp.judgement import Judgement
from dsp.rules.rule import fall_words


@dataclass(frozen=True)
class TimeSpent:
    """One muscle's seconds. `judged_s`, `too_varied_s` and `too_light_s` are parts of `working_s`."""

    working_s: float
    rest_s: float
    calibrating_s: float
    flawed_s: float
    judged_s: float
    too_varied_s: float
    too_light_s: float
    heartbeat_s: float

    @property
    def judged_share(self) -> float:
        """The share of the work in which fatigue could have been seen; NaN without work."""
        return self.judged_s / self.working_s if self.working_s else np.nan


def time_spent(series: Series, muscle: int, epoch_s: float = 1.0) -> TimeSpent:
    each = [series.seconds(judgement)[:, muscle] for judgement in Judgement]
    working, why = each[Judgement.WORKING], series["cannot_judge"][:, muscle]
    parts = (series["judged"][:, muscle] == 1, why == CannotJudge.TOO_VARIED, why == CannotJudge.TOO_LIGHT)
    masks = [*each, *(working & part for part in parts), series["heartbeat"][:, muscle] == 1]
    return TimeSpent(*(float(mask.sum() * epoch_s) for mask in masks))


def stored_status(series: Series, muscle: int) -> Status:
    """The status in the last epoch of `series`, with a reason made again from its stored figures."""
    if len(series) == 0:
        return Status()
    stored = {name: float(series[name][-1, muscle]) for name in STATUS_COLUMNS}
    status = Status(
        State(int(stored["state"])) if np.isfinite(stored["state"]) else State.NOT_JUDGED,
        gauge=stored["gauge"],
        time_left_s=stored["time_left_s"],
        cannot_judge=CannotJudge(int(np.nan_to_num(stored["cannot_judge"]))),
        judged_share=time_spent(series, muscle).judged_share,
        heartbeat=stored["heartbeat"] == 1,
        fall_percent=stored["fall_percent"],
        fall_window_s=stored["fall_window_s"],
    )
    return replace(status, detail=_reason(status))


def _reason(status: Status) -> str:
    if status.cannot_judge and status.state == State.NOT_JUDGED:
        return CANNOT_JUDGE[status.cannot_judge]
    if np.isfinite(status.fall_window_s):
        return fall_words(status.fall_percent, status.fall_window_s)
    if np.isfinite(status.fall_percent):
        return still_low_words(status.fall_percent)
    return RELAXED if status.state == State.RELAXED else ""
