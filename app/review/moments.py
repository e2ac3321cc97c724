"""One second of a recording: its stored figures, and its signal, which is filtered again when it is wanted."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.time_courses import without_abandoned_takes
from app.events import STEERING, WarningEvent, events_of
from app.live.snapshot import SourceView, view_of
from app.review.trend_lanes import JUDGEMENTS, level_of
from app.wording import UNNAMED_FLAW, clock, figure, flaw_words, state_words
from drivers.files import Recording
from dsp.fatigue.status import State, Status
from dsp.fatigue.summary import stored_status
from dsp.history import Series
from dsp.judgement import Judgement
from dsp.preview import TRACE_S

# The filters settle, and mains and bad electrodes are found, in this many epochs before the signal that is shown.
LEAD_EPOCHS = 4


class Moments:
    """A reader of single seconds. Figures are the analysis's own, so a map always agrees with the card under it."""

    def __init__(self, recording: Recording, analysis: Analysis) -> None:
        self._streams = {stream.name: stream for stream in recording.streams}
        self._analysis = analysis
        self._counted = {name: without_abandoned_takes(one.pipeline) for name, one in analysis.source_analyses.items()}

    def epoch_at(self, source: str, time_s: float) -> int:
        stream, epoch_s = self._streams[source], self._analysis.source_analyses[source].pipeline.epoch_builder.epoch_s
        last = int(stream.duration_s / epoch_s + 1e-9) - 1
        return max(0, min(math.floor((time_s - stream.start_s) / epoch_s), last))

    def view(self, source: str, time_s: float, shown_pixels: Mapping[int, int]) -> SourceView:
        pipeline, number = self._analysis.source_analyses[source].pipeline, self.epoch_at(source, time_s)
        first = max(0, number - round(TRACE_S) - 1)
        moment = self._analysis_from(source, first, live=True)
        source_analysis = moment.source_analyses[source]
        for muscle, pixel in shown_pixels.items():
            if source_analysis.preview and moment.muscles[muscle].source_analysis is source_analysis:
                source_analysis.preview.show_pixel(moment.muscles[muscle].index, pixel)
        length = pipeline.epoch_builder.length
        for block in self._streams[source].blocks(length, first * length, (number + 1) * length):
            moment.push(source, block)
        view = view_of(source_analysis, None, 0.0)
        series = pipeline.history.series.between(-math.inf, view.time_s - 0.25)
        if view.last is None or len(series) == 0:
            return view
        figures = {name: series[name][-1] for name in ("rms", "mnf_hz", "mdf_hz")}
        epoch = replace(view.last.epoch, pixel_rms=series.maps[-1], **figures)
        muscles = [muscle for muscle in self._analysis.muscles if muscle.source_analysis.name == source]
        trains = self._analysis.source_analyses[source].m_waves
        counted, jasa = self._counted[source]
        whole = replace(
            view.last,
            epoch=epoch,
            series=counted.between(-math.inf, view.time_s - 0.25),
            statuses=tuple(self._status(muscle, series, view.last.statuses[muscle.index]) for muscle in muscles),
            calibrations=tuple(pipeline.calibrations),
            regions={n: pipeline.region_of(n, epoch.pixel_rms, epoch.pixel_mnf_hz) for n in pipeline.wiring.grids},
            sequential=tuple(point for point in jasa.sequential if point.end_s <= view.time_s),
            evolutionary=tuple(point for point in jasa.evolutionary if point.end_s <= view.time_s),
            bow_rms=view.last.bow_rms if (bows := pipeline.bows.rms()) is None else bows,
            bursts_per_s=None,
            m_waves=trains.latest_trials(view.time_s - self._streams[source].start_s) if trains else None,
        )
        return replace(view, pixel_rms=epoch.pixel_rms, quick_rms=None, last=whole)

    def pixel_signals(self, source: str, first: int, count: int) -> np.ndarray:
        lead = min(first, LEAD_EPOCHS)
        moment, stream = self._analysis_from(source, first - lead, live=False), self._streams[source]
        pipeline = moment.source_analyses[source].pipeline
        length = pipeline.epoch_builder.length
        signals = np.full((lead + count, length, pipeline.wiring.pixels), np.nan, np.float32)
        for n, number in enumerate(range(first - lead, first + count)):
            for block in stream.blocks(length, number * length, (number + 1) * length):
                moment.push(source, block)
            if (number + 1) * length > stream.stored + stream.lost:
                if (rest := pipeline.epoch_builder.finish()) and rest[1]:
                    signals[n, : len(rest[1].pixels)] = rest[1].pixels
                break
            if pipeline.latest_signal:
                signals[n] = pipeline.latest_signal.pixels
        return signals[lead:].reshape(count * length, -1)

    def _analysis_from(self, source: str, epoch: int, live: bool) -> Analysis:
        whole = self._analysis
        start_s = whole.starts_s[source] + epoch * whole.source_analyses[source].pipeline.epoch_builder.epoch_s
        setup = whole.setup.changed(stimulation_hz=None)
        part = Analysis(setup, whole.streams, whole.starts_s | {source: start_s}, live=live)
        part.add_events(event for event in whole.events if event.kind in STEERING)
        if mains_hz := whole.source_analyses[source].pipeline.epoch_builder.conditioner.mains_hz:
            part.source_analyses[source].pipeline.epoch_builder.fix_mains(mains_hz)
        return part

    def _status(self, muscle: AnalysedMuscle, series: Series, replayed: Status) -> Status:
        """With the reason of the warning that it is under, if any. A flaw is not stored, but may show again."""
        status = stored_status(series, muscle.index)
        if status.state == State.POOR_SIGNAL and not status.detail:
            return replace(status, detail=flaw_words(replayed) or UNNAMED_FLAW)
        warnings = events_of(WarningEvent, self._analysis.events)
        earlier = [one for one in warnings if one.muscle == muscle.name and one.time_s <= series.end_s[-1]]
        if earlier and status.state in (State.REST, State.RECOVERING):
            latest = max(earlier, key=lambda warning: warning.time_s)
            return replace(status, detail=f"Warned at {clock(latest.time_s)}: {latest.reason}")
        return status


def words_at(muscle: AnalysedMuscle, time_s: float) -> str:
    """The figures of the second that holds a time, in one line."""
    second, n = muscle.series.between(time_s - 0.499, time_s + 0.501), muscle.index
    if len(second) == 0:
        return f"At {clock(time_s)}: no whole second of signal"
    level, unit = level_of(second["rms"][-1, n], muscle.calibration, muscle.unit)
    judgement = next(kind for kind in Judgement if second.seconds(kind)[-1, n])
    parts = [state_words(stored_status(second, n)), f"this second: {JUDGEMENTS[judgement][1]}"]
    if np.isfinite(level):
        parts.append(figure(float(level), unit))
    parts += [
        f"{name} {figure(value, 'Hz')}"
        for name, value in (("MNF", second["mnf_hz"][-1, n]), ("MDF", second["mdf_hz"][-1, n]))
        if np.isfinite(value)
    ]
    return f"At {clock(time_s)}: " + " · ".join(parts)
