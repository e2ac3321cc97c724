"""Each muscle's figures over the whole recording, and the state of its electrodes."""

from collections.abc import Iterator

from app.report.document import Block, Heading, Table, Text, signed
from app.report.exhibits.exhibit import left_out_words, withheld
from app.report.findings import Findings, MuscleFindings
from app.setup.numbering import format_numbers
from app.wording import clock, figure, listed
from dsp.measures.bursts import NONE_SEEN


def blocks(findings: Findings) -> Iterator[Block]:
    yield Heading("Measures", new_page=True)
    headings = ["Muscle", "RMS", "MNF (Hz)", "MDF (Hz)", "Bursts/s", "Velocity (m/s)", "Noise floor", "Measured"]
    yield Table([*headings, "Faulty channels"], list(map(_row, findings.muscles))).without_empty_columns()
    yield Text(
        "Over the whole recording. RMS is the amplitude; for a grid, the mean of its map. "
        "MNF and MDF are the mean and the median frequency.",
        "note",
    )
    if steady := [muscle.name for muscle in findings.measured.muscles if muscle.bursts and muscle.bursts.note]:
        yield Text(f"In {listed(steady)}, {NONE_SEEN}.", "note")
    yield from _left_out(findings)
    for muscle in findings.measured.muscles:
        if force := muscle.force:
            span = f"{figure(force.least)} to {figure(force.most, force.unit)}"
            where = f"channel {force.channel} of {force.source}"
            yield Text(f"Force beside {muscle.name} ({where}): mean {figure(force.mean)}, from {span}.", "bullet")
    for pair in findings.results["asymmetry"]:
        if pair["percent"] is not None:
            of = "region RMS" if pair["of"] == "roa" else "RMS"
            said = f"Asymmetry of {of}, {pair['right']} less {pair['left']}: {signed(pair['percent'])} % of their mean."
            yield Text(said + _loads_of_sides(findings, pair["right"], pair["left"]), "bullet")
        else:
            yield Text(withheld(f"The asymmetry of {pair['right']} and {pair['left']}", pair["reason"]), "bullet")
    yield from (Text(note, "bullet") for note in findings.remarks)


def _loads_of_sides(findings: Findings, *names: str) -> str:
    """Skin and placement alone can make two sides differ in amplitude, and a reference effort takes that out."""
    right, left = (next(one for one in findings.summaries if one.name == name) for name in names)
    if not right.load_unit or right.load_unit != left.load_unit:
        return " Skin and electrode placement alone can make the sides differ."
    loads = " and ".join(figure(one.median_load_percent, digits=2) for one in (right, left))
    return f" That is before calibration: their median loads were {loads} {right.load_unit}."


def _left_out(findings: Findings) -> Iterator[Block]:
    muscles_by_cause: dict[str, list[str]] = {}
    for muscle in findings.measured.muscles:
        muscles_by_cause.setdefault(left_out_words(muscle.quality.left_out), []).append(muscle.name)
    for words, names in muscles_by_cause.items():
        whose = "" if len(names) == len(findings.muscles) else f" for {listed(names)}"
        if words:
            yield Text(f"Left out of the measures{whose}: {words}.", "bullet")


def _row(muscle: MuscleFindings) -> list[str]:
    quality, bursts, velocity = muscle["quality"], muscle["bursts"], muscle["conduction_velocity"]
    channels: dict[str, list[int]] = {}
    for number, fault in quality["faults"].items():
        channels.setdefault(fault, []).append(int(number))
    return [
        muscle.name,
        figure(muscle["rms"], muscle["unit"]),
        figure(muscle["mnf_hz"]),
        figure(muscle["mdf_hz"]),
        figure(bursts and bursts["per_s"], digits=2),
        figure(velocity and velocity["m_s"]),
        figure(quality["noise_floor"], muscle["unit"], 2),
        clock(quality["measured_s"]),
        "; ".join(f"{format_numbers(sorted(numbers))} ({fault})" for fault, numbers in channels.items()) or "none",
    ]
