"""The scenes behind the demo and the presets."""

from dataclasses import replace

from drivers.simulator.model import Scene, SimulatedMuscle

_LUMBAR = SimulatedMuscle(16, 8, rms_uv=27, patch_centre=(9.5, 3.2), patch_sd=(4.5, 2.3), bursts_per_s=2.7)
_LUMBAR_PAIR = (_LUMBAR, replace(_LUMBAR, rms_uv=31, patch_centre=(8.5, 4.3)))
_BOWING = SimulatedMuscle(
    16, 8, rms_uv=26, patch_centre=(5.5, 4.2), patch_sd=(3.5, 1.9), sway=0.25,
    fatigue_from_s=8, slowing_percent_per_min=20, rise_percent_per_min=25,
)  # fmt: skip
_STRIP = SimulatedMuscle(16, 2, rms_uv=22, patch_centre=(10, 0.5), patch_sd=(4.5, 3), bursts_per_s=2.7, motor_units=16)
_PAIR = SimulatedMuscle(spacing_mm=20, innervation_at=-1, rms_uv=70, sway=0.15, sway_hz=0.07, motor_units=24)
_TIRING_PAIR = replace(_PAIR, rms_uv=95, fatigue_from_s=20, slowing_percent_per_min=12, rise_percent_per_min=18)
_STIMULATED = SimulatedMuscle(4, 1, rms_uv=120, stimulation_hz=25, slowing_percent_per_min=50)

SCENES: dict[str, Scene] = {
    "violinist": Scene((*_LUMBAR_PAIR, _BOWING), mains_uv=8, faults={38: "flat", 203: "noisy"}),
    "lumbar": Scene(_LUMBAR_PAIR, mains_uv=8, faults={38: "flat"}),
    "bowing": Scene(
        (
            SimulatedMuscle(16, 4, fibres_along_rows=True, rms_uv=45, patch_centre=(3, 1.5), patch_sd=(4, 3), sway=0.3),
            _STRIP,
            replace(_STRIP, rms_uv=27),
        ),
        mains_uv=8,
    ),
    "stimulation": Scene((_STIMULATED, replace(_STIMULATED, slowing_percent_per_min=35))),
    "trapezii": Scene((_PAIR, _TIRING_PAIR), rate_hz=1000, noise_uv=2.5),
    "varied": Scene(
        (replace(_PAIR, movement_s=5, heartbeat_uv=400), replace(_PAIR, rms_uv=12, heartbeat_uv=200)),
        rate_hz=1000,
        noise_uv=2.5,
    ),
    "neck": Scene(
        (*(replace(_PAIR, rms_uv=level) for level in (25, 28, 45, 50, 60)), _TIRING_PAIR), rate_hz=1000, noise_uv=2.5
    ),
}
