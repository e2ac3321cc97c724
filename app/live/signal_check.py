"""What is wrong with each electrode, and what to do about it."""

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.setup.numbering import format_numbers
from dsp.conditioning.electrodes import Condition
from dsp.epoch import Epoch

CONDITION_WORDS = {
    Condition.GOOD: "Good",
    Condition.MAINS: "Mains",
    Condition.NOISY: "Noisy",
    Condition.CLIPPING: "Clipping",
    Condition.FLAT: "Flat",
    Condition.WEAK: "Weak",
    Condition.BRIDGED: "Bridged",
    Condition.MARKED: "Marked bad",
}
ADVICE = {
    Condition.MAINS: "Check its contact and the reference electrode. Move cables away from power leads.",
    Condition.NOISY: "Press it down or add gel, and tape the cable so that it cannot move.",
    Condition.CLIPPING: "The signal reaches the amplifier's limit. Check the contact, or lower the gain.",
    Condition.FLAT: "Nothing arrives. Check its connector, its lead and the channel number.",
    Condition.WEAK: "It picks up far less than its neighbours. Press it down or add gel.",
    Condition.BRIDGED: "Gel or sweat joins these electrodes. Dry the skin, and put the grid on again.",
    Condition.MARKED: "Click it to let myowatch judge it again.",
}
# Well-prepared skin gives a few µV at rest. One channel has no neighbours to be compared with, so this decides.
NOISY_REST_UV = 15
HIGH_FLOOR_UV = 8


def electrode_conditions(muscle: AnalysedMuscle, epoch: Epoch) -> np.ndarray:
    """Each electrode's condition, as the grid is drawn."""
    conditions = muscle.pipeline.wiring.as_electrodes(muscle.index, epoch.conditions).copy()
    noisy_at_rest = muscle.unit == "uV" and muscle.calibration.rest_rms > NOISY_REST_UV
    if noisy_at_rest and not (muscle.layout.is_grid or muscle.layout.envelope):
        conditions[conditions == Condition.GOOD] = Condition.NOISY
    return conditions


def findings(muscle: AnalysedMuscle, conditions: np.ndarray) -> list[tuple[str, str]]:
    """For each kind of fault that the muscle has: which channels, and the advice."""
    found = []
    for condition, advice in ADVICE.items():
        if channels := sorted((muscle.layout.columns[conditions == condition] + 1).tolist()):
            found.append((f"{CONDITION_WORDS[condition]}: channel {format_numbers(channels)}", advice))
    return found
