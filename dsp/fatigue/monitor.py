"""Turns the rules' verdicts and the plain limits into warnings and a state for each muscle."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dsp.epoch import Epoch
from dsp.fatigue.activity import Activity, ActivityClassifier
from dsp.fatigue.carry_over import pack_muscle, unpack_muscle
from dsp.fatigue.describing import Evidence
from dsp.fatigue.features import FeatureExtractor
from dsp.fatigue.limits import NAMES, Limits
from dsp.fatigue.recovery import Recovery
from dsp.fatigue.status import CannotJudge, RestWarning, State, Status
from dsp.fatigue.work_log import WorkLog
from dsp.judgement import Judgement
from dsp.measures.exposure import Calibration
from dsp.rules import RULES, Context, Rule, Verdict, create_rule
from dsp.rules.rule import NEEDS_REST
from dsp.settings import Alerting, Processing

# A muscle that has not recovered is not warned again for the same cause any sooner, and then only on new evidence.
REMIND_AFTER_S = 600
# Nor is one that has recovered warned by its rule again within this.
QUIET_S = 120


class FatigueMonitor:
    """`rate_hz` and `settings` tell it the filter that the epochs came through, and so what noise looks like."""

    def __init__(self, names: list[str], rate_hz: float = 1000, settings: Processing | None = None) -> None:
        muscles = len(names)
        self._names, self._rate_hz, self._settings = names, rate_hz, settings or Processing()
        self._reader: FeatureExtractor | None = None
        self._activity = ActivityClassifier(muscles, self._settings.band_hz(rate_hz)[0])
        self._log = WorkLog(muscles)
        self._limits, self._recovery = Limits(muscles), Recovery(muscles)
        self._alerting: list[Alerting] = []
        self._calibrations: list[Calibration] = []
        self._levels_from: list[Calibration] = []
        self._levels: tuple[np.ndarray, ...] = ()
        self._rules: dict[str, Rule] = {}
        self._reasons = [""] * muscles
        self._seen: tuple[Epoch, Activity] | None = None
        # Each muscle's own clock goes on from one recording to the next.
        self._clock_s, self._working_s, self._judged_s = np.zeros((3, muscles))
        self._armed = np.ones(muscles, bool)
        self._warned_s = np.full(muscles, -np.inf)
        self._limit_warned_s = np.full((muscles, len(NAMES)), -np.inf)
        self.began_tired = (False,) * muscles  # a rule's warning was still open when this recording began
        self.began_over_limit = (False,) * muscles
        self.statuses = (Status(State.LEARNING, "Waiting for the first second of signal"),) * muscles

    def look(
        self,
        epoch: Epoch,
        calibrations: list[Calibration],
        calibrating: bool = False,
        heartbeat_rms: np.ndarray | None = None,
    ) -> Activity:
        """Judge what each muscle did in an epoch. The measures need this before the rules can be asked.

        `heartbeat_rms` is the size of what was subtracted, and NaN for a muscle in which no heartbeat was found.
        """
        self._clock_s += epoch.duration_s
        self._reader = self._reader or FeatureExtractor(epoch.frequencies_hz, self._rate_hz, self._settings)
        features = self._reader.read(epoch)
        if heartbeat_rms is None:
            heartbeat_rms = np.full(len(self._names), np.nan)
        if calibrating:
            activity = self._activity.calibrating(np.isfinite(heartbeat_rms))
        else:
            floor, rest_under, one_percent = self._rest_levels(calibrations)
            activity = self._activity.look(epoch, features, rest_under, np.isfinite(floor), heartbeat_rms, one_percent)
        self._log.add(self._clock_s, features, activity)
        self._seen = epoch, activity
        return activity

    def _rest_levels(self, calibrations: list[Calibration]) -> tuple[np.ndarray, ...]:
        """The noise floor, the RMS under which a muscle is at rest, and that of 1 % MVC."""
        if calibrations != self._levels_from:
            floor = np.array([one.noise_floor for one in calibrations])
            muscular_rest = [one.rms_at_percent_mvc(self._settings.rest_percent_mvc) for one in calibrations]
            one_percent = np.array([one.rms_at_percent_mvc(1) for one in calibrations])
            self._levels_from, self._levels = list(calibrations), (floor, np.fmax(floor, muscular_rest), one_percent)
        return self._levels

    def judge(self, context: Context) -> list[RestWarning]:
        """Take one epoch. Give the warnings that it raises, and bring `statuses` up to date."""
        epoch = context.epoch
        if (context.alerting, context.calibrations) != (self._alerting, self._calibrations):
            self._configure(context)
        activity = self._seen[1] if self._seen and self._seen[0] is epoch else self.look(epoch, context.calibrations)
        by_rule = {name: rule.judge(context, self._log) for name, rule in self._rules.items()}
        verdicts = [by_rule[one.rule] for one in self._alerting]
        warnings = self._rule_warnings(epoch, activity, verdicts) + self._limit_warnings(epoch, activity)
        evidence = Evidence(activity, self._recovery, self._limits, self._reasons)
        statuses = [evidence.status(n, self._rules[one.rule], verdicts[n]) for n, one in enumerate(self._alerting)]
        working = activity.judgement == Judgement.WORKING.value
        self._working_s += working
        self._judged_s += working & np.array([status.judged for status in statuses])
        shares = (self._judged_s / np.where(self._working_s > 0, self._working_s, np.nan)).tolist()
        self.statuses = tuple(one.changed(judged_share=share) for one, share in zip(statuses, shares, strict=True))
        return warnings

    def carry_over(self) -> dict[str, Any]:
        """All that has been learnt of each muscle, with its warnings and its limits' clocks, as a JSON value."""
        muscles, count = {}, len(self._names)
        for n, name in enumerate(self._names):
            muscles[name] = {
                "status": {key: value for key, value in vars(self.statuses[n]).items() if value == value},
                "reason": self._reasons[n],
                "parts": {key: pack_muscle(part, n, count) for key, part in self._parts().items()},
                "rules": {key: pack_muscle(rule, n, count) for key, rule in self._rules.items()},
            }
        return {"band_hz": list(self._settings.band_hz(self._rate_hz)), "muscles": muscles}

    def resume(self, carried: Mapping[str, Any]) -> None:
        """Go on from what `carry_over` gave, before the first epoch. Muscles are matched by name.

        Through another filter frequencies and levels differ, so only the warnings and the clocks are kept then.
        """
        same_band = carried.get("band_hz") == list(self._settings.band_hz(self._rate_hz))
        statuses, count = list(self.statuses), len(self._names)
        for n, name in enumerate(self._names):
            if (muscle := carried.get("muscles", {}).get(name)) is None:
                continue
            statuses[n], self._reasons[n] = _status_from(muscle["status"]), muscle["reason"]
            for key, part in self._parts().items():
                if same_band or key in ("monitor", "limits", "recovery"):
                    unpack_muscle(part, n, count, muscle["parts"].get(key, {}))
            if not same_band:
                self._recovery.forget_fall(n)
                continue
            for key in muscle["rules"].keys() & RULES.keys():
                self._rules[key] = self._rules.get(key) or create_rule(key, count)
                unpack_muscle(self._rules[key], n, count, muscle["rules"][key])
        self.statuses, self.began_tired = tuple(statuses), tuple(self._recovery.warned.tolist())
        self.began_over_limit = tuple(any(each) for each in self._limits.exceeded.tolist())

    def _parts(self) -> dict[str, object]:
        return {
            "monitor": self, "activity": self._activity, "rest_level": self._activity.rest_level, "log": self._log,
            "limits": self._limits, "recovery": self._recovery,
        }  # fmt: skip

    def _configure(self, context: Context) -> None:
        self._alerting, self._calibrations = list(context.alerting), list(context.calibrations)
        chosen = dict.fromkeys(one.rule for one in self._alerting)
        self._rules = {name: self._rules.get(name) or create_rule(name, len(self._names)) for name in chosen}
        self._limits.configure(self._alerting, self._calibrations)

    def _rule_warnings(self, epoch: Epoch, activity: Activity, verdicts: list[Verdict]) -> list[RestWarning]:
        recovery, warnings = self._recovery, []
        levels = np.array([verdict.levels[muscle] for muscle, verdict in enumerate(verdicts)])
        # A verdict that has stood since the last warning or recovery is not news.
        self._armed |= levels < NEEDS_REST
        if recovery.warned.any():
            recovered = recovery.follow(epoch.duration_s, activity, levels, self._log)
            self._log.restart(recovered)
            self._armed &= ~recovered
        raised = self._armed & (levels == NEEDS_REST)
        if np.count_nonzero(raised):
            raised &= (activity.poor == 0) & ~activity.resting & (activity.judgement != Judgement.CALIBRATING.value)
            raised &= self._clock_s - self._warned_s >= np.where(recovery.warned, REMIND_AFTER_S, QUIET_S)
            for muscle in np.flatnonzero(raised).tolist():
                self._reasons[muscle], evidence = verdicts[muscle].explain(muscle)
                rule = self._alerting[muscle].rule
                warnings.append(RestWarning(epoch.end_s, self._names[muscle], rule, self._reasons[muscle], evidence))
                recovery.begin(muscle, verdicts[muscle], self._log)
            self._armed[raised], self._warned_s[raised] = False, self._clock_s[raised]
            self._log.restart(raised)
        return warnings

    def _limit_warnings(self, epoch: Epoch, activity: Activity) -> list[RestWarning]:
        now_s, limits = self._clock_s[:, None], self._limits
        overstepped = limits.add(epoch, activity)
        self._limit_warned_s[~limits.exceeded] = -math.inf
        if not np.count_nonzero(overstepped):
            return []
        raised = overstepped & (now_s - self._limit_warned_s >= REMIND_AFTER_S)
        np.copyto(self._limit_warned_s, now_s, where=raised)
        return [
            RestWarning(epoch.end_s, self._names[muscle], NAMES[limit], *limits.explain(limit, muscle))
            for muscle, limit in zip(*np.nonzero(raised), strict=True)
        ]


def _status_from(stored: Mapping[str, Any]) -> Status:
    known = {key: value for key, value in stored.items() if key in vars(Status())}
    status = Status(**known)
    return replace(status, state=State(status.state), cannot_judge=CannotJudge(status.cannot_judge))
