"""What the person is being led through: a protocol, calibration efforts, or the rest for the noise floor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from app.appointment.protocol_progress import ProtocolProgress, SavedProtocol
from app.protocol.calibration import Efforts, NoiseTest
from app.protocol.plan import Plan
from app.protocol.runner import Place

if TYPE_CHECKING:
    from app.live.engine import Engine
    from app.live.run import MonitoringRun

THE_REST = "the rest to end"
THE_CALIBRATION = "the calibration to end"
_SIMULATED_EFFORT = {"mvc": 8.0, "rve": 2.0}


class Guidance:
    """An appointment's guided activities. The protocol waits for the others, and for a timed rest."""

    def __init__(self, protocol: SavedProtocol | None = None, protocols_started: int = 0) -> None:
        self.protocol = ProtocolProgress(protocol) if protocol else None
        self.protocols_started = protocols_started
        self.efforts: Efforts | None = None
        self.noise_test: NoiseTest | None = None
        self._run: MonitoringRun | None = None
        self._asked_effort = 1.0

    @property
    def in_protocol(self) -> bool:
        return self.protocol is not None and not self.protocol.runner.finished

    @property
    def has_steps_to_lose(self) -> bool:
        """A last step without a set length is simply done when it is ended."""
        runner = self.protocol.runner if self.protocol else None
        return bool(runner and runner.step and (runner.step.duration_s or runner.following))

    @property
    def calibrating(self) -> bool:
        return bool((self.efforts and self.efforts.busy) or (self.noise_test and not self.noise_test.floors))

    def saved_protocol(self) -> SavedProtocol | None:
        return self.protocol.saved() if self.protocol and self.in_protocol else None

    def start_protocol(self, plan: Plan, shuffle_seed: int | None = None) -> None:
        """It needs a recording."""
        self.end_protocol()
        chosen = SavedProtocol(plan=plan, shuffle_seed=shuffle_seed, take=self.protocols_started, place=Place())
        self.protocol = ProtocolProgress(chosen, self._run)
        self.protocols_started += 1

    def end_protocol(self) -> None:
        if self.protocol:
            self.protocol.runner.stop()
        self.protocol = None

    def calibrate(self, muscles: list[str], kind: Literal["mvc", "rve"], rest_s: int) -> None:
        if self._run and not self.calibrating:
            chosen = [muscle for muscle in self._run.analysis.muscles if muscle.name in muscles]
            self.efforts = Efforts(self._run, chosen, kind, rest_s)

    def take_noise_floor(self) -> None:
        if self._run and not (self.calibrating or self._run.over):
            self.noise_test = NoiseTest(self._run)

    def advance(self, engine: Engine, resting: bool) -> None:
        if self.efforts:
            self.efforts.advance()
        if self.noise_test:
            # Asked first, so that a rest that was just long enough has been analysed.
            ended = self._run and self._run.over and not self._run.analysis_thread.running
            self.noise_test.advance()
            if ended and not self.noise_test.floors:
                self.noise_test = None
        if self.protocol:
            self.protocol.advance(THE_CALIBRATION if self.calibrating else THE_REST if resting else "")
        if (effort := self._effort(bool(engine.setup.stimulation_hz), resting)) != self._asked_effort:
            self._asked_effort = effort
            engine.guide_simulation(effort)

    def leave_run(self) -> None:
        if self._run and self.efforts:
            self.efforts.leave_run()
        if self.protocol:
            self.protocol.leave_run()
        self._run = self.noise_test = None

    def enter_run(self, run: MonitoringRun) -> None:
        self._run = run
        if self.efforts:
            self.efforts.enter_run(run)
        if self.protocol:
            self.protocol.enter_run(run)

    def forget_connection(self) -> None:
        """The efforts were those of its electrodes, and a newly connected simulated person is at work."""
        self.efforts, self._asked_effort = None, 1.0

    def _effort(self, stimulated: bool, resting: bool) -> float:
        """What a simulated person should be doing: 0 is rest and 1 is their work."""
        if self.efforts and (step := self.efforts.runner.step):
            return _SIMULATED_EFFORT[self.efforts.kind] if step.kind == "trial" else 0.0
        if self.calibrating or resting:
            return 0.0
        if stimulated and self.protocol:
            runner = self.protocol.runner
            return 1.0 if runner.step and runner.step.kind == "trial" and not runner.halted else 0.0
        return 1.0
