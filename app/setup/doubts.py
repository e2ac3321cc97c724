"""Settings that can be run, but were hardly meant. They are told and not refused, so that every stored setup opens."""

from app.setup.model import Muscle, Setup
from app.wording import listed

# A usual grid's spacing falls under this if it is given in centimetres, inches or metres.
LEAST_LIKELY_SPACING_MM = 2
# Published filters for surface EMG pass all of this, and the judges of work and of flaws count on it.
_NEEDED_BAND_HZ = 60, 150


def doubts_about(setup: Setup) -> list[str]:
    """For the Set up page, the start of a live run and the notes of every result alike."""
    names: dict[float | None, list[str]] = {}
    for muscle in filter(has_unlikely_spacing, setup.muscles):
        names.setdefault(muscle.spacing_mm, []).append(muscle.name)
    doubts = [
        f"An electrode spacing of {spacing_mm:g} mm is unlikely ({listed(muscles, 3)}). Give it in millimetres, "
        "such as 8 or 10, or conduction velocity, areas and distances will be wrong."
        for spacing_mm, muscles in names.items()
    ]
    low_hz, high_hz = setup.processing.high_pass_hz, setup.processing.low_pass_hz
    is_filtered = not setup.muscles or not all(muscle.envelope for muscle in setup.muscles)
    if is_filtered and (low_hz > _NEEDED_BAND_HZ[0] or high_hz < _NEEDED_BAND_HZ[1]):
        doubts.append(
            f"A filter of {low_hz:g} to {high_hz:g} Hz removes much of the EMG, so work may be taken for rest or for "
            "a flaw. The usual high-pass is 20 Hz, and the usual low-pass 450 Hz."
        )
    return doubts


def has_unlikely_spacing(muscle: Muscle) -> bool:
    is_small = muscle.spacing_mm is not None and muscle.spacing_mm < LEAST_LIKELY_SPACING_MM
    return is_small and muscle.channel_grid().size > 1
