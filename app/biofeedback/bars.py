"""The bars of the subject's view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.biofeedback.levels import Level, read_level
from app.biofeedback.message import Mood
from app.biofeedback.target import MOST_BARS, Target
from app.live.snapshot import SourceView
from app.scales import SteadyScale, round_up

LEAST_TOP_PERCENT, LEAST_TOP_UV = 19, 45


@dataclass(frozen=True)
class Bar:
    """`height`, and the ends of `zone`, are shares of the full bar. `height` is NaN where there is no signal."""

    name: str
    height: float
    mood: Mood = "accent"
    figure: str = ""
    zone: tuple[float, float] | None = None
    score: str = ""


class BarMaker:
    """The bars for a target's muscles; without a target, for the first few muscles."""

    def __init__(self, muscles: Sequence[AnalysedMuscle], names: Mapping[str, str], target: Target | None) -> None:
        by_name = {muscle.name: muscle for muscle in muscles}
        self.muscles = [by_name[name] for name in target.muscles] if target else list(muscles[:MOST_BARS])
        self._names, self._target = names, target
        self._scales = {True: SteadyScale(), False: SteadyScale()}

    def levels(self, views: Mapping[str, SourceView]) -> dict[str, Level]:
        return {muscle.name: read_level(muscle, views.get(muscle.source_analysis.name)) for muscle in self.muscles}

    def bars(self, levels: Mapping[str, Level], scores: Mapping[str, float]) -> list[Bar]:
        tops = {in_percent: self._top(levels, in_percent) for in_percent in self._scales}
        zone, bars = self._zone(levels), []
        for name, level in levels.items():
            top = tops[level.in_percent]
            bar = Bar(
                self._names[name],
                level.quick / top,
                self._mood(name, levels),
                f"{level.steady:.0f} %" if level.in_percent and np.isfinite(level.steady) else "",
                (zone[0] / top, zone[1] / top) if zone else None,
                f"{scores[name]:.0f} % of the time in the target" if name in scores else "",
            )
            bars.append(bar)
        return bars

    def _top(self, levels: Mapping[str, Level], in_percent: bool) -> float:
        """A ceiling or a band stays put on the screen, about half-way up."""
        if self._target and self._target.mode != "balance":
            return round_up(2 * self._target.high - self._target.low / 2)
        least = LEAST_TOP_PERCENT if in_percent else LEAST_TOP_UV if self.muscles[0].unit == "uV" else 0
        steady = [1.3 * level.steady for level in levels.values() if level.in_percent == in_percent]
        return self._scales[in_percent].fit(float(np.fmax.reduce([least, *steady])))

    def _zone(self, levels: Mapping[str, Level]) -> tuple[float, float] | None:
        """For a balance it is the widest spread about the two sides' mean that is within the target."""
        target = self._target
        if target is None:
            return None
        if target.mode != "balance":
            return target.low, target.high
        weaker_share = 1 - target.high / 100
        stronger = sum(level.steady for level in levels.values()) / (1 + weaker_share)
        return (weaker_share * stronger, stronger) if np.isfinite(stronger) else None

    def _mood(self, name: str, levels: Mapping[str, Level]) -> Mood:
        if self._target is None:
            return "accent"
        group = next(group for group in self._target.groups if name in group)
        miss = self._target.miss(np.array([levels[one].steady for one in group]))
        return "muted" if np.isnan(miss) else "good" if miss == 0 else "caution"
