"""The command line's options as keywords, and its refusals in the words of a Python call."""

import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np

from app.analysis.options import options_from
from app.commands.import_options import UNITS, import_choices
from app.commands.video import moment
from app.errors import UserError
from app.video.footage import Still
from drivers.source import SourceError
from drivers.units import channel_in

if TYPE_CHECKING:
    from app.report import ReportOptions

_REPEATABLE = ("signal", "name", "group")
_IMPORTING = (*_REPEATABLE, "channels", "sheet", "true_unit", "gain")
_KEYWORDS = (*(name for name in signature(options_from).parameters if name != "importing"), *_IMPORTING)
_SWITCHES = (
    "suppress_heartbeat", "keep_rests", "zero_lag", "interpolate_mains", "envelope", "hand_out", "private_notes",
    "noise_gate",
)  # fmt: skip
_FLAG_KEYWORDS = {"rate": "rate_hz", "spacing": "spacing_mm", "pair": "pairs", "task": "tasks"}


def analysis_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """For `options_from`, with those that say how a file is read gathered into one."""
    for name in options:
        if name not in _KEYWORDS:
            meant = f"Did you mean {_FLAG_KEYWORDS[name]}?" if name in _FLAG_KEYWORDS else ""
            raise TypeError(f"There is no option '{name}'. {meant or 'The options are ' + ', '.join(_KEYWORDS) + '.'}")
    refuse_words_as_switches(options)
    importing = {name: _as_typed(name, value) for name, value in options.items() if name in _IMPORTING}
    others = {name: value for name, value in options.items() if name not in _IMPORTING}
    return others | {"unit": unit_named(options.get("unit")), "importing": import_choices(Namespace(**importing))}


def report_options(options: dict[str, Any]) -> "ReportOptions":
    from app.report import ReportOptions

    options, known = dict(options), [field.name for field in fields(ReportOptions)]
    if "still" in options:
        options["stills"] = options.pop("still")
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"A report has no option '{unknown[0]}'. Its options are figures, {', '.join(known)}.")
    refuse_words_as_switches(options)
    if isinstance(sections := options.get("sections"), str):
        options["sections"] = sections.replace(",", " ").split()
    if (stills := options.pop("stills", None)) is not None:
        options["stills"] = [_still(one) for one in (stills if np.ndim(stills) else [stills])]
    return ReportOptions(**options)


def _still(given: Any) -> Still:
    try:
        return given if isinstance(given, Still) else Still(moment(str(given)))
    except ArgumentTypeError as error:
        raise UserError(f"{error}.") from None


def refuse_words_as_switches(options: dict[str, Any]) -> None:
    """To Python, "no" and "off" are true."""
    for name in _SWITCHES:
        if isinstance(options.get(name), str):
            raise UserError(f"Give {name}=True or {name}=False, without quotes.")


def unit_named(unit: str | None) -> str | None:
    """ "uV" for "µV", "microvolts" and the like."""
    return (channel_in(unit, "").stated_unit or unit) if isinstance(unit, str) else unit


def _as_typed(name: str, value: Any) -> Any:
    """As the command line would have it."""
    if value is None or name == "gain":
        return value
    if name == "true_unit":
        if unit_named(value) not in UNITS:
            raise UserError(f"There is no unit '{value}'. Choose one of: {', '.join(UNITS)}.")
        return unit_named(value)
    if name == "sheet":
        return str(value)
    if isinstance(value, dict):
        return [f"{key}={item}" for key, item in value.items()]
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    texts = [str(item) for item in value] if is_several else [str(value)]
    if name == "name" and not any("=" in text for text in texts):
        return [f"{n}={text}" for n, text in enumerate(texts, 1)]
    return texts if name in _REPEATABLE else ",".join(texts)


def in_keywords(text: str) -> str:
    """A message with keywords where it names flags."""

    def keyword(flag: re.Match[str]) -> str:
        name = _FLAG_KEYWORDS.get(flag[1], flag[1].replace("-", "_"))
        value = flag[2] or ("True" if name in _SWITCHES else "…")
        is_text = flag[2] and not value.replace(".", "").isdigit()
        return flag[0] if name not in _KEYWORDS else f'{name}="{value}"' if is_text else f"{name}={value}"

    return re.sub(r"(?<!\S)--([a-z][a-z-]+)(?: (\d\S*\b|\d|envelope\b)| (?:HZ|MM|FILE)\b)?", keyword, text)


@contextmanager
def refusals() -> Iterator[None]:
    """One kind of error for all that the user can mend."""
    try:
        yield
    except (UserError, SourceError) as error:
        raise UserError(in_keywords(str(error))) from None
