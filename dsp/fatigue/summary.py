"""What the stored seconds say of a muscle: how its time was spent, and its status at any moment."""

from dataclasses import dataclass

import numpy as np

from dsp.fatigue.judgement import Judgement
from dsp.fatigue.status import CannotJudge, State, Status
from dsp.history import Series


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
    """The status in the last epoch of `series`, from its stored figures."""
    if len(series) == 0:
        return Status()
    state, gauge, time_left_s, why, heartbeat = (
        float(series[name][-1, muscle]) for name in ("state", "gauge", "time_left_s", "cannot_judge", "heartbeat")
    )
    return Status(
        State(int(state)) if np.isfinite(state) else State.NOT_JUDGED,
        gauge=gauge,
        time_left_s=time_left_s,
        cannot_judge=CannotJudge(int(np.nan_to_num(why))),
        judged_share=time_spent(series, muscle).judged_share,
        heartbeat=heartbeat == 1,
    )
