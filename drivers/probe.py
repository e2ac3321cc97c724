"""A short look at a source, to check its settings before a session."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from drivers.awake import staying_awake
from drivers.source import Block, EndOfStream, Source, SourceError, StreamInfo
from drivers.timing.rate_meter import RateMeter

_FIRST_SAMPLE_WITHIN_S = 5.0


@dataclass(frozen=True)
class Probe:
    """What a source sent. `values` are its last second, time × channel, in each channel's unit.

    `damaged` is None where the format cannot show damage, and `counter_steady`, the share of samples in which the
    counter rose by one, where there is no counter. `missing` and `clipped` count samples for each channel.
    `arrivals` has (seconds, samples lost before, samples) for each block.
    """

    info: StreamInfo
    values: np.ndarray
    measured_hz: float | None
    lost: int
    damaged: int | None
    notices: tuple[str, ...]
    received: int = 0
    missing: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    clipped: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    counter_steady: float | None = None
    arrivals: list[tuple[float, int, int]] = field(default_factory=list)
    test_ramps: bool = False
    kept_awake: bool = False


def probe(source: Source, seconds: float, progress: Callable[[float], None] = lambda share: None) -> Probe:
    """Opens the source, listens for `seconds` from its first sample, and closes it. `progress` may raise to stop."""
    try:
        with staying_awake() as holds:
            info = source.open()
            heard = _listen(source, seconds, progress)
            notices, damaged, kept_awake = source.notices(), getattr(source, "damaged", None), holds()
    finally:
        source.close()
    if not heard:
        refused = f" ({damaged:,} bad frames or lines)" if damaged else ""
        advice = " ".join(notices) or "Check that it is switched on and sending."
        raise SourceError(f"No usable samples arrived{refused}. {advice}")
    arrivals = [(at - heard[0][0], block.lost_before, len(block.samples)) for at, block in heard]
    meter = RateMeter(info.rate_hz)
    for at, lost, count in arrivals:
        meter.add(lost + count, at)
    samples = np.concatenate([block.samples for _, block in heard])
    with np.errstate(all="ignore"):
        last_second = samples[-max(2, round(info.rate_hz)) :]
        values = last_second * np.array([one.scale for one in info.channels]) + [one.offset for one in info.channels]
    return Probe(
        info,
        values,
        meter.measured_hz,
        lost=sum(lost for _, lost, _ in arrivals),
        damaged=damaged,
        notices=(*notices, *info.notes),
        received=len(samples),
        missing=(~np.isfinite(samples)).sum(axis=0),
        clipped=_clipped(samples),
        counter_steady=_counter_steadiness(info, samples),
        arrivals=arrivals,
        test_ramps=getattr(source, "test_ramps", False),
        kept_awake=kept_awake,
    )


def _listen(source: Source, seconds: float, progress: Callable[[float], None]) -> list[tuple[float, Block]]:
    heard: list[tuple[float, Block]] = []
    deadline = time.monotonic() + _FIRST_SAMPLE_WITHIN_S
    while (now := time.monotonic()) < deadline:
        progress(1 - (deadline - now) / seconds if heard else 0.0)
        try:
            block = source.read()
        except EndOfStream:
            break
        if block is not None:
            deadline = deadline if heard else time.monotonic() + seconds
            heard.append((time.monotonic(), block))
    return heard


def _clipped(samples: np.ndarray) -> np.ndarray:
    """Samples that stay at their channel's extreme for three in a row, which a signal in range hardly does."""
    extreme = (samples == np.fmax.reduce(samples)) | (samples == np.fmin.reduce(samples))
    return np.asarray((extreme[2:] & (samples[2:] == samples[1:-1]) & (samples[2:] == samples[:-2])).sum(axis=0))


def _counter_steadiness(info: StreamInfo, samples: np.ndarray) -> float | None:
    labels = [channel.label for channel in info.channels]
    if "counter" not in labels or len(samples) < 2:
        return None
    counts = samples[:, labels.index("counter")].astype(np.float64)
    # The narrowest counter has four bits, and every wider one wraps where it does.
    return float(np.mean(np.diff(counts) % 16 == 1))
