"""What an analysis has learnt, as a JSON value that the next stretch of the appointment begins with.

Every stretch has a fresh analysis, live and in a reanalysis alike, and both begin with this same value. So they agree.
"""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from app.analysis.analysis import Analysis

# By source: its "conditioning" and its "fatigue".
Learnt = dict[str, dict[str, Any]]


def carry_over(analysis: Analysis) -> Learnt:
    learnt = {
        name: {
            "conditioning": source.pipeline.epoch_builder.carry_over(),
            "fatigue": source.pipeline.fatigue_monitor.carry_over(),
        }
        for name, source in analysis.source_analyses.items()
    }
    # The next analysis must get exactly what a file can give back.
    return dict(json.loads(json.dumps(learnt)))


def resume(analysis: Analysis, learnt: Learnt) -> None:
    """Call it before the first sample."""
    for name, source in analysis.source_analyses.items():
        if name in learnt:
            source.pipeline.epoch_builder.resume(learnt[name]["conditioning"])
            source.pipeline.fatigue_monitor.resume(learnt[name]["fatigue"])
