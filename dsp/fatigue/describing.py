"""Each muscle's status, put together from its activity, its rule's verdict, its recovery and its limits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.fatigue.activity import SETTLE_EPOCHS, Activity
from dsp.fatigue.limits import NAMES, Limits
from dsp.fatigue.recovery import REST_S, Recovery
from dsp.fatigue.status import FLAW_SENTENCES, GAUGE_WARNING, GAUGE_WATCH, CannotJudge, Flaw, State, Status
from dsp.judgement import Judgement
from dsp.rules.rule import WATCH, Rule, Verdict, duration_words

RELAXED = "Relaxed, or too quiet to tell from noise"
CALIBRATING = "Calibrating: these efforts do not count as work"
CANNOT_JUDGE = {
    CannotJudge.TOO_VARIED: "The work is too varied to judge by frequency",
    CannotJudge.TOO_LIGHT: "The work is too light to judge by frequency",
    CannotJudge.NO_SPECTRUM: "An envelope or a rate under 500 Hz has no spectrum",
}
# A sentence tells of a fall from here on the gauge.
TELL_FALL_FROM = 0.6


@dataclass(frozen=True)
class Evidence:
    """All that one epoch's statuses rest on. `reasons` are those of each muscle's latest warning."""

    activity: Activity
    recovery: Recovery
    limits: Limits
    reasons: list[str]

    @cached_property
    def _resting(self) -> np.ndarray:
        return self.activity.resting

    @cached_property
    def _owes_rest(self) -> np.ndarray:
        return np.asarray(self.recovery.warned | self.limits.exceeded.any(axis=1))

    @cached_property
    def _used_shares(self) -> list[list[float]]:
        """Of each limit, by muscle."""
        return list((self.limits.used_s / self.limits.settings.allowed_s).tolist())

    def status(self, muscle: int, rule: Rule, verdict: Verdict) -> Status:
        activity, limits = self.activity, self.limits
        if self._owes_rest[muscle]:
            status = self._owing(muscle)
            if not self.recovery.warned[muscle]:
                unwarned = self._unwarned(muscle, rule, verdict)
                status = status.changed(limit_only=not unwarned.judged, cannot_judge=unwarned.cannot_judge)
        else:
            status = self._with_limits(muscle, self._unwarned(muscle, rule, verdict))
        if limits.settings.lacks_mvc[muscle]:
            status = _adding(status, "The load limit needs an MVC")
        if activity.heartbeat[muscle]:
            status = _adding(status, "A heartbeat was found, and is kept out").changed(heartbeat=True)
        return status

    def _unwarned(self, muscle: int, rule: Rule, verdict: Verdict) -> Status:
        activity, gauge = self.activity, _figure(verdict.gauge, muscle)
        if activity.judgement[muscle] == Judgement.CALIBRATING.value:
            return Status(State.NOT_JUDGED, CALIBRATING)
        if activity.poor[muscle]:
            return Status(State.POOR_SIGNAL, FLAW_SENTENCES[Flaw(activity.poor[muscle])])
        if not activity.has_spectra[muscle]:
            return self._cannot_judge(muscle, CannotJudge.NO_SPECTRUM)
        if self._resting[muscle]:
            return Status(State.RELAXED, RELAXED, gauge=gauge * max(0, 1 - activity.relaxed_s[muscle] / REST_S))
        watching = verdict.levels[muscle] >= WATCH
        if not watching:
            if activity.too_light[muscle]:
                return self._cannot_judge(muscle, CannotJudge.TOO_LIGHT)
            if not verdict.ready[muscle]:
                return Status(State.LEARNING, rule.learning)
            if _figure(verdict.too_varied, muscle) == 1:
                return self._cannot_judge(muscle, CannotJudge.TOO_VARIED)
        fall = _figure(verdict.fell_by, muscle)
        if not watching and not (gauge >= TELL_FALL_FROM and fall > 0):
            return Status(State.FINE, rule.fine, gauge=gauge)
        reason = verdict.explain(muscle)[0]
        return Status(
            State.WATCH if watching else State.FINE,
            reason if watching else f"{reason}, which is too little to warn of",
            gauge=gauge,
            time_left_s=_figure(verdict.time_left_s, muscle),
            fall_percent=-100 * math.expm1(-fall),
            fall_window_s=_figure(verdict.fall_window_s, muscle),
        )

    def _cannot_judge(self, muscle: int, why: CannotJudge) -> Status:
        limited = np.isfinite(self.limits.settings.allowed_s[muscle]).any()
        advice = "only the limits apply" if limited else "set a work or load limit instead"
        return Status(State.NOT_JUDGED, f"{CANNOT_JUDGE[why]}: {advice}", cannot_judge=why)

    def _with_limits(self, muscle: int, status: Status) -> Status:
        """The gauge shows whichever is nearest to a warning: the rule, or a limit."""
        share = max(self._used_shares[muscle])
        if share == 0 or share <= status.gauge:
            return status
        if share < GAUGE_WATCH:
            return status.changed(gauge=share)
        limit = self._used_shares[muscle].index(share)
        left_s = max(0.0, float(self.limits.settings.allowed_s[muscle, limit] - self.limits.used_s[muscle, limit]))
        status = _adding(status, f"The {NAMES[limit]} comes in {duration_words(left_s)}")
        return status.changed(gauge=share, time_left_s=left_s)

    def _owing(self, muscle: int) -> Status:
        """The state of a muscle that has been told to rest: that of whichever cause is furthest from over."""
        limits, causes = self.limits, [self._after_rule(muscle)] if self.recovery.warned[muscle] else []
        for limit in np.flatnonzero(limits.exceeded[muscle]).tolist():
            eased_s, break_s = float(limits.eased_s[muscle, limit]), float(limits.settings.break_s[muscle])
            if eased_s < SETTLE_EPOCHS:
                gauge = float(limits.used_s[muscle, limit] / limits.settings.allowed_s[muscle, limit])
                causes.append(Status(State.REST, limits.explain(limit, muscle)[0], eased_s / break_s, gauge))
            else:
                causes.append(_recovering(f"{eased_s:.0f} s of a {break_s:g} s break", eased_s / break_s))
        status = min(causes, key=lambda cause: (cause.state, cause.recovery))
        if flaw := self.activity.poor[muscle]:
            state = State.REST if status.state == State.REST else State.POOR_SIGNAL
            return _adding(status, FLAW_SENTENCES[Flaw(flaw)]).changed(state=state)
        return status

    def _after_rule(self, muscle: int) -> Status:
        recovery = self.recovery
        progress = float(recovery.progress[muscle])
        if recovery.improving[muscle] and recovery.measured[muscle]:
            status = _recovering(f"Frequency has regained {100 * progress:.0f} % of its fall", progress)
            return status.changed(recovery_measured=True)
        if recovery.improving[muscle]:
            left_s = (1 - progress) * REST_S
            return _recovering(f"Rest {left_s:.0f} s more (timed: a relaxed muscle cannot be measured)", progress)
        if not recovery.measured[muscle]:
            return Status(State.REST, self.reasons[muscle], progress, GAUGE_WARNING)
        percent = -100 * math.expm1(-recovery.short_by[muscle])
        gauge = max(GAUGE_WARNING, float(recovery.short_by[muscle] / recovery.fell_by[muscle]))
        return Status(State.REST, still_low_words(percent), progress, gauge, fall_percent=percent)


def still_low_words(fall_percent: float) -> str:
    return f"Frequency is now {fall_percent:.0f} % lower than before its fall began"


def _recovering(detail: str, progress: float) -> Status:
    return Status(State.RECOVERING, detail, progress, GAUGE_WARNING * (1 - progress))


def _adding(status: Status, sentence: str) -> Status:
    return status.changed(detail=f"{status.detail}. {sentence}")


def _figure(values: np.ndarray | None, muscle: int) -> float:
    return math.nan if values is None else float(values[muscle])
