"""A small simulated study: eight people on two chairs, on two days each."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import h5py
import numpy as np

from app.analysis.offline import Progress
from app.errors import UserError
from app.events import Event
from app.session.writer import SessionWriter
from app.setup import Setup
from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from drivers.source import Block, Channel, StreamInfo

SUBJECTS, DAYS, TRIALS, TRIAL_S = 8, 2, 3, 2
CHAIRS = ("standard", "saddle")
TRUE_DECREMENT = 0.3
_RATE_HZ, _UV_PER_COUNT = 1024, 0.1
_BACK = SimulatedMuscle(8, 4, patch_sd=(2.4, 1.2), motor_units=8)
_INFO = StreamInfo(
    _RATE_HZ, np.dtype("<i2"), tuple(Channel(f"EMG {n + 1}", "uV", _UV_PER_COUNT) for n in range(64)), "Simulator", True
)


def make_example(folder: Path, progress: Progress = lambda share: None) -> None:
    """The saddle chair lowers RMS by about 30 %, and so does 6 mm more skinfold. Side and day do nothing."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise UserError(f"{folder} already exists, and is never overwritten. Name a new or empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot create {folder}: {error.strerror}. Choose another place.") from error
    random = np.random.default_rng(7)
    skinfolds_mm = random.permutation(np.linspace(4.5, 13.5, SUBJECTS)).round(1)
    levels_uv = 45 * 0.7 ** ((skinfolds_mm - 9) / 6) * random.lognormal(0, 0.08, SUBJECTS)
    decrements = TRUE_DECREMENT + random.permutation(np.linspace(-0.15, 0.15, SUBJECTS))
    velocities_m_s = random.normal(4.2, 0.3, SUBJECTS)
    visits = list(product(range(SUBJECTS), range(DAYS), range(len(CHAIRS))))
    for seed, (n, day, chair) in enumerate(visits):
        progress(seed / len(visits))
        back = replace(_BACK, velocity_m_s=velocities_m_s[n])
        level_uv = levels_uv[n] * (1 - chair * decrements[n])
        muscles = tuple(
            replace(back, rms_uv=level_uv * random.lognormal(0, 0.06), patch_centre=(random.normal(4.5, 0.3), column))
            for column in (1.9, 1.1)
        )
        subject = {"code": f"S{n + 1:02}", "handedness": "left" if n % 3 == 1 else "right", "condition": CHAIRS[chair]}
        made = datetime.now().astimezone().replace(hour=9 + chair, minute=0) - timedelta(days=7 * (DAYS - day))
        path = folder / f"{subject['code']}-day{day + 1}-{CHAIRS[chair]}.h5"
        _write_session(path, subject, Scene(muscles, _RATE_HZ, noise_uv=1.0, seed=seed), made)
    lines = ["subject,skinfold_mm", *(f"S{n:02},{mm}" for n, mm in enumerate(skinfolds_mm, 1))]
    (folder / "subjects.csv").write_text("\n".join(lines) + "\n", "utf-8")


def _write_session(path: Path, subject: dict[str, str], scene: Scene, made: datetime) -> None:
    muscles = [
        {"name": f"{side} erector spinae", "side": side, "channels": channels, "grid": "8x4", "spacing_mm": 10}
        for side, channels in (("left", "1-32"), ("right", "33-64"))
    ]
    setup = Setup.model_validate({"name": "Two chairs (simulated)", "subject": subject, "muscles": muscles})
    simulator, writer = Simulator(scene), SessionWriter(path, setup, {"emg": _INFO}, {"emg": 0.0}, {})
    try:
        for step in range(TRIALS):
            counts = np.round(simulator.take(TRIAL_S * _RATE_HZ) / _UV_PER_COUNT).astype(_INFO.dtype)
            writer.add_block("emg", Block(counts))
            details = {"step": step, "label": "Sitting", "end_s": (step + 1) * TRIAL_S, "conditions": {}}
            writer.add_event(Event(step * TRIAL_S, "trial", details))
    finally:
        writer.close()
    with h5py.File(path, "r+", locking=False) as file:
        file.attrs["created"] = made.isoformat(timespec="seconds")
