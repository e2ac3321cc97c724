"""Telling of mains hum that is still in the signal after cleaning."""

from app.analysis.analysis import AnalysedMuscle, Analysis, SourceAnalysis
from dsp.measures.hum_left import HumLeft


def hum_left_in(muscle: AnalysedMuscle) -> HumLeft | None:
    return _by_muscle(muscle.source_analysis).get(muscle.index)


def hum_notes(analysis: Analysis) -> list[str]:
    """The cure, once for all muscles."""
    found = {hum.mains_hz for source in analysis.source_analyses.values() for hum in _by_muscle(source).values()}
    return [
        f"Mains hum at {mains_hz} Hz is still in the signal, and distorts amplitudes and frequencies. "
        f"Set Mains to {mains_hz} in the setup or under Reanalyse, or with --mains {mains_hz}."
        for mains_hz in sorted(found)
    ]


def _by_muscle(source: SourceAnalysis) -> dict[int, HumLeft]:
    # A stimulator's harmonics are lines too.
    return {} if source.m_waves else source.pipeline.hum_left()
