"""The parts of a stream that are analysed."""

from collections.abc import Iterable

import numpy as np

from drivers.files import Stream


def included_steps(stream: Stream, excluded: Iterable[tuple[float, float]]) -> list[tuple[int, int]]:
    """The first and last time step of each stretch between the excluded spans, which are in seconds."""

    def step(time_s: float) -> int:
        return round(float(np.clip((time_s - stream.start_s) * stream.info.rate_hz, 0, stream.stored + stream.lost)))

    spans, at = [], 0
    for start, end in sorted((step(start_s), step(end_s)) for start_s, end_s in excluded):
        spans.append((at, max(at, start)))
        at = max(at, end)
    return [*spans, (at, stream.stored + stream.lost)]
