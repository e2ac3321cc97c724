"""The stimulated contractions in a file."""

from pathlib import Path
from typing import Any

import numpy as np

from app.analysis.offline import AnalysisOptions, prepare
from app.analysis.stimulated import m_wave_figures
from app.analysis.stretches import included_steps
from app.errors import UserError
from app.events import plain
from app.setup.doubts import doubts_about
from drivers.files import open_recording
from dsp.epoch import SPECTRA_FROM_HZ
from dsp.stimulation.m_waves import MWaveCollector

LONGEST_TRAIN_S = 300


def m_wave_results(
    path: Path, choices: AnalysisOptions, stimulation_hz: float, blank_s: float | None, trigger_channel: int | None
) -> dict[str, Any]:
    """Each muscle's trains, less what was excluded in review, as the JSON object that `mwave` prints."""
    figures = {}
    with open_recording(path, choices.file_options()) as recording:
        analysis = prepare(recording, choices)
        for stream in recording.streams:
            if (source_analysis := analysis.source_analyses.get(stream.name)) is None:
                continue
            info, layouts = stream.info, source_analysis.pipeline.wiring.muscles
            if info.rate_hz < SPECTRA_FROM_HZ:
                raise UserError(f"{info.rate_hz:g} Hz is too slow for M-waves. Record at 1000 Hz or more.")
            marked = [n for n, channel in enumerate(info.channels, 1) if channel.kind == "trigger"]
            trigger = trigger_channel or analysis.setup.trigger_channel or next(iter(marked), None)
            if trigger and not 1 <= trigger <= len(info.channels):
                raise UserError(f"There is no channel {trigger}. Give --trigger from 1 to {len(info.channels)}.")
            scale = np.array([channel.scale for channel in info.channels])
            column = trigger - 1 if trigger else None
            collector = MWaveCollector(
                layouts, info.rate_hz, scale, stimulation_hz, column, 2 * LONGEST_TRAIN_S, blank_s
            )
            at = 0
            for first, last in included_steps(stream, analysis.timeline.excluded):
                collector.push(np.empty((0, len(scale))), first - at)
                for block in stream.blocks(None, first, last):
                    collector.push(block.samples, block.lost_before)
                at = last
            for layout, trial, trains in zip(layouts, collector.trials(), collector.trains(), strict=True):
                if layout.is_grid or layout.columns.item() + 1 != trigger_channel:
                    figures[layout.name] = m_wave_figures(trial, layout.name, analysis.events, trains)
    if not any(one["mdf"] for one in figures.values()):
        raise UserError(
            f"{path.name} holds no train of stimuli at {stimulation_hz:g} Hz that lasts 6 s or more. "
            "Check --stim-hz and the sampling rate, or name a trigger channel with --trigger."
        )
    notes = ["The signal is simulated."] if any(stream.info.simulated for stream in recording.streams) else []
    notes += [*(note for stream in recording.streams for note in stream.info.notes), *doubts_about(analysis.setup)]
    results = {
        "rate_hz": analysis.muscles[0].source_analysis.info.rate_hz,
        "duration_s": max(stream.duration_s for stream in recording.streams),
        "lost_samples": sum(stream.lost for stream in recording.streams),
        "notes": notes,
        "muscles": [
            {"name": one.name, "unit": one.unit, **figures[one.name]} for one in analysis.muscles if one.name in figures
        ],
    }
    return dict(plain(results))
