"""Warning rules. A new rule is one module and one line in RULES."""

from pkgutil import resolve_name

from dsp.rules.rule import Context, Rule, Verdict

RULES = {
    "default": "dsp.rules.default:DefaultRule",
    "jasa": "dsp.rules.jasa:JasaRule",
    "liu": "dsp.rules.liu:LiuRule",
}


def create_rule(name: str, muscles: int) -> Rule:
    rule: Rule = resolve_name(RULES[name])(muscles)
    return rule


__all__ = ["RULES", "Context", "Rule", "Verdict", "create_rule"]
