"""An analysis and its results side by side, as the report's sections read them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.notes import reanalysis_note
from app.analysis.results import measure_recording
from app.report.document import Block, Text, shortened
from app.review.comparison import Comparison
from app.review.tried import planned_comparisons
from app.wording import unit_sign

MOST_PLOTTED = 8


@dataclass(frozen=True)
class MuscleFindings:
    """`muscle["rms"]` is a key of the muscle's results. `number` is its place among all muscles, from 0."""

    tracked: AnalysedMuscle
    number: int
    figures: dict[str, Any]
    warnings_s: list[float]

    def __getitem__(self, key: str) -> Any:
        return self.figures[key]

    @property
    def name(self) -> str:
        return self.tracked.name

    @property
    def unit(self) -> str:
        return unit_sign(self.tracked.unit) or "file's unit"

    @property
    def loads_over_limit(self) -> list[str]:
        """Which of "static", "median" and "peak" are above Jonsson's limits."""
        levels = self["exposure"]["apdf"] if self["exposure"] else {}
        return [name for name, level in levels.items() if level["jonsson"] == "above limit"]


class Findings:
    """One recording's results: typed in `measured` and `summaries`, and as their JSON in `results`."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.measured = measure_recording(analysis)
        self.summaries = [muscle.summary for muscle in self.measured.muscles]
        self.results = results = self.measured.to_dict()
        self.duration_s: float = results["duration_s"]
        # These two have places of their own.
        placed = ("The signal is simulated.", reanalysis_note(analysis))
        self.remarks = [note for note in self.measured.notes if note not in placed]
        self.muscles = [
            MuscleFindings(one, n, figures, [w["time_s"] for w in results["warnings"] if w["muscle"] == one.name])
            for n, (one, figures) in enumerate(zip(analysis.muscles, results["muscles"], strict=True))
        ]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return planned_comparisons(self.analysis)

    def events(self, *kinds: str) -> list[dict[str, Any]]:
        return [event for event in self.results["events"] if event["kind"] in kinds]


def plotted(muscles: list[MuscleFindings]) -> list[MuscleFindings]:
    """Those that get plots of their own: all of a few; of many, the ones with most warnings and then most activity."""
    first = sorted(muscles, key=lambda muscle: (-len(muscle.warnings_s), -(muscle["rms"] or 0)))[:MOST_PLOTTED]
    return sorted(first, key=lambda muscle: muscle.number)


def note_on_plotted(muscles: list[MuscleFindings]) -> list[Block]:
    words = f"Of {len(muscles)} muscles, the {MOST_PLOTTED} with the most warnings, then the highest RMS, are plotted."
    return [Text(words, "note")] if len(muscles) > MOST_PLOTTED else []


def name_rows(axes: Axes, muscles: list[MuscleFindings]) -> None:
    """Label a plot that has a row for each muscle, the first at the top."""
    rows = range(0, len(muscles), -(-len(muscles) // 16))
    axes.set_yticks(rows, [shortened(muscles[n].name, 28) for n in rows])
    axes.set_ylim(len(muscles) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
