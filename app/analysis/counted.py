"""Which of a muscle's seconds its measures count, and how much they leave out."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.figures import Figures
from app.analysis.timeline import Spans, inside, touches
from dsp.epoch import TENTH_BITS, TENTHS
from dsp.history import Series
from dsp.judgement import Judgement
from dsp.measures.regions import centroid_path_mm


@dataclass(frozen=True)
class LeftOut(Figures):
    """The seconds that no measure counts, by cause. No second is in two of them."""

    excluded_s: float
    lost_s: float
    calibrating_s: float
    abandoned_s: float
    flawed_s: float


_FLAW = [field.name for field in fields(LeftOut)].index("flawed_s")


class CountedSeconds:
    """One muscle's epochs as every measure sees them: work and rest count, unless they lie in an abandoned take.

    `series` may be a part of the muscle's own. With `spans`, only the epochs whose middle lies in them count.
    """

    def __init__(self, muscle: AnalysedMuscle, series: Series | None = None, spans: Spans | None = None) -> None:
        whole, n = muscle.series if series is None else series, muscle.index
        if spans:
            whole = whole.between(min(start_s for start_s, _ in spans), max(end_s for _, end_s in spans))
        self.muscle, self.epoch_s = muscle, muscle.epoch_s
        # This muscle's column alone, so that nothing is worked out for the others.
        self.series = Series(
            whole.end_s, whole.table[:, n : n + 1], whole.maps, whole.tenths_rms[:, :, n : n + 1], whole.keep_rests
        )
        middles_s = whole.end_s - self.epoch_s / 2
        self.chosen = np.ones(len(whole), bool) if spans is None else inside(spans, middles_s)
        self.abandoned = inside(muscle.analysis.timeline.replaced, middles_s)
        self.counted = self.series.counted[:, 0] & self.chosen & ~self.abandoned

    @property
    def measured_s(self) -> float:
        return float(self.counted.sum() * self.epoch_s)

    @property
    def left_out_s(self) -> float:
        return float((self.chosen & ~self.counted).sum() * self.epoch_s)

    @property
    def step_s(self) -> float:
        """The step of `tenths_rms`, `load` and `tenths_s`."""
        return self.epoch_s / TENTHS

    @property
    def only_rested(self) -> bool:
        return bool(self.judged(Judgement.REST).any() and not self.judged(Judgement.WORKING).any())

    def judged(self, judgement: Judgement) -> np.ndarray:
        return np.asarray(self.series.seconds(judgement)[:, 0] & self.chosen & ~self.abandoned)

    def column(self, name: str) -> np.ndarray:
        """A figure of each epoch, with NaN where it does not count."""
        return np.where(self.counted, self.series[name][:, 0], np.nan).astype(np.float64)

    def at_work(self, name: str) -> np.ndarray:
        """The same as trends read it: without rests, unless the setup keeps them."""
        return np.where(self.counted, self.series.at_work(name)[:, 0], np.nan).astype(np.float64)

    @cached_property
    def tenths_rms(self) -> np.ndarray:
        return np.where(self.counted[:, None], self.series.tenths_rms[:, :, 0], np.nan).astype(np.float64).ravel()

    @cached_property
    def tenths_s(self) -> np.ndarray:
        """The middle of each tenth."""
        return (self.series.end_s[:, None] - self.epoch_s + (np.arange(TENTHS) + 0.5) * self.step_s).ravel()

    @cached_property
    def slow_tenths(self) -> np.ndarray:
        """The tenths that count, and whose waves are too slow for EMG."""
        bits = np.nan_to_num(self.column("slow_tenths")).astype(np.int64)
        return np.asarray(bits[:, None] & TENTH_BITS > 0).ravel()

    @cached_property
    def load(self) -> np.ndarray:
        """Each tenth's load in % of the reference; NaN where it does not count, or without a reference."""
        return self.muscle.calibration.percent(self.tenths_rms)

    def centroid_path_mm(self) -> float:
        """How far the centre of a grid's region moved while the muscle worked."""
        centroids = np.column_stack([self.at_work(name) for name in ("centroid_row", "centroid_column")])
        return centroid_path_mm(centroids, self.muscle.layout.spacing_mm or np.nan)

    def force(self) -> np.ndarray:
        """The force in each tenth that counts; empty without a force channel."""
        track = self.muscle.force
        return track.at(self.tenths_s[np.repeat(self.counted, TENTHS)]) if track else np.empty(0)

    @property
    def hidden_by_flaws(self) -> np.ndarray:
        """The epochs that are left out for no other cause than a flaw."""
        return np.asarray(self.chosen & (self._causes == _FLAW))

    @cached_property
    def _causes(self) -> np.ndarray:
        """Why each epoch is left out, as the place of that cause in LeftOut; one more for an epoch that counts."""
        analysis, end_s = self.muscle.analysis, self.series.end_s
        starts_s, blank = end_s - self.epoch_s, np.isnan(self.series["rms"][:, 0])
        causes = (
            blank & touches(analysis.timeline.excluded, starts_s, end_s),
            blank & touches(analysis.gaps_s(self.muscle.source_analysis.name), starts_s, end_s),
            self.series.seconds(Judgement.CALIBRATING)[:, 0],
            self.abandoned,
            ~self.counted,
        )
        return np.select(causes, range(len(causes)), len(causes))

    def left_out(self) -> LeftOut:
        analysis, end_s = self.muscle.analysis, self.series.end_s
        starts_s = end_s - self.epoch_s
        seconds = np.bincount(self._causes[self.chosen], minlength=_FLAW + 1) * self.epoch_s
        # The middle of a long gap or exclusion has no epochs.
        jumps_s = np.where(self.chosen[1:], starts_s[1:] - end_s[:-1], 0).round(6)
        in_exclusion = inside(analysis.timeline.excluded, end_s[:-1] + jumps_s / 2)
        seconds[:2] += jumps_s[in_exclusion].sum(), jumps_s[~in_exclusion].sum()
        return LeftOut(*seconds[: _FLAW + 1].round(6).tolist())
