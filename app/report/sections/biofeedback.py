"""The time that was spent within each biofeedback target."""

from collections.abc import Iterator

from app.biofeedback.exercise import time_in_target
from app.biofeedback.target import BALANCE_FROM_PERCENT
from app.events import BiofeedbackEvent, events_of
from app.report.document import Block, Heading, Table, Text
from app.report.findings import Findings
from app.wording import clock


def blocks(findings: Findings) -> Iterator[Block]:
    exercises = sorted(events_of(BiofeedbackEvent, findings.analysis.events), key=lambda event: event.time_s)
    rows = [
        [" and ".join(one.muscles), one.target, str(one.exercises), clock(one.measured_s), f"{one.percent:.0f} %"]
        for one in time_in_target(exercises)
        if one.measured_s
    ]
    if not rows:
        return
    yield Heading("Biofeedback")
    yield Table(["Muscle", "Target", "Exercises", "Time counted", "In the target"], rows)
    note = (
        "Each tenth of a second is either in the target or not. Time counts while the person saw the bars and the "
        "signal was sound, so rests are left out. A reanalysis does not change these figures."
    )
    if any(event.mode == "balance" for event in exercises):
        note += f" A balance is not counted while both sides are under {BALANCE_FROM_PERCENT:g} % of their reference."
    yield Text(note, "note")
