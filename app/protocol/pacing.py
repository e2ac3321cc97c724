"""Keeping a runner in step with a live signal that may go away."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app.protocol.runner import Runner

if TYPE_CHECKING:
    from app.live.run import MonitoringRun

THE_SIGNAL = "the signal"
# A loss of this much at once spoils the take in progress. Shorter ones cost it a second or two, which its figures say.
SPOILING_LOSS_S = 0.5


class Pacer:
    """The link between one run and a runner: steps are done only in time that has samples."""

    def __init__(self, run: MonitoringRun) -> None:
        self.run = run
        self._lost_s = run.lost_s

    def advance(self, runner: Runner, waiting_for: str = "") -> None:
        # Read in this order, a jump of the time always shows as a loss too.
        now_s, lost_s = self.run.arrived_s, self.run.lost_s
        if self.run.interrupted:
            waiting_for, now_s = THE_SIGNAL, self.run.time_s
            runner.wait_for(THE_SIGNAL)
        elif lost_s - self._lost_s >= SPOILING_LOSS_S:
            now_s = self.run.arrived_s
            runner.wait_for(THE_SIGNAL)
        self._lost_s = lost_s
        runner.advance(now_s)
        runner.wait_for(waiting_for)
