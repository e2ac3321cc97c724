"""Analyse a stimulated contraction."""

import argparse
from pathlib import Path

from app.commands.options import add_file_options, add_json_option, analysis_options, positive
from app.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--stim-hz", type=positive, required=True, metavar="HZ", help="the stimulation rate")
    parser.add_argument("--blank-ms", type=positive, metavar="MS", help="artefact to blank (default: as found)")
    parser.add_argument("--trigger", type=int, metavar="CHANNEL", help="the channel that marks the stimuli")
    add_file_options(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from app.analysis.m_wave_file import m_wave_results
    from app.analysis.stimulated import named_trains
    from app.commands.output import print_json, print_table
    from app.wording import figure

    if not 1 <= arguments.stim_hz <= 100:
        raise UserError(f"{arguments.stim_hz:g} Hz is not a usable stimulation rate. Give one from 1 to 100.")
    choices, blank_s = analysis_options(arguments), arguments.blank_ms and arguments.blank_ms / 1000
    results = m_wave_results(arguments.file, choices, arguments.stim_hz, blank_s, arguments.trigger)
    if arguments.json:
        print_json(results)
        return
    trains = [named for muscle in results["muscles"] for named in named_trains(muscle["name"], muscle)]
    rows = [
        [
            name,
            measure.upper(),
            figure(curve["initial_hz"], "Hz"),
            figure(curve["nis_percent_per_s"], "%/s"),
            figure(curve["area_ratio_percent"], "%"),
            curve["model"],
        ]
        for name, train in trains
        for measure in ("mdf", "mnf")
        if (curve := train[measure])
    ]
    print_table(["Channel", "Measure", "Initial value", "Initial slope", "Area ratio", "Model"], rows)
    for name, train in trains:
        print(f"{name}: " + ("accepted" if train["accepted"] else f"rejected: {train['reason']}"))
    for note in results["notes"]:
        print(f"Note: {note}")
