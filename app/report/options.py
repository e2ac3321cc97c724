"""What the user chooses for a report, over and above how the recording is analysed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from app.errors import UserError
from app.video.footage import Still

# Each is a module of app/report/sections, in the report's order. The first page is always there.
SECTIONS = {
    "measures": "Measures",
    "m_waves": "M-waves",
    "maps": "Maps",
    "way_to_warning": "The way to a warning",
    "trends": "Trends",
    "jasa": "Spectrum against amplitude (JASA)",
    "liu": "Minute by minute (Liu)",
    "contractions": "Contraction by contraction",
    "exposure": "Exposure",
    "tasks": "Load by task",
    "co_contraction": "Co-contraction",
    "biofeedback": "Biofeedback",
    "event_log": "Warnings, ratings and events",
    "trials": "Trials",
    "methods": "Methods",
}
EQUIPMENT = ("electrodes", "placement", "amplifier")
LONGEST_HAND_OUT_CONCLUSION = 1200


@dataclass(frozen=True)
class ReportOptions:
    """The choices for one report or hand-out. None means what is stored with the recording, or all sections."""

    hand_out: bool = False
    sections: Collection[str] | None = None
    private_notes: bool = False
    clinic: str = ""
    author: str = ""
    conclusion: str | None = None
    electrodes: str | None = None
    placement: str | None = None
    amplifier: str | None = None
    # Earlier visits are looked for here, as well as beside the recording.
    recordings_folder: Path | None = None
    # No picture of the person goes in unless it is named here.
    stills: Sequence[Still] = ()

    def __post_init__(self) -> None:
        if unknown := [name for name in self.sections or () if name not in SECTIONS]:
            raise UserError(f"A report has no section '{unknown[0]}'. Choose among: {', '.join(SECTIONS)}.")
