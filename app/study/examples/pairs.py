"""The simulated studies on a few electrodes: Merletti's stimulation, Dufaug's surgeon and Liu's desk workers."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import signal

from app.events import CalibrationEvent, Event
from app.study.examples.visit import Visit, from_preset, trials
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from drivers.source import Block

# The fall of MDF under stimulation, in %/s.
DOMINANT_SLOPE, OTHER_SLOPE = 1.0, 0.6
# The right trapezius, in % of its start a minute.
SURGEON_RISE, SURGEON_SLOWING = 2.0, 1.0
JUMPS_MIN = {"sternocleidomastoid": 17, "splenius": 18, "upper trapezius": 20}
_TRAIN_S, _STIMULATION_RATE_HZ, _RATE_HZ, _PIECE_S = 30, 2048, 1000, 10
# From the time in minutes to each channel's RMS in µV and the middle of its band in Hz.
Course = Callable[[float], tuple[np.ndarray, np.ndarray]]


def merletti(people: int, days: int) -> Iterator[Visit]:
    """The dominant side tires faster. On some days one side's wave changes its shape, and must be rejected."""
    random = np.random.default_rng(1994)
    for n in range(people):
        hand, velocity_m_s, tendency = ("right", "left")[n % 2], random.normal(4.3, 0.4), random.lognormal(0, 0.12)
        for day in range(days):
            slopes = [DOMINANT_SLOPE if side == hand else OTHER_SLOPE for side in ("left", "right")]
            muscles = tuple(
                SimulatedMuscle(
                    4, 1, rms_uv=random.normal(90, 10), velocity_m_s=velocity_m_s + random.normal(0, 0.15),
                    stimulation_hz=25, slowing_percent_per_min=60 * slope * tendency * random.lognormal(0, 0.1),
                )
                for slope in slopes
            )  # fmt: skip
            unsteady = (n + day) % 2 if (n + day) % 3 == 2 else None
            train = partial(_train, Scene(muscles, _STIMULATION_RATE_HZ, seed=days * n + day), unsteady)
            setup = from_preset("stimulated-back", n, handedness=hand)
            yield Visit(setup, day, _STIMULATION_RATE_HZ, train, [*trials([{}], _TRAIN_S, _TRAIN_S)])


def _train(scene: Scene, unsteady: int | None) -> Iterator[Block]:
    samples = Simulator(scene).take(_TRAIN_S * _STIMULATION_RATE_HZ)
    if unsteady is not None:
        # The wave slowly breaks up into sharp peaks, which raises its MNF and hardly moves its MDF.
        own = samples[:, 4 * unsteady : 4 * unsteady + 4]
        times_s = np.arange(len(own))[:, None] / _STIMULATION_RATE_HZ
        own *= 1 + 0.8 * np.sqrt(times_s / _TRAIN_S) * np.cos(2 * np.pi * 350 * times_s)
    yield Block(samples)


def _shaped_noise(course: Course, minutes: int, seed: int) -> Iterator[Block]:
    """Noise in the band of surface EMG. For long tasks it is much quicker than firing each motor unit."""
    random, states = np.random.default_rng(seed), np.zeros((len(course(0)[0]), 2, 2))
    for piece in range(60 * minutes // _PIECE_S):
        columns = []
        for n, (rms_uv, middle_hz) in enumerate(zip(*course((piece + 0.5) * _PIECE_S / 60), strict=True)):
            band = signal.butter(2, (middle_hz / 1.7, middle_hz * 1.7), "bandpass", fs=_RATE_HZ, output="sos")
            noise, states[n] = signal.sosfilt(band, random.standard_normal(_PIECE_S * _RATE_HZ), zi=states[n])
            columns.append(noise * rms_uv * random.lognormal(0, 0.05) / noise.std())
        yield Block(np.column_stack(columns))


def _maxima(visit_names: list[str], rms_uv: float) -> list[Event]:
    return [CalibrationEvent(muscle=name, values={"reference_rms": rms_uv, "kind": "mvc"}) for name in visit_names]


def dufaug(people: int, days: int) -> Iterator[Visit]:
    """A task of 13 minutes, in which the right trapezius tires and the left does not."""

    def course(time_min: float) -> tuple[np.ndarray, np.ndarray]:
        rms_uv, middle_hz = 100 + SURGEON_RISE * time_min, 80 * (1 - SURGEON_SLOWING * time_min / 100)
        return np.array([70, rms_uv]), np.array([80, middle_hz])

    for n in range(people):
        setup = from_preset("upper-trapezii", n, task="suturing")
        maxima = _maxima([muscle.name for muscle in setup.muscles], 500)
        yield from (Visit(setup, day, _RATE_HZ, partial(_shaped_noise, course, 13, n), maxima) for day in range(days))


def liu(people: int, days: int) -> Iterator[Visit]:
    """Each muscle's amplitude jumps by half, in about the minute that the paper found, and its spectrum then falls."""

    def course(late_min: np.ndarray, level: float, time_min: float) -> tuple[np.ndarray, np.ndarray]:
        since_min = time_min - (np.repeat(list(JUMPS_MIN.values()) + late_min, 2) - 1)
        rms_uv = level * np.repeat([25, 40, 55], 2) * np.where(since_min > 0, 1.5, 1)
        return rms_uv, np.repeat([85, 62, 52], 2) * (1 - 0.015 * since_min.clip(0))

    for n, level in enumerate(np.random.default_rng(3).lognormal(0, 0.15, people)):
        setup = from_preset("neck", n, task="desk work")
        maxima = _maxima([muscle.name for muscle in setup.muscles], 400)
        # In each set of three people, the early and the late cancel.
        late_min = np.array([0, 1, -1])[(n * np.array([1, 2, 1]) + n // 3 * np.arange(3)) % 3]
        noise = partial(_shaped_noise, partial(course, late_min, level), 24, n)
        yield from (Visit(setup, day, _RATE_HZ, noise, maxima) for day in range(days))
