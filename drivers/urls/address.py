"""Source URLs: `scheme://target?option=value&…`."""

import math
from collections.abc import Collection, Mapping
from typing import NoReturn, TypeVar
from urllib.parse import parse_qsl, quote, unquote, urlencode

from drivers.source import SourceError

T = TypeVar("T")


def build_url(scheme: str, target: str, options: Mapping[str, str]) -> str:
    query = urlencode(options, safe=",/:*", quote_via=quote)
    return f"{scheme}://{quote(target, safe='/:[]')}" + (f"?{query}" if query else "")


def _as_number(text: str) -> float:
    """NaN if it is none. The plus of 1e+3 reaches us as a space."""
    try:
        return float(text.strip().replace("e ", "e+").replace("E ", "e+"))
    except ValueError:
        return math.nan


class Address:
    """A parsed source URL. A driver takes its options one by one, then calls `finish` to refuse any misspelt one."""

    def __init__(self, url: str) -> None:
        scheme, _, rest = url.strip().partition("://")
        target, _, query = rest.partition("?")
        self.scheme = scheme.lower()
        self.target = unquote(target)
        self.options = {key.lower(): value for key, value in parse_qsl(query, keep_blank_values=True)}
        self.defaults: Mapping[str, str] = {}
        self._known: list[str] = []

    def __contains__(self, key: str) -> bool:
        return key in self.options or key in self.defaults

    def text(self, key: str, default: str = "") -> str:
        self._known.append(key)
        return self.options.get(key, self.defaults.get(key, default))

    def choice(self, key: str, allowed: Collection[T], default: T) -> T:
        given = self.text(key, str(default)).strip().lower()
        for value in allowed:
            if str(value).lower() == given or value == _as_number(given):
                return value
        self.refuse(key, "one of " + ", ".join(map(str, allowed)))

    def flag(self, key: str, default: bool = False) -> bool:
        return self.choice(key, ("0", "1", "false", "true"), str(int(default))) in ("1", "true")

    def number(self, key: str, default: float | None, low: float, high: float) -> float:
        """A number from `low` to `high`. With no default, the option is required."""
        value = _as_number(self.text(key, "" if default is None else str(default)))
        if not low <= value <= high:
            self.refuse(key, f"a number from {low:.10g} to {high:.10g}")
        return value

    def integer(self, key: str, default: int | None, low: int, high: int) -> int:
        value = self.number(key, default, low, high)
        if value != int(value):
            self.refuse(key, f"a whole number from {low} to {high}")
        return int(value)

    def texts(self, key: str, default: str = "") -> tuple[str, ...]:
        """A list with commas between its items."""
        given = self.text(key, default)
        return tuple(item.strip() for item in given.split(",")) if given.strip() else ()

    def numbers(self, key: str, default: str = "") -> tuple[float, ...]:
        values = tuple(map(_as_number, self.texts(key, default)))
        if not all(map(math.isfinite, values)):
            self.refuse(key, "a number, or numbers with commas between them")
        return values

    def host_and_port(self, default_port: int) -> tuple[str, int]:
        host, colon, port = self.target.rstrip("/").partition(":")
        if not host:
            raise SourceError(f"The source names no address. Write it as {self.scheme}://HOST:{default_port}.")
        if colon and not (port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
            raise SourceError(f"'{port}' is not a port number. Write it as {self.scheme}://{host}:{default_port}.")
        return host, int(port) if colon else default_port

    def refuse(self, key: str, expected: str) -> NoReturn:
        found = f"has {key}={self.text(key)}" if key in self else f"needs {key}=…"
        raise SourceError(f"The {self.scheme}:// source {found}; it must be {expected}.")

    def finish(self) -> None:
        for key in self.options:
            if key not in self._known:
                known = ", ".join(dict.fromkeys(self._known)) or "none"
                raise SourceError(f"The {self.scheme}:// source has no option '{key}'. Its options are: {known}.")
