"""What the operator should put right for a muscle, in a line that fits on its card."""

import math

from app.analysis.analysis import AnalysedMuscle
from app.live.snapshot import EpochView
from app.wording import flaw_words
from dsp.conditioning.electrodes import CLIPPED_SHARE

# Clipping comes with each effort's peak, and the advice must not blink in time with the work.
RECENT_EPOCHS, LEAST_CLIPPED_EPOCHS = 20, 3


def advice_for(muscle: AnalysedMuscle, last: EpochView) -> str:
    """The most pressing, or "" if all is well."""
    n = muscle.index
    if flaw := flaw_words(last.statuses[n]):
        return flaw
    if (last.series["clipped_share"][-RECENT_EPOCHS:, n] > CLIPPED_SHARE).sum() >= LEAST_CLIPPED_EPOCHS:
        return "The peaks are clipping: lower the gain"
    return "The load limit needs an MVC: calibrate" if lacks_mvc(muscle, last) else ""


def lacks_mvc(muscle: AnalysedMuscle, last: EpochView) -> bool:
    """Whether a load limit is set that cannot warn."""
    percent = muscle.pipeline.alerting[muscle.index].load_limit_percent_mvc
    return percent is not None and math.isnan(last.calibrations[muscle.index].rms_at_percent_mvc(percent))


def has_working_limit(muscle: AnalysedMuscle, last: EpochView) -> bool:
    alerting = muscle.pipeline.alerting[muscle.index]
    return bool(alerting.work_limit_s or (alerting.load_limit_percent_mvc and not lacks_mvc(muscle, last)))
