"""Warnings and what was done about them; then ratings, notes, markers and gaps in order of time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from app.report.document import Block, Heading, Plot, Table, Text
from app.report.drawing import clock_axis, time_label
from app.report.findings import Findings
from app.report.sections.summary import spoken_duration
from app.wording import clock, plural

_MOST_OF_A_KIND = 100


def blocks(findings: Findings) -> Iterator[Block]:
    yield Heading("Rest warnings")
    if warnings := findings.results["warnings"]:
        yield Table(["Time", "Muscle", "Why", "Rule", "What was done"], [_row(findings, one) for one in warnings])
    else:
        yield Text("There were none.")
    # The warnings are those of this analysis. With other settings, the ones answered on the day may not be among them.
    claimed = [response for warning in warnings for response in _responses(findings, warning)]
    entries = [
        (response["time_s"], "Response", f"{_action(response)} ({', '.join(response['muscles'])})")
        for response in findings.events("response")
        if response not in claimed
    ]
    notes, ratings = findings.analysis.setup.subject.notes, findings.events("rating")
    entries += _entries(findings)
    if entries or notes:
        yield Heading("Ratings, notes and events")
    if notes:
        yield Text(f"Notes on the subject: {notes}")
    if len(ratings) >= 3:
        yield Plot("ratings", partial(_draw_ratings, ratings, findings.duration_s), 1.7, "The subject's own ratings.")
    if entries:
        yield Table(["Time", "Kind", "What"], [[clock(time_s), *rest] for time_s, *rest in sorted(entries)])


def _responses(findings: Findings, warning: dict[str, Any]) -> list[dict[str, Any]]:
    """Those for its muscle from the warning to the muscle's next one."""
    muscle, start_s = warning["muscle"], warning["time_s"]
    later = (w["time_s"] for w in findings.results["warnings"] if w["muscle"] == muscle and w["time_s"] > start_s)
    end_s = next(later, float("inf"))
    return [one for one in findings.events("response") if muscle in one["muscles"] and start_s <= one["time_s"] < end_s]


def _action(response: dict[str, Any]) -> str:
    link = {"snoozed": "for", "rest ended": "after"}.get(response["action"])
    return f"{response['action']} {link} {spoken_duration(response['duration_s'])}" if link else response["action"]


def _row(findings: Findings, warning: dict[str, Any]) -> list[str]:
    done = "\n".join(f"{clock(one['time_s'])} {_action(one)}" for one in _responses(findings, warning))
    return [clock(warning["time_s"]), warning["muscle"], warning["reason"], warning["rule"], done or "nothing recorded"]


def _entries(findings: Findings) -> Iterator[tuple[float, str, str]]:
    events = findings.events
    gaps = [(source["name"], gap) for source in findings.results["sources"] for gap in source["gaps"]]
    kinds = {
        "Rating": [(one["time_s"], f"{one['scale'].capitalize()} {one['value']} of 10") for one in events("rating")],
        **{
            kind.capitalize(): [(one["time_s"], str(one["text"])) for one in events(kind)]
            for kind in ("note", "marker", "fault")
        },
        "Left out": [(one["time_s"], f"until {clock(one['end_s'])}") for one in events("exclusion")],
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


def _draw_ratings(ratings: list[dict[str, Any]], duration_s: float, figure: Figure) -> None:
    axes = figure.subplots()
    for scale in dict.fromkeys(rating["scale"] for rating in ratings):
        times_s, values = zip(*((one["time_s"], one["value"]) for one in ratings if one["scale"] == scale), strict=True)
        axes.plot(times_s, values, "o-", ms=3.5, label=scale.capitalize(), clip_on=False)
    axes.set(ylim=(0, 10), ylabel="Rating (0–10)", xlabel=time_label(duration_s))
    axes.grid(axis="y")
    clock_axis(axes, duration_s, 9)
    figure.legend(loc="outside right upper")
