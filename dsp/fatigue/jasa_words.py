"""Why the JASA diagram and the warning rule can seem to disagree."""

import numpy as np

from dsp.fatigue.status import State
from dsp.measures.jasa import SIGNIFICANT_P, JasaPoint


def why_jasa_differs(point: JasaPoint, muscle: int, state: State) -> str:
    """A sentence for when the diagram and the warning rule seem to disagree, and "" when they do not."""
    return why_pattern_differs(point.state(muscle), point.p[muscle], state) if np.isfinite(point.p[muscle]) else ""


def why_pattern_differs(quadrant: str, p: float, state: State) -> str:
    significant = p < SIGNIFICANT_P
    if state in (State.WATCH, State.REST) and quadrant == "force decrease":
        return (
            "JASA reads a falling frequency as less force unless the amplitude rises. In a tiring muscle the"
            " amplitude can fall too, and the warning allows for that."
        )
    if state in (State.WATCH, State.REST) and not (quadrant == "fatigue" and significant):
        return (
            "JASA draws one line through its whole window, and needs the amplitude to rise as well. The warning also"
            " follows shorter stretches of work, so it sees a fall sooner."
        )
    if state in (State.FINE, State.NOT_JUDGED, State.RELAXED) and quadrant == "fatigue" and significant:
        return (
            "JASA marks any steady drift as fatigue, however small, and also a change of movement. A warning needs a"
            " fall that is large, and that stands out from this muscle's own scatter."
        )
    return ""
