"""A live run without a window: progress and warnings on standard error, and a clean stop on Ctrl-C or SIGTERM."""

import math
import threading
from contextlib import nullcontext

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from app.events import WarningEvent
from app.live.engine import Engine
from app.live.run import MonitoringRun
from app.wording import clock, figure, rough_time, state_words
from dsp.fatigue.status import State

_COLOURS = {State.FINE: "green", State.WATCH: "yellow", State.REST: "bold red", State.POOR_SIGNAL: "magenta"}
_MOST_ROWS = 24
_PLAIN_PROGRESS_EVERY_S = 10


def follow(engine: Engine, run: MonitoringRun, stop: threading.Event, console: Console) -> None:
    """Report on the run until it is over, its recording fails, or `stop` is set; then close the engine."""
    said_events, said_notices, next_progress_s = 0, set[str](), 0.0

    def say(text: str, style: str = "") -> None:
        console.print(Text(text, style), soft_wrap=True)

    def report_events() -> int:
        events = run.events[said_events:]
        for event in events:
            if isinstance(event, WarningEvent):
                say(f"{clock(event.time_s)}  Time to rest. {event.describe()}", "bold red")
        return len(events)

    try:
        for doubt in engine.doubts():
            say(doubt, "yellow")
        with (
            Live(console=console, auto_refresh=False, transient=True) if console.is_terminal else nullcontext() as live
        ):
            while not (run.over or stop.wait(0.1) or (run.recorder and run.recorder.failure)):
                said_events += report_events()
                notices = set(engine.notices())
                for notice in notices - said_notices:
                    say(f"{clock(run.time_s)}  {notice}", "yellow")
                said_notices = notices
                if live:
                    live.update(Group(_table(run), Text(_progress(engine, run))), refresh=True)
                elif run.time_s >= next_progress_s:
                    next_progress_s = run.time_s + _PLAIN_PROGRESS_EVERY_S
                    say(_progress(engine, run))
    finally:
        engine.close()
    report_events()
    for notice in set(engine.notices()) - said_notices - {run.recorder and run.recorder.failure}:
        say(notice, "yellow")


def _progress(engine: Engine, run: MonitoringRun) -> str:
    parts = [clock(run.time_s), f"{run.lost_samples} samples lost"]
    if run.recorder:
        parts.append(f"recording to {run.recorder.path} ({run.recorder.size_bytes / 1e6:.1f} MB)")
        if run.recorder.disk_left_s < 100 * 3600:
            parts.append(f"{clock(run.recorder.disk_left_s)} of disk left")
    if engine.simulated:
        parts.append("SIMULATED")
    return "  ".join(parts)


def _table(run: MonitoringRun) -> Table:
    table = Table("Muscle", "RMS", "MDF", "State", "Way to a warning", "Why", box=None)
    for muscle in run.analysis.muscles[:_MOST_ROWS]:
        view = run.analysis_thread.views.get(muscle.source_analysis.name)
        if view and view.last:
            epoch, status = view.last.epoch, view.last.statuses[muscle.index]
            rms, mdf = figure(epoch.rms[muscle.index], muscle.unit), figure(epoch.mdf_hz[muscle.index], "Hz")
            state = Text(state_words(status), _COLOURS.get(status.state, ""))
            gauge = f"{100 * status.gauge:.0f} %" if math.isfinite(status.gauge) else ""
            if math.isfinite(status.time_left_s):
                gauge += f", about {rough_time(status.time_left_s)} left"
            table.add_row(Text(muscle.name), Text(rms), mdf, state, gauge, Text(status.detail))
    return table
