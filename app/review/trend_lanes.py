"""One muscle's course through time, as lanes. The live view and Review draw the same ones."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from app.events import Event
from app.review.lanes import Curve, Lane, Mark, Stretch, span_of
from app.wording import unit_sign
from dsp.fatigue.status import GAUGE_WARNING
from dsp.history import Series
from dsp.judgement import Judgement
from dsp.measures.exposure import Calibration
from dsp.measures.trends import mean_present

MOST_POINTS = 400
GAUGE_TOP = 1.3
JUDGEMENTS = {
    Judgement.WORKING: ("accent", "work"),
    Judgement.REST: ("line", "rest"),
    Judgement.CALIBRATING: ("good", "calibration"),
    Judgement.FLAWED: ("caution", "left out"),
}
_MARK_COLOURS = {"warning": "danger", "response": "good"} | dict.fromkeys(("marker", "note", "task", "rating"), "muted")


def _runs(values: np.ndarray) -> np.ndarray:
    """Time, the first axis, folded into at most MOST_POINTS equal runs."""
    length = -(-len(values) // MOST_POINTS) or 1
    padded = np.concatenate([values, np.full((-len(values) % length, *values.shape[1:]), np.nan)])
    return padded.reshape(-1, length, *values.shape[1:])


def thinned(values: np.ndarray) -> np.ndarray:
    """Means of equal runs, so that hour three costs no more to draw than minute five."""
    return mean_present(_runs(values), 1)


def level_of(rms: np.ndarray, calibration: Calibration, unit: str) -> tuple[np.ndarray, str]:
    """Amplitudes in % of the reference effort if there is one, and otherwise as they are; and their unit."""
    if np.isfinite(calibration.reference_rms):
        return calibration.percent(rms), f"% {calibration.kind.upper()}"
    return rms, unit_sign(unit)


def level_title(unit: str) -> str:
    return f"Effort ({unit})" if unit.startswith("%") else f"Amplitude, RMS ({unit})".removesuffix(" ()")


def trend_lanes(series: Series, n: int, calibration: Calibration, unit: str) -> list[Lane]:
    """For muscle `n` of the series' source."""
    series = Series(series.end_s, series.table[:, n : n + 1], series.maps, series.tenths_rms, series.keep_rests)
    times_s = thinned(series.end_s - 0.5)
    levels, level_unit = level_of(np.where(series.counted, series["rms"], np.nan)[:, 0], calibration, unit)
    levels = thinned(levels)
    mnf, mdf = (thinned(series.at_work(name)[:, 0]) for name in ("mnf_hz", "mdf_hz"))
    gauge = np.clip(np.fmax.reduce(_runs(series["gauge"][:, 0]), axis=1), 0, GAUGE_TOP)
    has_frequency, has_gauge = np.isfinite(mdf).any(), np.isfinite(gauge).any()
    judged = {look: series.seconds(judgement)[:, 0] for judgement, look in JUDGEMENTS.items()}
    return [
        Lane(level_title(level_unit), span_of(levels, from_zero=True), [Curve(times_s, levels)]),
        Lane(
            "Frequency (Hz)",
            span_of(mnf, mdf, least=40),
            [Curve(times_s, mnf, "accent", "mean, MNF"), Curve(times_s, mdf, "second", "median, MDF")],
            note="" if has_frequency else "No frequency: the muscle is at rest, or the signal has no spectrum",
        ),
        Lane(
            "Way to a warning (%)",
            (0, 100 * GAUGE_TOP + 2),
            [Curve(times_s, 100 * gauge, "text")],
            (100 * GAUGE_WARNING, "warning"),
            note="" if has_gauge else "Fatigue has not been judged here",
        ),
        Lane("Each second", stretches=stretches_of(series.end_s, judged)),
    ]


def stretches_of(end_s: np.ndarray, masks: Mapping[tuple[str, str], np.ndarray]) -> list[Stretch]:
    """From a mask of the epochs for each colour and name. Where epochs share a point, the commonest stands for all."""
    if len(end_s) == 0:
        return []
    looks, commonest = list(masks), thinned(np.column_stack(list(masks.values()))).argmax(axis=1)
    edges_s = np.append(end_s[0] - 1, np.fmax.reduce(_runs(end_s), axis=1))
    changes = np.flatnonzero(np.diff(commonest, prepend=-1, append=-1))
    return [Stretch(edges_s[first], edges_s[stop], *looks[commonest[first]]) for first, stop in pairwise(changes)]


def marks_for(events: Iterable[Event], muscle: str) -> list[Mark]:
    """The muscle's own warnings, and the moments that concern every muscle."""
    return [
        Mark(event.time_s, _MARK_COLOURS[event.kind], _mark_name(event))
        for event in sorted(events, key=lambda event: event.time_s)
        if event.kind in _MARK_COLOURS and getattr(event, "muscle", muscle) == muscle
    ]


def _mark_name(event: Event) -> str:
    return {"warning": "rest warning", "response": ""}.get(event.kind, event.describe())
