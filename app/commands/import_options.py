"""The options that say how a file or a source is to be read."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING

from app.errors import UserError

if TYPE_CHECKING:
    from drivers.files import ImportChoices
    from drivers.files.choices import Role
    from drivers.source import GridHint

UNITS = ("uV", "mV", "V", "counts")
_ROLES: dict[str, Role] = {"raw": "raw", "emg": "raw", "envelope": "envelope", "ignore": "ignore"}


def add_import_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the signal is read (CH is a channel's name, or numbers such as 1-4,7)")
    group.add_argument(
        "--signal", action="append", metavar="[CH=]KIND", help="what channels hold: raw, envelope or ignore"
    )
    group.add_argument("--channels", metavar="CH", help="take only these channels as EMG")
    group.add_argument("--name", action="append", metavar="CH=NAME", help="give a channel another name")
    group.add_argument(
        "--group", action="append", metavar="[NAME=]CH:GRID[:MM]", help="make a grid of channels, such as 1-64:8x8:10"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet, MATLAB array or XDF stream to read")
    group.add_argument("--true-unit", choices=UNITS, help="the unit, where the file states a wrong one")
    group.add_argument("--gain", type=float, metavar="X", help="an amplifier's gain, to divide amplitudes by")


def import_choices(arguments: argparse.Namespace) -> ImportChoices:
    from drivers.files.choices import EVERY_EMG_CHANNEL, ImportChoices

    given = vars(arguments)
    gain = given.get("gain")
    if gain is not None and not (math.isfinite(gain) and gain > 0):
        raise UserError("--gain must be a number above 0, such as 1000.")
    roles: dict[str, Role] = {}
    for text in given.get("signal") or ():
        channels, _, kind = text.rpartition("=")
        if kind.strip().casefold() not in _ROLES:
            raise UserError(
                f"Cannot use '{text}': the kind must be raw, envelope or ignore, as in --signal 2=envelope."
            )
        roles |= dict.fromkeys(_keys(channels) if channels else [EVERY_EMG_CHANNEL], _ROLES[kind.strip().casefold()])
    if only := given.get("channels"):
        chosen: dict[str, Role] = dict.fromkeys(_keys(only), roles.pop(EVERY_EMG_CHANNEL, "judge"))
        roles = {EVERY_EMG_CHANNEL: "ignore", **chosen, **roles}
    names = {}
    for text in given.get("name") or ():
        channel, _, name = (part.strip() for part in text.partition("="))
        if not (channel and name):
            raise UserError(f"Cannot use '{text}': write the channel and its name, as in --name 1=Biceps.")
        names[channel] = name
    grids = tuple(_grid(text, n) for n, text in enumerate(given.get("group") or (), 1))
    return ImportChoices(None, None, given.get("true_unit"), gain, given.get("sheet"), roles, names, grids)


def _keys(text: str) -> list[str]:
    from app.setup.numbering import parse_numbers

    try:
        return [str(number) for number in parse_numbers(text)]
    except ValueError:
        return [name.strip() for name in text.split(",") if name.strip()]


def _grid(text: str, number: int) -> GridHint:
    from app.importing.grids import grid_of

    name, _, rest = text.rpartition("=")
    channels, layout, spacing, *more = [*rest.split(":"), "", ""]
    if not layout or any(more):
        raise UserError(f"Cannot use '{text}': write the channels and the grid, as in --group 1-64:8x8.")
    return grid_of(name or f"grid {number}", channels, layout, spacing)
