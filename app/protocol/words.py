"""A protocol's progress, as the operator and the person read it."""

import math

from app.protocol.runner import THE_RECORDING, Runner
from app.wording import clock


def progress_words(runner: Runner) -> str:
    number, count = runner.trial_count
    return f"trial {max(1, number)} of {count}" if count else "its present step"


def halt_words(runner: Runner) -> str:
    if runner.waiting_for == THE_RECORDING:
        return "Press Record to go on"
    if runner.halted:
        return "Paused" if runner.paused else f"Waiting for {runner.waiting_for}"
    return "Get ready" if runner.elapsed_s < -1 else ""


def coming_next(runner: Runner) -> str:
    return runner.following.describe() if runner.following else "the end"


def time_left(runner: Runner, in_all: bool = False) -> str:
    """A step without a set length counts up instead."""
    left_s = runner.total_left_s if in_all else runner.left_s
    return clock(math.ceil(left_s) if math.isfinite(left_s) else runner.elapsed_s)


def beat_face(runner: Runner) -> str:
    faces = ("▼ Down", "▲ Up") if runner.step and runner.step.bow_on_each_beat else ("●  ○", "○  ●")
    return "" if runner.beat is None else faces[runner.beat % 2]
