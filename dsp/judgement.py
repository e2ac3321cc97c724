"""The one judgement of each second, which every measure, plot, rule and report obeys."""

from enum import IntEnum


class Judgement(IntEnum):
    """What a muscle was doing in one second. The numbers are stored in session files."""

    WORKING = 0
    REST = 1
    CALIBRATING = 2
    FLAWED = 3  # hidden by a gap, clipping, a knock or another flaw
