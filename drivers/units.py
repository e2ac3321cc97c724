"""Voltage units as people and devices spell them."""

import re
import unicodedata
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from drivers.source import Channel, Kind, StreamInfo

_MICROVOLTS = {
    "v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3,
    "uv": 1.0, "microvolt": 1.0, "microv": 1.0, "mcv": 1.0, "nv": 1e-3, "nanovolt": 1e-3,
    "mikrovolt": 1.0, "muv": 1.0, "uvolt": 1.0, "mvolt": 1e3, "мкв": 1.0, "мв": 1e3,
}  # fmt: skip
_SYMBOLS = {1e6: "V", 1e3: "mV", 1.0: "uV", 1e-3: "nV"}
# What the micro sign becomes when a file has been through the wrong code page.
_MICRO = re.compile(r"^(?:[ÂÃ‚]+µ|Î¼|¬µ|ƒÊ|¦Ì|æ|\?|\ufffd+|ï¿½)(?=[Vv])")
# As in "0.1 uV" and "x10^-3 V". After the unit, a factor may as well mean that the values were multiplied by it.
_FACTOR = re.compile(r"(?:[x×*] ?)?(?:(?:10\^|1e|10(?=-))(?P<power>-?\d)|(?P<share>0[.,]\d*[1-9])) ?(?P<unit>\D+)")
_COUNTS = {"count", "adc", "adc count", "adc unit", "adu", "lsb", "bit", "raw"}
_UNSTATED = {
    "",
    "-",
    "?",
    "n/a",
    "na",
    "none",
    "unknown",
    "unitless",
    "au",
    "a.u",
    "a.u.",
    "arb",
    "arbitrary",
    "no_units",
    "no units",
}


@lru_cache(maxsize=256)
def microvolts_per(unit: str) -> float | None:
    """How many µV one `unit` is, or None if it is no voltage."""
    text = unicodedata.normalize("NFKC", _MICRO.sub("u", unit.strip(" []()"))).casefold().replace("μ", "u")
    factor = 1.0
    if found := _FACTOR.fullmatch(text.replace("−", "-")):
        factor = 10.0 ** int(found["power"]) if found["power"] else float(found["share"].replace(",", "."))
        text = found["unit"]
    microvolts = _MICROVOLTS.get(re.sub(r"[\s_-]", "", text).removesuffix("rms").removesuffix("s"))
    return None if microvolts is None else factor * microvolts


def plain_unit(unit: str) -> str:
    """ "counts" and "" for the many ways to say those; any other unit as it is."""
    text = unit.strip(" []()").casefold()
    return "" if text in _UNSTATED else "counts" if text.removesuffix("s") in _COUNTS else unit.strip()


def reference_of(unit: str) -> Literal["mvc", "rve"] | None:
    """The effort that a unit such as %MVC or % RVE is a share of."""
    found = re.fullmatch(r"% ?(?:of )?([mr])vi?[ce]", unit.casefold())
    return None if found is None else "mvc" if found[1] == "m" else "rve"


def channel_in(
    unit: str, label: str, scale: float = 1.0, offset: float = 0.0, kind: Kind = "emg", held: bool = False
) -> Channel:
    """A channel whose value is `stored * scale + offset` in `unit`, restated in µV if that is a voltage."""
    factor = microvolts_per(unit)
    if factor is None:
        return Channel(label, plain_unit(unit), scale, offset, kind, held=held)
    return Channel(label, "uV", scale * factor, offset * factor, kind, _SYMBOLS.get(factor, unit), held)


def with_unit(info: StreamInfo, unit: str | None) -> StreamInfo:
    """The stream with the user's `unit` for those EMG channels that state no voltage of their own."""

    def restated(one: Channel) -> Channel:
        if not (unit and one.kind in ("emg", "envelope") and one.unit != "uV"):
            return one
        channel = channel_in(unit, one.label, one.scale, one.offset, one.kind, one.held)
        return replace(channel, stated_label=one.stated_label) if one.stated_label else channel

    return replace(info, channels=tuple(map(restated, info.channels)))
