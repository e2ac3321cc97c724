"""Whether what was chosen as a muscle's reference was an effort at all. Against an idle one, any load is absurd."""

from dataclasses import dataclass

import numpy as np

LOUDEST_REST_UV = 15
# Fast work can reach two or three times an isometric MVC, but not the second of these. The first is for an MVC that
# nothing else shows to have been an effort.
MOST_WORK_OVER_STEADY_MVC, MOST_WORK_OVER_MVC = 3, 5
# An effort stands this far above the quiet moments around it, unless it was cut out of its recording.
EFFORT_OVER_QUIET = 3
# The loudest half second of a rest stays under this multiple of its usual level.
PEAK_OVER_REST = 1.5


@dataclass(frozen=True)
class ChosenEffort:
    """A reference from a file, a span or a guided effort.

    It is `steady` if nothing beside it was much quieter, and `brief` if it was over within a moment.
    """

    muscle: str
    origin: str
    kind: str
    rms: float
    unit: str
    steady: bool = False
    brief: bool = False

    def is_idle(self, rest_rms: float = np.nan) -> bool:
        as_rest = self.rms <= PEAK_OVER_REST * rest_rms or (self.unit == "uV" and self.rms <= LOUDEST_REST_UV)
        return self.steady and as_rest

    def why_not(self, rest_rms: float = np.nan, strong_rms: float = np.nan) -> str:
        """Why it is no reference for a recording with these levels, as far as they are known. Empty if it will do."""
        if self.is_idle(rest_rms):
            return f"the muscle was idle in {self.origin}"
        if self.brief:
            return f"there was only a tap or a twitch in {self.origin}"
        most = MOST_WORK_OVER_STEADY_MVC if self.steady else MOST_WORK_OVER_MVC
        if self.kind == "mvc" and strong_rms > most * self.rms:
            return f"the work was {strong_rms / self.rms:.0f} times as strong as the MVC in {self.origin}"
        return ""
