"""The stills from a recording's video that the user chose for a report or a hand-out."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from app.errors import UserError
from app.report.document import Block, Heading, Plot, in_groups
from app.report.findings import Findings
from app.report.options import ReportOptions
from app.wording import clock

IN_A_ROW = 3
_LONGEST_SIDE = 1000
_AT_A_WARNING_S = 1.0


def still_blocks(findings: Findings, source: Path, options: ReportOptions) -> Iterator[Block]:
    if options.hand_out and len(options.stills) > IN_A_ROW:
        raise UserError(f"A hand-out has room for {IN_A_ROW} stills, and {len(options.stills)} were chosen.")
    sheets = findings.analysis.sheets
    if options.stills:
        yield Heading("From the video")
    for n, stills in enumerate(in_groups(sorted(options.stills, key=lambda still: still.time_s), IN_A_ROW), 1):
        titled = [(_title(findings, one.time_s), one.picture(source, _LONGEST_SIDE, sheets)) for one in stills]
        yield Plot(f"stills-{n}", partial(_draw, titled), 1.5 if options.hand_out else 2.0)


def _title(findings: Findings, time_s: float) -> str:
    """Only a warning that was shown on the day is one that the person can remember."""
    warned = any(abs(warning.time_s - time_s) <= _AT_A_WARNING_S for warning in findings.analysis.shown_warnings or [])
    return f"At {clock(time_s)}{', when a rest was advised' if warned else ''}"


def _draw(titled: Sequence[tuple[str, np.ndarray]], figure: Figure) -> None:
    for n, axes in enumerate(figure.subplots(1, IN_A_ROW)):
        axes.set_axis_off()
        axes.set_anchor("NW")
        if n < len(titled):
            axes.set_title(titled[n][0])
            axes.imshow(titled[n][1])
