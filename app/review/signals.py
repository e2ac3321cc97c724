"""The filtered signal around the cursor: all muscles stacked, or one line of a grid along its fibres."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.review.lanes import Curve, Lane
from app.review.playhead import Span
from app.review.recording import Review
from app.scales import round_up
from app.wording import unit_sign
from dsp.measures.trends import mean_present

LENGTHS_S = (0.1, 0.25, 1, 5, 20)
PIECE_EPOCHS = 10
# Three pieces hold the longest page.
PIECES_KEPT = 4


@dataclass(frozen=True)
class SignalPage:
    """`line` is a column of the grid of `muscle`, or a row if its fibres run along the rows; None is all muscles."""

    span_s: Span
    muscle: int = 0
    line: int | None = None


def page_at(time_s: float, length_s: float, duration_s: float) -> Span:
    """Pages lie end to end, so that the signal stands still while the cursor crosses it."""
    start_s = min(time_s // length_s * length_s, max(0.0, duration_s - length_s))
    return start_s, start_s + length_s


def lines_of(muscle: AnalysedMuscle) -> np.ndarray:
    """A muscle's pixels, as line × place along the fibres."""
    pixels = muscle.pipeline.wiring.pixel_index(muscle.index)
    return pixels if muscle.layout.fibres_along_rows else pixels.T


def strongest_pixel(muscle: AnalysedMuscle) -> int:
    pixels = lines_of(muscle).ravel()
    return int(pixels[np.nan_to_num(mean_present(muscle.series.maps[:, pixels]), nan=-1).argmax()])


def strongest_line(muscle: AnalysedMuscle) -> int:
    return int(np.argwhere(lines_of(muscle) == strongest_pixel(muscle))[0, 0])


class SignalReader:
    """A cache of the pieces of a recording that were last looked at. It is for one thread at a time."""

    def __init__(self, review: Review) -> None:
        self._review = review
        self._strongest = [strongest_pixel(muscle) for muscle in review.analysis.muscles]
        kept = PIECES_KEPT * len(review.analysis.source_analyses)
        self._piece: Callable[[str, int], np.ndarray] = lru_cache(kept)(
            lambda source, number: review.pixel_signals(source, number * PIECE_EPOCHS, PIECE_EPOCHS)
        )

    def lanes(self, page: SignalPage) -> list[Lane]:
        """Each muscle has its own scale. The lanes of a grid share one, so that a quiet innervation zone shows."""
        muscles = self._review.analysis.muscles
        if page.line is None:
            return [
                self._lanes(muscle, np.array([pixel]), [muscle.name], page.span_s)[0]
                for muscle, pixel in zip(muscles, self._strongest, strict=True)
            ]
        muscle = muscles[page.muscle]
        pixels = lines_of(muscle)[page.line]
        word = "Column" if muscle.layout.fibres_along_rows else "Row"
        return self._lanes(muscle, pixels, [f"{word} {n + 1}" for n in range(len(pixels))], page.span_s)

    def read(self, muscle: AnalysedMuscle, pixels: np.ndarray, span_s: Span) -> tuple[np.ndarray, np.ndarray]:
        """The times, and the signals as time × pixel, with NaN for whatever is missing."""
        source, builder = muscle.source_analysis.name, muscle.pipeline.epoch_builder
        start_s, size = self._review.analysis.starts_s[source], PIECE_EPOCHS * builder.length
        first, last = (max(0, round((time_s - start_s) * builder.rate_hz)) for time_s in span_s)
        parts = [
            self._piece(source, number)[max(0, first - number * size) : last - number * size, pixels]
            for number in range(first // size, -(-last // size))
        ]
        values = np.concatenate([np.empty((0, len(pixels)), np.float32), *parts])
        values[:, ~muscle.pipeline.wiring.pixel_present[pixels]] = np.nan
        return start_s + np.arange(first, last) / builder.rate_hz, values

    def _lanes(self, muscle: AnalysedMuscle, pixels: np.ndarray, titles: list[str], span_s: Span) -> list[Lane]:
        times_s, values = self.read(muscle, pixels, span_s)
        sizes = np.abs(values[np.isfinite(values)])
        # A grid's tallest waves reach into the next lane, so that the rest are large enough to follow.
        top = round_up(float(np.percentile(sizes, 98 if len(pixels) > 1 else 100)) if len(sizes) else 0)
        scale = f"±{top:g} {unit_sign(muscle.unit)}".strip()
        return [
            Lane(title, (-top, top), [Curve(times_s, values[:, n], name="" if n else scale)])
            for n, title in enumerate(titles)
        ]
