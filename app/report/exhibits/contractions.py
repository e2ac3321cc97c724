"""A muscle's contractions one by one."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from app.analysis.analysis import AnalysedMuscle
from app.analysis.contractions import (
    END_COUNT,
    ContractionFigures,
    ContractionSummary,
    measure_contractions,
    why_no_contractions,
)
from app.report.document import Table, shortened
from app.report.exhibits.exhibit import Exhibit, fixed, withheld
from app.wording import clock, figure, plural, unit_sign

MOST_ROWS, MOST_TASKS = 300, 6
_PLOTS = {"RMS": ("rms",), "Frequency": ("mdf_hz", "mnf_hz"), "Dimitrov's index": ("dimitrov_index",)}


def contractions_exhibit(muscle: AnalysedMuscle) -> Exhibit:
    contractions, summary = measure_contractions(muscle)
    if summary is None:
        return Exhibit(withheld("Single contractions", why_no_contractions(muscle)))
    draw = partial(draw_contractions, contractions) if contractions[1:] else None
    tasks = muscle.analysis.timeline.tasks(muscle.analysis.time_s)
    in_tasks = {name: measure_contractions(muscle, spans)[1] for name, spans in tasks.items()}
    note = "".join(
        f"{name}: {contractions_sentence(own)}\n" for name, own in list(in_tasks.items())[:MOST_TASKS] if own
    )
    note += method_note(summary)
    if contractions[MOST_ROWS:]:
        note += f" The table shows the first {MOST_ROWS}; the CSV export has them all."
    return Exhibit(contractions_sentence(summary), draw, contractions_table(muscle, contractions[:MOST_ROWS]), note)


def contractions_sentence(summary: ContractionSummary) -> str:
    sentence = f"{plural(summary.count, 'contraction')}, {summary.mean_duration_s:.1f} s long"
    sentence += " on average" if summary.count > 1 else ""
    sentence += f"; {summary.left_out} more could not be measured." if summary.left_out else "."
    if summary.doubt:
        sentence += f" {summary.doubt.capitalize()}."
    if summary.reason:
        return f"{sentence} {withheld('Their change', summary.reason)}"
    changes = []
    if np.isfinite(summary.change_percent["mdf_hz"]):
        changes.append(f"median frequency went from {summary.first['mdf_hz']:.0f} to {summary.last['mdf_hz']:.0f} Hz")
    if np.isfinite(change := summary.change_percent["rms"]):
        moved = f"{'rose' if change >= 0 else 'fell'} by {abs(change):.0f} %"
        changes.append(f"RMS {moved if round(change) else 'stayed the same'}")
    return f"{sentence} From the first {END_COUNT} to the last {END_COUNT}, {' and '.join(changes)}."


def method_note(summary: ContractionSummary) -> str:
    low_hz, high_hz = summary.band_hz
    return (
        f"Spectra are over {low_hz:g}–{high_hz:.0f} Hz. Dimitrov's index rises as the spectrum shifts down; it depends "
        "strongly on that band. Contractions can be compared only if each was the same movement and load."
    )


def contractions_table(muscle: AnalysedMuscle, contractions: list[ContractionFigures]) -> Table:
    headings = ["No.", "Onset", "Length (s)", f"RMS ({unit_sign(muscle.unit) or 'own unit'})"]
    headings += [f"% {muscle.calibration.kind.upper()}", "MNF (Hz)", "MDF (Hz)", "Dimitrov (% of first)", "Force"]
    rows = [
        [
            str(number),
            f"{clock(one.onset_s)}.{int(one.onset_s * 10 + 1e-5) % 10}",
            fixed(one.offset_s - one.onset_s),
            figure(one.rms),
            *map(fixed, (one.percent_of_reference, one.mnf_hz, one.mdf_hz)),
            fixed(one.percent_of_first["dimitrov_index"], 0),
            figure(one.force),
        ]
        for number, one in enumerate(contractions, 1)
    ]
    return Table(headings, rows).without_empty_columns()


def draw_contractions(contractions: list[ContractionFigures], page: Figure, title: str = "") -> None:
    numbers = np.arange(1, len(contractions) + 1)
    percent = {
        key: np.array([one.percent_of_first[key] for one in contractions]) for key in contractions[0].percent_of_first
    }
    shown = {name: keys for name, keys in _PLOTS.items() if np.isfinite(percent[keys[0]]).any()}
    style = {"marker": "o", "ms": 2.5, "lw": 0.6} if len(numbers) <= 150 else {"marker": ".", "ms": 1.5, "lw": 0}
    for axes, (name, keys) in zip(page.subplots(1, len(shown), squeeze=False)[0], shown.items(), strict=True):
        axes.axhline(100, color="C2", lw=0.6, ls=":")
        for key in keys:
            axes.plot(numbers, percent[key], label=key[:3].upper(), **style)
        if keys[1:]:
            # Room of its own above the points, which often fill the whole plot.
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + 0.15 * (high - low))
            axes.legend(loc="upper left", handlelength=1.2, ncols=2, borderaxespad=0, markerscale=2)
        axes.set(title=f"{name} (% of the first)", xlabel="Contraction")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(axis="y")
    if title:
        page.suptitle(shortened(title, 60), x=0.01, ha="left", fontsize=8)
