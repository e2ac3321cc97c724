"""Warnings and what was done about them; then ratings, notes, markers and gaps in order of time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from app.analysis.notes import warnings_differ
from app.events import (
    CalibratingEvent,
    Event,
    ExclusionEvent,
    NoticeEvent,
    ProtocolEvent,
    RatingEvent,
    ResponseEvent,
    UnrecordedWarningEvent,
    WarningEvent,
    events_of,
)
from app.report.document import Block, Heading, Plot, Table, Text
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings
from app.report.sections.summary import spoken_duration
from app.wording import clock, plural

_Shown = WarningEvent | UnrecordedWarningEvent
_MOST_OF_A_KIND = 100
_SPOKEN_KINDS = ("rating", "note", "marker", "fault")
_WARNING_HEADINGS = ["Time", "Muscle", "Why", "Rule"]


def blocks(findings: Findings) -> Iterator[Block]:
    analysis = findings.analysis
    events = sorted(analysis.events, key=lambda event: event.time_s)
    responses, differ = events_of(ResponseEvent, events), warnings_differ(analysis)
    found = sorted(analysis.warnings, key=lambda warning: warning.time_s)
    shown = sorted(analysis.shown_warnings or [], key=lambda warning: warning.time_s) if differ else found
    unrecorded = events_of(UnrecordedWarningEvent, events)
    every: list[_Shown] = [*shown, *unrecorded]
    every.sort(key=lambda warning: warning.time_s)
    answers = [_answers(warning, every, responses) for warning in every]
    yield Heading("Rest warnings")
    if differ:
        yield Heading("Shown on the day", 2)
    rows = [
        [*_row(warning, findings.duration_s), _done(answered, findings.duration_s)]
        for warning, answered in zip(every, answers, strict=True)
    ]
    yield Table([*_WARNING_HEADINGS, "What was done"], rows) if rows else Text("There were none.")
    if differ:
        yield Heading("Found by this analysis", 2)
        rows = [_row(warning, findings.duration_s) for warning in found]
        yield Table(_WARNING_HEADINGS, rows) if rows else Text("There were none.")
    # A warning of an earlier recording may be answered in this one, which does not hold it.
    entries = [
        (response.time_s, "Response", f"{_action(response)} ({', '.join(response.muscles)})")
        for response in responses
        if not any(response in answered for answered in answers)
    ]
    notes, ratings = analysis.setup.subject.notes, events_of(RatingEvent, events)
    entries += _entries(findings, events)
    if entries or notes:
        yield Heading("Ratings, notes and events")
    if notes:
        yield Text(f"Notes on the subject: {notes}")
    if len(ratings) >= 3:
        yield Plot("ratings", partial(_draw_ratings, ratings, findings.duration_s), 1.7, "The subject's own ratings.")
    if entries:
        rows = [[_when(time_s, findings.duration_s), *rest] for time_s, *rest in sorted(entries)]
        yield Table(["Time", "Kind", "What"], rows)


def _answers(warning: _Shown, every: list[_Shown], responses: list[ResponseEvent]) -> list[ResponseEvent]:
    """Those for its muscle from the warning to the muscle's next one."""
    later = (one.time_s for one in every if one.muscle == warning.muscle and one.time_s > warning.time_s)
    end_s = next(later, math.inf)
    return [one for one in responses if warning.muscle in one.muscles and warning.time_s <= one.time_s < end_s]


def _action(response: ResponseEvent) -> str:
    link = {"snoozed": "for", "rest ended": "after"}.get(response.action)
    length = spoken_duration(response.duration_s or 0)
    return f"{response.action} {link} {length}" if link and length else response.action


def _row(warning: _Shown, duration_s: float) -> list[str]:
    return [_when(warning.time_s, duration_s), warning.muscle, warning.reason, warning.rule]


def _done(responses: list[ResponseEvent], duration_s: float) -> str:
    return "\n".join(f"{_when(one.time_s, duration_s)} {_action(one)}" for one in responses) or "nothing recorded"


def _when(time_s: float, duration_s: float) -> str:
    if time_s < 0:
        return f"{clock(-time_s)} before the start"
    return f"{clock(time_s - duration_s)} after the end" if time_s > duration_s + 1 else clock(time_s)


def _entries(findings: Findings, events: list[Event]) -> Iterator[tuple[float, str, str]]:
    gaps = [(source["name"], gap) for source in findings.results["sources"] for gap in source["gaps"]]
    broken_off = [one for one in events_of(ProtocolEvent, events) if one.abandoned_from_s is not None]
    kinds = {
        **{kind.capitalize(): [(e.time_s, e.describe()) for e in events if e.kind == kind] for kind in _SPOKEN_KINDS},
        "Device": [(one.time_s, one.text) for one in events_of(NoticeEvent, events)],
        "Calibration": [(one.time_s, "began" if one.on else "ended") for one in events_of(CalibratingEvent, events)],
        "Protocol": [(one.time_s, f"A trial was broken off ({one.action})") for one in broken_off],
        "Left out": [(one.time_s, f"until {clock(one.end_s)}") for one in events_of(ExclusionEvent, events)],
        "Gap": [
            (gap["time_s"], f"{plural(gap['lost_samples'], 'sample')} lost from {name} ({gap['duration_s']:.3g} s)")
            for name, gap in gaps
        ],
    }
    for kind, found in kinds.items():
        # A file can hold thousands of markers or gaps. What a person wrote is always listed in full.
        if kind in ("Marker", "Gap") and (more := found[_MOST_OF_A_KIND:]):
            found = [*found[:_MOST_OF_A_KIND], (more[0][0], f"and {len(more):,} more from here on, not listed")]
        yield from ((time_s, kind, text) for time_s, text in found)


def _draw_ratings(ratings: list[RatingEvent], duration_s: float, figure: Figure) -> None:
    axes = figure.subplots()
    for scale in dict.fromkeys(rating.scale for rating in ratings):
        times_s, values = zip(*((one.time_s, one.value) for one in ratings if one.scale == scale), strict=True)
        # Ratings from before Record and after Stop stand at the ends.
        axes.plot(np.clip(times_s, 0, duration_s), values, "o-", ms=3.5, label=scale.capitalize(), clip_on=False)
    axes.set(ylim=(0, 10), ylabel="Rating (0–10)", xlabel=time_label(duration_s))
    axes.grid(axis="y")
    clock_axis(axes, duration_s, 9)
    figure.legend(loc="outside right upper")
