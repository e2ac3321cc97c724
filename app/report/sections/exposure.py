"""The load on each calibrated muscle: against Jonsson's limits, and through time."""

from collections.abc import Iterator
from functools import partial

from app.analysis.load import Load
from app.report.document import Block, Heading, Plot, Table, Text
from app.report.exhibits import load as shown
from app.report.exhibits.exhibit import fixed
from app.report.findings import Findings, note_on_plotted, plotted
from app.wording import clock, listed
from dsp.measures.exposure import JONSSON


def blocks(findings: Findings) -> Iterator[Block]:
    loads = {muscle.name: muscle.exposure for muscle in findings.measured.muscles if muscle.exposure}
    muscles = [muscle for muscle in findings.muscles if muscle.name in loads]
    if not muscles:
        return
    drawn = {muscle.name: loads[muscle.name] for muscle in plotted(muscles)}
    yield Heading("Exposure")
    yield from note_on_plotted(muscles)
    caption = "The share of the time spent at or under each load. A curve further to the right is heavier work."
    yield Plot("exposure", partial(shown.draw_distributions, drawn), 2.5, caption)
    headings = ["Muscle", "Reference", "Static (%)", "Median (%)", "Peak (%)", "Gaps per min", "Rest (% of time)"]
    yield Table(headings, [_row(muscle.name, loads[muscle.name], muscle["unit"]) for muscle in muscles])
    yield Text(shown.LEVELS_NOTE, "note")
    yield from _sustained(loads)
    yield Heading("Exposure variation", 2)
    yield Text(shown.VARIATION_NOTE, "note")
    for name, load in drawn.items():
        draw = partial(shown.draw_variation, load, title=name)
        yield Plot(f"variation {name}", draw, 2.8, shown.variation_sentence(load))


def _row(name: str, load: Load, unit: str) -> list[str]:
    levels = [shown.level_text(load, level) for level in JONSSON]
    return [name, shown.reference_text(load, unit), *levels, fixed(load.gaps_per_min), fixed(load.rest_percent)]


def _sustained(loads: dict[str, Load]) -> Iterator[Block]:
    yield Heading("Sustained activity", 2)
    if found := {name: load.sustained for name, load in loads.items() if load.sustained}:
        rows = [
            [name, shown.sustained_text(one), str(one.episodes), str(one.episodes_over_8_min), clock(one.longest_s)]
            for name, one in found.items()
        ]
        yield Table(["Muscle", "Sustained (% of time)", "Episodes", "Over 8 min", "Longest activity"], rows)
        yield Text(shown.sustained_note(next(iter(found.values()))), "note")
    muscles_by_reason: dict[str, list[str]] = {}
    for name, load in loads.items():
        for sentence in shown.unavailable_sentences(load):
            muscles_by_reason.setdefault(sentence, []).append(name)
    for sentence, names in muscles_by_reason.items():
        yield Text(sentence if len(names) == len(loads) else f"{listed(names)}: {sentence}", "bullet")
