"""Turns the rules' verdicts into warnings and a state for each muscle."""

from dsp.rules import Context, Rule, create_rule
from dsp.rules.rule import REST, WATCH
from dsp.status import RestWarning, State, Status


class Warden:
    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._rules: dict[str, Rule] = {}
        self._warned = [False] * len(names)
        self.statuses = tuple(Status() for _ in names)

    def judge(self, context: Context) -> list[RestWarning]:
        """Take one epoch. Give the warnings that it raises, and bring `statuses` up to date."""
        for name in {alerting.rule for alerting in context.alerting} - self._rules.keys():
            self._rules[name] = create_rule(name, len(self._names))
        verdicts = {name: rule.judge(context) for name, rule in self._rules.items()}
        warnings, statuses = [], []
        for muscle, alerting in enumerate(context.alerting):
            verdict = verdicts[alerting.rule]
            level = verdict.levels[muscle]
            reason, evidence = verdict.explain(muscle) if level else ("", {})
            if level == REST and not self._warned[muscle]:
                warnings.append(RestWarning(context.epoch.end_s, self._names[muscle], alerting.rule, reason, evidence))
            self._warned[muscle] = level == REST or (self._warned[muscle] and level == WATCH)
            statuses.append(
                Status(State.REST if self._warned[muscle] else State.WATCH if level else State.FINE, reason)
            )
        self.statuses = tuple(statuses)
        return warnings
