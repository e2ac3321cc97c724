"""A muscle's contractions one by one, each against the first."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.timeline import Spans, inside, touches
from dsp.measures.contractions import Contraction
from dsp.measures.trends import mean_present

COMPARED = ("rms", "mnf_hz", "mdf_hz", "dimitrov_index")
# The change over a series is that from its first so many contractions to its last so many.
END_COUNT = 3
MOST_LENGTH_RATIO = 3
# Getting into position must not become the first contraction: that one has this share of the next few's median RMS.
LEAST_SHARE_OF_NEXT, NEXT_COUNT = 0.4, 10
# Peaks that stand so many times above the dips around them, so many tenths apart, look like repetitions of their own.
_PEAK_OVER_DIP, _PEAKS_APART, _MOST_PEAKS_EACH = 2, 12, 1.2


@dataclass(frozen=True)
class ContractionFigures(Figures):
    """One contraction. `percent_of_first` has a value for each name in COMPARED, and `force` is a mean."""

    onset_s: float
    offset_s: float
    rms: float
    mnf_hz: float
    mdf_hz: float
    dimitrov_index: float
    percent_of_reference: float
    force: float
    percent_of_first: dict[str, float]


@dataclass(frozen=True)
class ContractionSummary(Figures):
    """`first` and `last` are means over END_COUNT contractions; if they are withheld, `reason` says why.

    `left_out` counts those that were too brief, flawed, cut short, in an abandoned take, or a stir before the first.
    `doubt` says why the count may be wrong.
    """

    count: int
    left_out: int
    mean_duration_s: float
    band_hz: tuple[float, float]
    first: dict[str, float]
    last: dict[str, float]
    change_percent: dict[str, float]
    reason: str | None
    doubt: str | None = None


def measure_contractions(
    muscle: AnalysedMuscle, spans: Spans | None = None
) -> tuple[list[ContractionFigures], ContractionSummary | None]:
    """Those of the whole recording, or those whose middle lies in the spans. No summary without a contraction."""
    finder = muscle.pipeline.contractions
    found = list(finder.found[muscle.index])
    if not found:
        return [], None
    onsets_s, offsets_s, rms = np.array([(one.onset_s, one.offset_s, one.rms) for one in found]).T
    chosen = np.ones(len(found), bool) if spans is None else inside(spans, (onsets_s + offsets_s) / 2)
    kept = np.flatnonzero(chosen & ~touches(muscle.analysis.timeline.replaced, onsets_s, offsets_s))
    while len(kept) and rms[kept[0]] < LEAST_SHARE_OF_NEXT * np.median(rms[kept[:NEXT_COUNT]]):
        kept = kept[1:]
    found = [found[n] for n in kept]
    if not found:
        return [], None
    values = np.array([[getattr(one, name) for name in COMPARED] for one in found])
    first = values[np.isfinite(values).argmax(axis=0), range(len(COMPARED))]
    loads = muscle.calibration.percent(values[:, 0]).tolist()
    listed = [
        ContractionFigures(
            **vars(one),
            percent_of_reference=load,
            force=_mean_force(muscle, one.onset_s, one.offset_s),
            percent_of_first=_named(100 * row / first),
        )
        for one, row, load in zip(found, values, loads, strict=True)
    ]
    ends = np.array([mean_present(values[:END_COUNT]), mean_present(values[-END_COUNT:])])
    durations_s = np.array([one.offset_s - one.onset_s for one in found])
    if reason := _why_no_change(durations_s) or _why_not_one_task(muscle, found):
        ends[:] = np.nan
    hidden_s = np.array(finder.left_out_at_s[muscle.index])
    return listed, ContractionSummary(
        len(found),
        int(chosen.sum() - len(found) + (len(hidden_s) if spans is None else inside(spans, hidden_s).sum())),
        float(durations_s.mean()),
        muscle.pipeline.epoch_builder.conditioner.band_hz,
        _named(ends[0]),
        _named(ends[1]),
        _named(100 * (ends[1] / ends[0] - 1)),
        reason,
        _doubt_about_count(CountedSeconds(muscle, spans=spans), found),
    )


def why_no_contractions(muscle: AnalysedMuscle) -> str:
    if muscle.analysis.from_stored_epochs:
        return "contractions are found in the samples, which have not been analysed yet"
    if muscle.pipeline.contractions.left_out[muscle.index]:
        return "no contraction of 0.3 s or more was recorded soundly from its onset to its offset"
    return "no contraction stands out from the activity around it"


def _why_no_change(durations_s: np.ndarray) -> str | None:
    if len(durations_s) < 2 * END_COUNT:
        return f"this needs {2 * END_COUNT} contractions"
    shorter, longer = sorted((durations_s[:END_COUNT].mean(), durations_s[-END_COUNT:].mean()))
    if longer > MOST_LENGTH_RATIO * shorter:
        return "the first and the last contractions differ too much in length to be the same movement"
    return None


def _doubt_about_count(seconds: CountedSeconds, found: list[Contraction]) -> str | None:
    known = seconds.tenths_rms > 0
    if not known.any():
        return None
    level, times_s = ndimage.convolve1d(seconds.tenths_rms[known], [1 / 3] * 3), seconds.tenths_s[known]
    peaks = signal.find_peaks(np.log(level), distance=_PEAKS_APART, prominence=np.log(_PEAK_OVER_DIP), wlen=60)[0]
    onsets_s, offsets_s, rms = np.array([(one.onset_s, one.offset_s, one.rms) for one in found]).T
    own = np.searchsorted(onsets_s, times_s[peaks]) - 1
    count = ((own >= 0) & (times_s[peaks] < offsets_s[own]) & (level[peaks] > rms[own])).sum()
    if count <= _MOST_PEAKS_EACH * len(found) + 1:
        return None
    return f"they hold {count} peaks, so repetitions with no pause between them may have run together"


def _why_not_one_task(muscle: AnalysedMuscle, found: list[Contraction]) -> str | None:
    middles_s = np.array([(one.onset_s + one.offset_s) / 2 for one in (*found[:END_COUNT], *found[-END_COUNT:])])
    for spans in muscle.analysis.timeline.tasks(muscle.analysis.time_s).values():
        if (within := inside(spans, middles_s)).any() and not within.all():
            return "the first and the last contractions are not of one task; each task has its own change"
    return None


def _named(values: np.ndarray) -> dict[str, float]:
    return dict(zip(COMPARED, values.tolist(), strict=True))


def _mean_force(muscle: AnalysedMuscle, start_s: float, end_s: float) -> float:
    return float(mean_present(muscle.force.at(np.arange(start_s + 0.025, end_s, 0.05)))) if muscle.force else np.nan
