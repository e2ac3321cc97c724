"""A muscle's rest or reference effort, measured from its epochs."""

from typing import Literal

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.chosen_effort import EFFORT_OVER_QUIET, ChosenEffort
from app.analysis.counted import CountedSeconds
from app.analysis.timeline import inside
from dsp.epoch import TENTHS
from dsp.judgement import Judgement
from dsp.measures.exposure import effort_rms, noise_floor
from dsp.measures.trends import mean_present

Effort = Literal["mvc", "rve", "rest"]
# Stricter than for work, since every load is divided by this one effort.
MOST_CLIPPED_SHARE_OF_EFFORT = 0.003
# A signal that is on the rails for more of the time than this comes from an open lead, not from a muscle.
_OPEN_LEAD_SHARE = 0.5
# An effort keeps up this share of its RMS for so many tenths of a second. A tap that rings as fast as EMG does not.
_HELD_SHARE, _FEWEST_HELD_TENTHS = 0.5, 4
# In a steady hold, the weakest second has at least this share of the strongest one's RMS.
_STEADY_SHARE = 0.5


def calibration_values(
    muscle: AnalysedMuscle, effort: Effort, start_s: float = -np.inf, end_s: float = np.inf
) -> dict[str, float | str] | None:
    """The values of a calibration event, from a span of the muscle's epochs. None if it has no sound signal.

    An MVC is the RMS over the half second of highest force, or of highest RMS where no force was recorded.
    """
    seconds = CountedSeconds(muscle)
    series = seconds.series
    if effort == "rest":
        # At rest there is no EMG for hum or noise to hide: they are the floor.
        in_span = inside([(start_s, end_s)], series.end_s - seconds.epoch_s / 2)
        rest_rms, floor = noise_floor(series["rms"][in_span, 0])
        return {"rest_rms": rest_rms, "noise_floor": floor} if np.isfinite(floor) else None
    everywhere = usable_tenths(seconds)
    tenths = np.where(inside([(start_s, end_s)], seconds.tenths_s), everywhere, np.nan)
    if effort == "rve":
        rms = float(np.sqrt(mean_present(tenths**2)))
    else:
        rms, _ = effort_rms(tenths, _force_from_unloaded(muscle, seconds.tenths_s, everywhere))
    return {"reference_rms": rms, "kind": effort} if rms > 0 else None


def usable_tenths(seconds: CountedSeconds) -> np.ndarray:
    """The RMS of each tenth of a second, and NaN where it cannot be part of an effort."""
    series = seconds.series
    # Clipping hits the effort itself. Without those seconds, the reference would be taken from the pauses around it.
    clipped_share, knocked = series["clipped_share"][:, 0], series["knocked"][:, 0] == 1
    clipped = (clipped_share > MOST_CLIPPED_SHARE_OF_EFFORT) & (clipped_share < _OPEN_LEAD_SHARE) & ~knocked
    # A second of calibration is never judged to be flawed, not even by a knock.
    usable = clipped | ~(series.seconds(Judgement.FLAWED)[:, 0] | knocked)
    return np.where(np.repeat(usable, TENTHS), series.tenths_rms.ravel(), np.nan).astype(np.float64)


def effort_in(seconds: CountedSeconds, origin: str, kind: str, rms: float, rest_rms: float = np.nan) -> ChosenEffort:
    """An effort of that RMS, with what the `seconds` in and around it show of it."""
    tenths = seconds.series.tenths_rms
    live = tenths[tenths > 0]
    quiet = np.fmin(np.percentile(live, 5) if len(live) else np.nan, rest_rms)
    held = usable_tenths(seconds) > _HELD_SHARE * rms
    # A submaximal reference may be a task of short movements, so its moments need not lie together.
    brief = held.sum() < _FEWEST_HELD_TENTHS or (kind == "mvc" and not _lie_together(held))
    muscle = seconds.muscle
    return ChosenEffort(muscle.name, origin, kind, rms, muscle.unit, not rms > EFFORT_OVER_QUIET * quiet, bool(brief))


def _lie_together(held: np.ndarray) -> bool:
    """Unbroken, or filling half of some second as a shaking effort does. Separate taps do neither."""
    unbroken, in_a_second = (np.convolve(held, np.ones(n)).max() for n in (_FEWEST_HELD_TENTHS, TENTHS))
    return bool(unbroken == _FEWEST_HELD_TENTHS or in_a_second >= TENTHS / 2)


def is_steady(tenths: np.ndarray) -> bool:
    """Whether the whole seconds that these tenths make up are alike, as far as they are usable."""
    each = np.sqrt(np.mean(tenths.reshape(-1, TENTHS) ** 2, axis=1))
    each = each[np.isfinite(each)]
    return not len(each) or bool(each.min() >= _STEADY_SHARE * each.max())


def doubt_about_effort(muscle: AnalysedMuscle, start_s: float = -np.inf, end_s: float = np.inf) -> str:
    """Why the effort in a span is a doubtful reference; empty if nothing speaks against it."""
    series = CountedSeconds(muscle, spans=[(start_s, end_s)]).series
    if (series["clipped_share"] > MOST_CLIPPED_SHARE_OF_EFFORT).any():
        return "the signal clips, so the reference is too low and the loads read too high"
    if not series.seconds(Judgement.WORKING, Judgement.CALIBRATING).any():
        return "the muscle was not seen to work, so its loads mean little"
    return ""


def _force_from_unloaded(muscle: AnalysedMuscle, times_s: np.ndarray, rms: np.ndarray) -> np.ndarray | None:
    """A load cell may be wired either way round, so force is the distance from its level where the EMG is quietest."""
    force = muscle.force.at(times_s) if muscle.force else np.full(len(times_s), np.nan)
    both = np.isfinite(force + rms)
    if not both.any():
        return None
    quietest = both & (rms <= np.percentile(rms[both], 10))
    return np.asarray(abs(force - np.median(force[quietest])))
