"""The command line's options as keywords, and its refusals in the words of a Python call."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import signature
from typing import Any

from app.analysis.options import options_from
from app.commands.import_options import import_choices
from app.errors import UserError
from drivers.source import SourceError

_REPEATABLE = ("signal", "name", "group")
_IMPORTING = (*_REPEATABLE, "channels", "sheet", "true_unit", "gain")
_KEYWORDS = (*(name for name in signature(options_from).parameters if name != "importing"), *_IMPORTING)
_FLAG_KEYWORDS = {"rate": "rate_hz", "spacing": "spacing_mm", "pair": "pairs", "task": "tasks"}


def analysis_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """For `options_from`, with those that say how a file is read gathered into one."""
    for name in options:
        if name not in _KEYWORDS:
            meant = f"Did you mean {_FLAG_KEYWORDS[name]}?" if name in _FLAG_KEYWORDS else ""
            raise TypeError(f"There is no option '{name}'. {meant or 'The options are ' + ', '.join(_KEYWORDS) + '.'}")
    importing = {name: _as_typed(name, value) for name, value in options.items() if name in _IMPORTING}
    others = {name: value for name, value in options.items() if name not in _IMPORTING}
    return others | {"importing": import_choices(Namespace(**importing))}


def _as_typed(name: str, value: Any) -> Any:
    """As the command line would have it."""
    if value is None or name in ("gain", "sheet", "true_unit"):
        return value
    if isinstance(value, dict):
        return [f"{key}={item}" for key, item in value.items()]
    texts = [str(value)] if isinstance(value, str | int) else [str(item) for item in value]
    return texts if name in _REPEATABLE else ",".join(texts)


@contextmanager
def refusals() -> Iterator[None]:
    """One kind of error for all that the user can mend, with keywords where the message would name flags."""

    def keyword(flag: re.Match[str]) -> str:
        name = _FLAG_KEYWORDS.get(flag[1], flag[1].replace("-", "_"))
        return f"{name}={flag[3] or '…'}" if name in _KEYWORDS else flag[0]

    try:
        yield
    except (UserError, SourceError) as error:
        raise UserError(re.sub(r"(?<!\S)--([a-z][a-z-]+)( (\d[\d.]*\b(?!x)))?", keyword, str(error))) from None
