"""Turns the rules' verdicts and the plain limits into warnings and a state for each muscle."""

from dataclasses import replace
from typing import Any

import numpy as np

from dsp.epoch import Epoch
from dsp.fatigue.activity import FLAW_SENTENCES, SETTLE_EPOCHS, Activity, ActivityClassifier
from dsp.fatigue.carry_over import pack_arrays, unpack_arrays
from dsp.fatigue.features import FeatureExtractor
from dsp.fatigue.limits import NAMES, Limits
from dsp.fatigue.recovery import REST_S, Recovery
from dsp.fatigue.status import RestWarning, State, Status
from dsp.fatigue.work_log import WorkLog
from dsp.measures.exposure import Calibration
from dsp.rules import Context, Rule, Verdict, create_rule
from dsp.rules.rule import NEEDS_REST, WATCH
from dsp.settings import Alerting, Processing

# A muscle that has not recovered is not warned again for the same cause any sooner, and then only on new evidence.
REMIND_AFTER_S = 600
# Nor is one that has recovered warned by its rule again within this.
QUIET_S = 120

_RELAXED = Status(State.RELAXED, "Relaxed, or too quiet to tell from noise")
_NOT_JUDGED = Status(State.NOT_JUDGED, "An envelope or a rate under 500 Hz has no spectrum: only the limits apply")
_POOR = {int(flaw): Status(State.POOR_SIGNAL, sentence) for flaw, sentence in FLAW_SENTENCES.items()}


class FatigueMonitor:
    """`rate_hz` and `settings` tell it the filter that the epochs came through, and so what noise looks like."""

    def __init__(self, names: list[str], rate_hz: float = 1000, settings: Processing | None = None) -> None:
        muscles = len(names)
        self._names, self._rate_hz, self._settings = names, rate_hz, settings or Processing()
        self._reader: FeatureExtractor | None = None
        self._activity, self._log = ActivityClassifier(muscles), WorkLog(muscles)
        self._limits, self._recovery = Limits(muscles), Recovery(muscles)
        self._alerting: list[Alerting] = []
        self._calibrations: list[Calibration] = []
        self._rules: dict[str, Rule] = {}
        self._reasons = [""] * muscles
        self._armed = np.ones(muscles, bool)
        self._warned_s = np.full(muscles, -np.inf)
        self._limit_warned_s = np.full((len(NAMES), muscles), -np.inf)
        self._clock_s = np.zeros(1)  # its own, which goes on from one recording to the next
        self._seen: tuple[Epoch, Activity] | None = None
        self._carried_rules: dict[str, Any] = {}
        self.statuses = (Status(State.LEARNING, "Waiting for the first second of signal"),) * muscles

    def look(self, epoch: Epoch, calibrations: list[Calibration], calibrating: bool = False) -> Activity:
        """Judge what each muscle did in an epoch. The measures need this before the rules can be asked."""
        self._clock_s += epoch.duration_s
        self._reader = self._reader or FeatureExtractor(epoch.frequencies_hz, self._rate_hz, self._settings)
        features = self._reader.read(epoch)
        floor, rest_rms, mvc_rms = np.array([(c.noise_floor, c.rest_rms, c.mvc_rms) for c in calibrations]).T
        muscular_rest = np.hypot(self._settings.rest_percent_mvc / 100 * mvc_rms, np.nan_to_num(rest_rms))
        if calibrating:
            activity = self._activity.calibrating()
        else:
            activity = self._activity.look(epoch, features, np.fmax(floor, muscular_rest), np.isfinite(floor))
        self._log.add(self._clock_s[0], features, activity)
        self._seen = epoch, activity
        return activity

    def carry_over(self) -> dict[str, Any]:
        """All that has been learnt so far, with the warnings and the limits' clocks, as a JSON value."""
        packed = {name: pack_arrays(part) for name, part in self._parts().items()}
        rules = self._carried_rules | {name: pack_arrays(rule) for name, rule in self._rules.items()}
        return {"muscles": self._names, "reasons": list(self._reasons), "rules": rules, **packed}

    def resume(self, carried: dict[str, Any]) -> None:
        """Go on from what `carry_over` gave, before the first epoch. It is ignored if the muscles are others."""
        if carried.get("muscles") == self._names:
            self._reasons, self._carried_rules = list(carried["reasons"]), dict(carried["rules"])
            for name, part in self._parts().items():
                unpack_arrays(part, carried.get(name, {}))

    def _parts(self) -> dict[str, object]:
        return {
            "monitor": self, "activity": self._activity, "log": self._log, "limits": self._limits,
            "recovery": self._recovery,
        }  # fmt: skip

    def judge(self, context: Context) -> list[RestWarning]:
        """Take one epoch. Give the warnings that it raises, and bring `statuses` up to date."""
        epoch = context.epoch
        if (context.alerting, context.calibrations) != (self._alerting, self._calibrations):
            self._configure(context)
        activity = self._seen[1] if self._seen and self._seen[0] is epoch else self.look(epoch, context.calibrations)
        verdicts = {name: rule.judge(context, self._log) for name, rule in self._rules.items()}
        levels = sum((verdict.levels * self._users[name] for name, verdict in verdicts.items()), np.zeros(1, int))
        warnings = self._rule_warnings(context, activity, verdicts, levels) + self._limit_warnings(context, activity)
        gauges = [verdicts[one.rule].gauge for one in self._alerting]
        self.statuses = tuple(
            status if gauge is None else replace(status, gauge=float(gauge[muscle]))
            for muscle, (status, gauge) in enumerate(
                zip(self._statuses(activity, verdicts, levels), gauges, strict=True)
            )
        )
        return warnings

    def _configure(self, context: Context) -> None:
        self._alerting, self._calibrations = list(context.alerting), list(context.calibrations)
        chosen = np.array([one.rule for one in self._alerting])
        self._users = {name: chosen == name for name in dict.fromkeys(chosen.tolist())}
        self._rules = {name: self._rules.get(name) or create_rule(name, len(chosen)) for name in self._users}
        for name, rule in self._rules.items():
            unpack_arrays(rule, self._carried_rules.pop(name, {}))
        self._calm = {
            name: (Status(State.LEARNING, rule.learning), Status(State.FINE, rule.fine))
            for name, rule in self._rules.items()
        }
        self._limits.configure(self._alerting, self._calibrations)

    def _rule_warnings(
        self, context: Context, activity: Activity, verdicts: dict[str, Verdict], levels: np.ndarray
    ) -> list[RestWarning]:
        epoch, recovery, warnings = context.epoch, self._recovery, []
        # A verdict that has stood since the last warning or recovery is not news.
        self._armed |= levels < NEEDS_REST
        if recovery.warned.any():
            recovered = recovery.follow(epoch.duration_s, activity, levels, self._log)
            self._log.restart(recovered)
            self._armed &= ~recovered
        raised = self._armed & (levels == NEEDS_REST) & (activity.poor == 0) & ~activity.resting
        if raised.any():
            raised &= self._clock_s - self._warned_s >= np.where(recovery.warned, REMIND_AFTER_S, QUIET_S)
            for muscle in np.flatnonzero(raised).tolist():
                rule = self._alerting[muscle].rule
                self._reasons[muscle], evidence = verdicts[rule].explain(muscle)
                warnings.append(RestWarning(epoch.end_s, self._names[muscle], rule, self._reasons[muscle], evidence))
                recovery.begin(muscle, verdicts[rule], self._log)
            self._armed[raised], self._warned_s[raised] = False, self._clock_s[0]
            self._log.restart(raised)
        return warnings

    def _limit_warnings(self, context: Context, activity: Activity) -> list[RestWarning]:
        now_s, limits = self._clock_s[0], self._limits
        raised = limits.add(context.epoch, activity) & (now_s - self._limit_warned_s >= REMIND_AFTER_S)
        self._limit_warned_s[raised], self._limit_warned_s[~limits.exceeded] = now_s, -np.inf
        return [
            RestWarning(context.epoch.end_s, self._names[muscle], NAMES[limit], *limits.explain(limit, muscle))
            for limit, muscle in zip(*np.nonzero(raised), strict=True)
        ]

    def _statuses(self, activity: Activity, verdicts: dict[str, Verdict], levels: np.ndarray) -> tuple[Status, ...]:
        ready = {name: verdict.ready.tolist() for name, verdict in verdicts.items()}
        statuses = [self._calm[one.rule][ready[one.rule][muscle]] for muscle, one in enumerate(self._alerting)]
        owed = self._recovery.warned | self._limits.exceeded.any(axis=0)
        unusual = (
            owed | activity.resting | ~activity.has_spectra | self._limits.lacks_mvc | (activity.poor + levels > 0)
        )
        for muscle in np.flatnonzero(unusual).tolist():
            status = statuses[muscle]
            if owed[muscle]:
                status = self._owing(muscle, int(activity.poor[muscle]))
            elif activity.poor[muscle]:
                status = _POOR[activity.poor[muscle]]
            elif not activity.has_spectra[muscle]:
                status = _NOT_JUDGED
            elif activity.resting[muscle]:
                status = _RELAXED
            elif levels[muscle] >= WATCH:
                status = Status(State.WATCH, verdicts[self._alerting[muscle].rule].explain(muscle)[0])
            if self._limits.lacks_mvc[muscle]:
                status = Status(status.state, f"{status.detail}. The load limit needs an MVC", status.recovery)
            statuses[muscle] = status
        return tuple(statuses)

    def _owing(self, muscle: int, flaw: int) -> Status:
        """The state of a muscle that has been told to rest: that of whichever cause is furthest from over."""
        recovery, limits, causes = self._recovery, self._limits, []
        if recovery.warned[muscle]:
            progress = float(recovery.progress[muscle])
            if not recovery.improving[muscle]:
                causes.append(Status(State.REST, self._reasons[muscle], progress))
            elif recovery.measured[muscle]:
                detail = f"Frequency has regained {100 * progress:.0f} % of its fall"
                causes.append(Status(State.RECOVERING, detail, progress))
            else:
                detail = f"Rest {(1 - progress) * REST_S:.0f} s more (timed: a relaxed muscle cannot be measured)"
                causes.append(Status(State.RECOVERING, detail, progress))
        for limit in np.flatnonzero(limits.exceeded[:, muscle]).tolist():
            eased_s, break_s = float(limits.eased_s[limit, muscle]), float(limits.break_s[muscle])
            if eased_s < SETTLE_EPOCHS:
                causes.append(Status(State.REST, limits.explain(limit, muscle)[0], eased_s / break_s))
            else:
                causes.append(Status(State.RECOVERING, f"{eased_s:.0f} s of a {break_s:g} s break", eased_s / break_s))
        status = min(causes, key=lambda cause: (cause.state, cause.recovery))
        if flaw:
            state = State.REST if status.state == State.REST else State.POOR_SIGNAL
            return Status(state, f"{status.detail}. {_POOR[flaw].detail}", status.recovery)
        return status
