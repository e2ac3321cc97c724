"""What a simulation is told: the muscles, how they work and tire, and what spoils the signal."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Fault = Literal["flat", "noisy", "mains", "saturated"]


@dataclass(frozen=True)
class SimulatedMuscle:
    """A muscle under a monopolar grid whose channels run row by row, or under one bipolar pair (1 × 1).

    `rms_uv` is the single-differential RMS at the centre of the patch, at full effort, before fatigue. Positions are
    in electrode spacings from the top left electrode.
    """

    rows: int = 1
    columns: int = 1
    spacing_mm: float = 10.0
    fibres_along_rows: bool = False
    rms_uv: float = 50.0
    velocity_m_s: float = 4.2
    patch_centre: tuple[float, float] | None = None
    patch_sd: tuple[float, float] = (3.5, 1.8)
    innervation_at: float = -2.0
    motor_units: int = 40
    bursts_per_s: float = 0.0
    burst_s: tuple[float, float] = (0.12, 0.24)
    effort_between_bursts: float = 0.15
    sway: float = 0.0
    sway_hz: float = 0.5
    fatigue_from_s: float = 0.0
    slowing_percent_per_min: float = 0.0
    rise_percent_per_min: float = 0.0
    stimulation_hz: float = 0.0
    movement_s: float = 0.0  # the movement changes this often, and with it frequency and amplitude; 0 is never
    heartbeat_uv: float = 0.0  # the height of the R wave

    @property
    def channels(self) -> int:
        return self.rows * self.columns

    def velocity_at(self, worked_s: float) -> float:
        return self.velocity_m_s * max(0.55, 1 - self.slowing_percent_per_min * self._tired_min(worked_s) / 100)

    def gain_at(self, worked_s: float) -> float:
        return min(2.0, 1 + self.rise_percent_per_min * self._tired_min(worked_s) / 100)

    def _tired_min(self, worked_s: float) -> float:
        return max(0.0, worked_s - self.fatigue_from_s) / 60

    def patch(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The true activity, 0–1, at the given positions."""
        centre = self.patch_centre or ((self.rows - 1) / 2, (self.columns - 1) / 2)
        distance = ((rows - centre[0]) / self.patch_sd[0]) ** 2 + ((columns - centre[1]) / self.patch_sd[1]) ** 2
        return np.asarray(np.exp(-distance / 2))


@dataclass(frozen=True)
class Scene:
    """Muscles on consecutive channels. `faults` are keyed by channel number, from 1."""

    muscles: tuple[SimulatedMuscle, ...]
    rate_hz: float = 2048
    noise_uv: float = 1.8
    mains_hz: float = 50.0
    mains_uv: float = 0.0
    faults: dict[int, Fault] = field(default_factory=dict)
    seed: int = 1
