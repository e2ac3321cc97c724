"""An appointment's protocol, which outlasts any one recording."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from app.events import ProtocolEvent
from app.protocol.pacing import Pacer
from app.protocol.plan import Plan
from app.protocol.runner import THE_RECORDING, Place, Runner
from app.wording import plural

if TYPE_CHECKING:
    from app.live.run import MonitoringRun


class SavedProtocol(BaseModel):
    plan: Plan
    shuffle_seed: int | None
    take: int
    place: Place

    def trials_left(self) -> str:
        steps = self.plan.steps(self.shuffle_seed)[self.place.index :]
        return plural(sum(step.kind == "trial" for step in steps), "trial")


class ProtocolProgress:
    """A plan and the place in it. It moves only while it is being recorded."""

    def __init__(self, saved: SavedProtocol, run: MonitoringRun | None = None) -> None:
        """With a run, the protocol starts in it now. Without, it waits at its place until `enter_run`."""
        self.plan, self._seed, self._take = saved.plan, saved.shuffle_seed, saved.take
        self._pacer = Pacer(run) if run else None
        self._announce("started")
        now_s, place = (run.arrived_s, None) if run else (0.0, saved.place)
        self.runner = Runner(self.plan.steps(self._seed), now_s, self._note, self._take, place)

    def saved(self) -> SavedProtocol:
        return SavedProtocol(plan=self.plan, shuffle_seed=self._seed, take=self._take, place=self.runner.place)

    def advance(self, waiting_for: str) -> None:
        if self._pacer and self._pacer.run.recording:
            self._pacer.advance(self.runner, waiting_for)
        else:
            self.runner.wait_for(THE_RECORDING)

    def leave_run(self) -> None:
        self.advance(THE_RECORDING)
        self.runner.wait_for(THE_RECORDING)
        self._pacer = None

    def enter_run(self, run: MonitoringRun) -> None:
        if run.recording:
            self._pacer = Pacer(run)
            self.runner.advance(run.arrived_s)
            if not self.runner.finished:
                self._announce("continued", step=self.runner.index)

    def _announce(self, action: str, **place: int) -> None:
        if self._pacer:
            plan = self.plan.model_dump()
            self._pacer.run.add(ProtocolEvent(action=action, plan=plan, shuffle_seed=self._seed, **place))

    def _note(self, kind: str, details: dict[str, Any], time_s: float) -> None:
        if self._pacer:
            self._pacer.run.note(kind, details, time_s)
