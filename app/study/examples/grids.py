"""The simulated studies on grids: the two chairs, Russo's violinists and Afsharipour's bowing."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from app.events import Event, MetronomeEvent, TrialEvent
from app.setup import Setup
from app.study.examples.visit import Visit, from_preset, trials
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from drivers.source import Block

CHAIRS = ("standard", "saddle")
TRUE_DECREMENT = 0.3
RUSSO_DECREMENT = 0.4
# An up-bow's amplitude over a down-bow's, in the middle and the lower trapezius.
UP_BOW_GAINS = (1.5, 1.0)
BACKREST_GAIN = 0.75
_RATE_HZ = 1024


def _in_trials(scene: Scene, events: list[TrialEvent], lead_s: int = 0) -> Iterator[Block]:
    """Only the trials are recorded, with `lead_s` before each for the filters to settle."""
    simulator, at_s = Simulator(scene), 0.0
    for trial in events:
        start_s = trial.time_s - lead_s
        yield Block(simulator.take(round((trial.end_s - start_s) * _RATE_HZ)), round((start_s - at_s) * _RATE_HZ))
        at_s = trial.end_s


def chairs(people: int, days: int) -> Iterator[Visit]:
    """The saddle chair lowers RMS by about 30 %, and so does 6 mm more skinfold. Side and day do nothing."""
    random, back = np.random.default_rng(7), SimulatedMuscle(8, 4, patch_sd=(2.4, 1.2), motor_units=8)
    skinfolds_mm = random.permutation(np.linspace(4.5, 13.5, people)).round(1)
    levels_uv = 45 * 0.7 ** ((skinfolds_mm - 9) / 6) * random.lognormal(0, 0.08, people)
    decrements = TRUE_DECREMENT + random.permutation(np.linspace(-0.15, 0.15, people))
    velocities_m_s = random.normal(4.2, 0.3, people)
    grids = [
        {"name": f"{side} erector spinae", "side": side, "channels": channels, "grid": "8x4", "spacing_mm": 10}
        for side, channels in (("left", "1-32"), ("right", "33-64"))
    ]
    sitting = list(trials([{}] * 3, 2, 2))
    for seed, (n, day, chair) in enumerate(product(range(people), range(days), CHAIRS)):
        own = replace(back, velocity_m_s=velocities_m_s[n])
        level_uv = levels_uv[n] * (1 - decrements[n] if chair == "saddle" else 1)
        muscles = tuple(
            replace(own, rms_uv=level_uv * random.lognormal(0, 0.06), patch_centre=(random.normal(4.5, 0.3), column))
            for column in (1.9, 1.1)
        )
        subject = {"code": f"S{n + 1:02}", "handedness": "left" if n % 3 == 1 else "right", "condition": chair}
        setup = Setup.model_validate({"name": "Two chairs (simulated)", "subject": subject, "muscles": grids})
        signal = partial(_in_trials, Scene(muscles, _RATE_HZ, noise_uv=1.0, seed=seed), sitting)
        yield Visit(setup, day, _RATE_HZ, signal, [*sitting], {"skinfold_mm": skinfolds_mm[n]})


def russo(people: int, days: int) -> Iterator[Visit]:
    """Two 16 × 8 grids on two chairs. The second chair lowers RMS by 40 %, and nothing changes with time."""
    random = np.random.default_rng(2019)
    back = SimulatedMuscle(16, 8, patch_sd=(4.5, 2.3), bursts_per_s=2.7, motor_units=10)
    ratios = (1 - RUSSO_DECREMENT) * np.exp(random.permutation(np.linspace(-0.2, 0.2, people)))
    playing = list(trials([{}] * 5, 3, 60, first_s=1))
    for n, level_uv in enumerate(random.lognormal(np.log(45), 0.15, people)):
        for day, (chair, gain) in enumerate([("O-chair", 1), ("A-chair", ratios[n])][:days]):
            muscles = tuple(
                replace(back, rms_uv=level_uv * gain, patch_centre=(random.normal(9, 0.4), column)) for column in (3, 4)
            )
            scene = Scene(muscles, _RATE_HZ, noise_uv=1.0, seed=2 * n + day)
            setup = from_preset("lumbar-grids", n, condition=chair, task="violin")
            yield Visit(setup, day, _RATE_HZ, partial(_in_trials, scene, playing, 1), [*playing])


def afsharipour(people: int, days: int) -> Iterator[Visit]:
    """Up-bows raise the middle trapezius by half, and not the lower. A backrest spares the back by a quarter."""
    random = np.random.default_rng(2016)
    kinds = product(("none", "used"), ("large", "tip"), "1234")
    bowing = list(trials((dict(zip(("backrest", "bowing", "string"), one, strict=True)) for one in kinds), 2, 2, 1))
    events: list[Event] = [*bowing]
    for trial in bowing:
        beats = 60 if trial.conditions["bowing"] == "large" else None
        events.append(MetronomeEvent(time_s=trial.time_s, beats_per_min=beats))
    part = SimulatedMuscle(8, 4, fibres_along_rows=True, patch_sd=(2.2, 6), motor_units=8)
    strip = SimulatedMuscle(16, 2, patch_centre=(10, 0.5), patch_sd=(4.5, 3), motor_units=6)
    up_gains = np.outer(np.exp(random.permutation(np.linspace(-0.08, 0.08, people))), UP_BOW_GAINS)
    for n, own_uv in enumerate(random.lognormal(np.log([60, 32, 26, 28]), 0.22, (people, 4))):
        for day in range(days):
            middle, lower, left, right = own_uv * random.lognormal(0, 0.05, 4)
            muscles = (
                replace(part, rms_uv=middle, patch_centre=(1.5, 1.5)),
                replace(part, rms_uv=lower, patch_centre=(5.5, 1.5)),
                replace(strip, rms_uv=left),
                replace(strip, rms_uv=right),
            )
            signal = partial(_bowing, Scene(muscles, _RATE_HZ, noise_uv=1.0, seed=2 * n + day), bowing, up_gains[n])
            yield Visit(from_preset("bowing-grids", n, task="violin"), day, _RATE_HZ, signal, events)


def _bowing(scene: Scene, bowing: list[TrialEvent], up_gains: np.ndarray) -> Iterator[Block]:
    """Each trial is a second of down-bow and a second of up-bow. The four muscles have 32 channels each."""
    simulator = Simulator(scene)
    yield Block(simulator.take(_RATE_HZ))
    for trial in bowing:
        shoulder = 1 + 0.1 * (int(trial.conditions["string"]) - 1)
        back = BACKREST_GAIN if trial.conditions["backrest"] == "used" else 1
        for stroke in (np.ones(2), up_gains if trial.conditions["bowing"] == "large" else np.ones(2)):
            yield Block(simulator.take(_RATE_HZ) * np.repeat([*shoulder * stroke, back, back], 32))
