"""How often a warning rule is right and wrong, through the whole pipeline.

The rows on real recordings need MYOWATCH_TEST_DATA to name the folder of public recordings.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import warning_recordings as real
from warning_recordings import FIRST_SEED, WORK_BEFORE_S, Recording
from warning_runs import Outcome, make_pipeline, run_each, run_side_by_side, run_simulated
from warning_signals import RATE_HZ, Work, simulated_muscle

from dsp.fatigue.status import State
from dsp.rules import RULES
from dsp.settings import Alerting

DRIFT_FROM_S, DRIFT_S = 600, 1800
VARIED = Work(movement_s=(4, 40), heartbeat=(0.5, 10))
VARIANTS = {
    "fast wander (20–60 s), other spectrum": Work(wander_s=(20, 60), spectrum="gamma"),
    "near the noise floor": Work(noise=(0.15, 0.5), efforts=(0.3, 3)),
    "pink noise, no rise with effort": Work(pink_noise=True, rise_per_doubling=0, noise=(0.02, 0.1)),
    "3 % wander": Work(wander=0.03),
    "movements that last 1–4 min": Work(movement_s=(60, 240)),
}
PARTS = ("work", "repetitions", "holds", "simulated", "varied", "variants", "speed")

Score = Callable[[list[Outcome]], str]
Row = tuple[str, Score, list[Outcome]]


def false_warnings(outcomes: list[Outcome]) -> str:
    seconds, count = sum(len(one.states) for one in outcomes), sum(len(one.warnings_s) for one in outcomes)
    judged = sum(one.spent.judged_s for one in outcomes) / max(1, sum(one.spent.working_s for one in outcomes))
    watch, poor = (
        sum(one.seconds_in(state) for one in outcomes) / seconds for state in (State.WATCH, State.POOR_SIGNAL)
    )
    return (
        f"{3600 * count / seconds:.2f} ({count} in {seconds / 3600:.1f} h); "
        f"judged {100 * judged:.0f} %, Watch {100 * watch:.1f} %, Poor signal {100 * poor:.0f} %"
    )


def muscles_warned(outcomes: list[Outcome]) -> str:
    warned = [one.recording for one in outcomes if one.warnings_s]
    recordings = {one.recording for one in outcomes}
    return f"{len(set(warned))} of {len(recordings)} recordings, {len(warned)} of {len(outcomes)} muscles"


def way_through(outcomes: list[Outcome], from_s: float = 0) -> str:
    """A hold that is never warned counts as late in the median."""
    shares = np.array([one.first_warning_s(from_s) / (len(one.states) - from_s) for one in outcomes])
    return f"{np.isfinite(shares).sum()} of {len(shares)}, {_or_never(100 * np.median(shares), 'at {:.0f} %')}"


def forecasts(outcomes: list[Outcome], from_s: float = 0) -> str:
    """Every second's "time left" before a muscle's first warning, against the time that was really left."""
    told_s, left_s, muscles = [], [], 0
    for one in outcomes:
        true_s = from_s + one.first_warning_s(from_s) - np.arange(1, len(one.time_left_s) + 1)
        told = np.isfinite(one.time_left_s) & (true_s > 0) & (np.arange(len(true_s)) >= from_s)
        told_s += one.time_left_s[told].tolist()
        left_s += true_s[told].tolist()
        muscles += bool(told.any())
    if not muscles:
        return "never told"
    told, left = np.array(told_s), np.array(left_s)
    close = (told <= 2 * left + 5) & (left <= 2 * told + 5)
    return (
        f"told in {muscles} of {len(outcomes)}; typically {np.median(told):.0f} s for {np.median(left):.0f} s, "
        f"off by {np.median(np.abs(told - left)):.0f} s; {100 * close.mean():.0f} % within a factor of 2 and 5 s"
    )


def delay(outcomes: list[Outcome]) -> str:
    minutes = np.array([one.first_warning_s(DRIFT_FROM_S) / 60 for one in outcomes])
    found = minutes[np.isfinite(minutes)]
    missed = f"; {len(minutes) - len(found)} not in {DRIFT_S // 60} min" if len(found) < len(minutes) else ""
    return (
        f"{_or_never(np.median(minutes), '{:.1f} min')}, {found.max(initial=0):.1f} at worst ({len(minutes)}){missed}"
    )


def _or_never(value: float, form: str) -> str:
    return form.format(value) if np.isfinite(value) else "never"


def real_rows(folder: Path, parts: list[str], alerting: Alerting, tuning: bool) -> Iterator[Row]:
    seed = 0 if tuning else FIRST_SEED

    def chosen(recordings: Iterable[Recording]) -> list[Recording]:
        return [one for one in recordings if one.tuned_on or not tuning]

    def run(recordings: Iterable[Recording]) -> list[Outcome]:
        return run_each(chosen(recordings), alerting)

    if "work" in parts:
        yield "Gestures: warnings per muscle-hour", false_warnings, run(real.work_recordings(folder, "gestures", seed))
        yield "Driving: the same", false_warnings, run(real.work_recordings(folder, "driving", seed))
        yield "Idle under a real heartbeat: the same", false_warnings, run(real.under_real_heartbeats(folder, seed))
    if "repetitions" in parts:
        yield "Repetitions to exhaustion: warned", muscles_warned, run(real.repetitions(folder))
        yield "Leg press: warned", muscles_warned, run(real.work_recordings(folder, "leg_press", seed))
    if "holds" in parts:
        holds = run_side_by_side(chosen(real.holds(folder, False, seed)), alerting)
        yield "Holds: warned, and how far through", way_through, holds
        yield "Holds: time left", forecasts, holds
        late = run_side_by_side(chosen(real.holds(folder, True, seed)), alerting)
        yield "Holds after 5 min of work", partial(way_through, from_s=WORK_BEFORE_S), late


def simulated_rows(label: str, work: Work, hours: int, seed: int, drift_seed: int, alerting: Alerting) -> Iterator[Row]:
    yield f"{label}: warnings per muscle-hour", false_warnings, run_simulated(work, 3600, hours, seed, alerting)
    tiring = replace(work, fatigue_from_s=DRIFT_FROM_S)
    drifts = run_simulated(tiring, DRIFT_FROM_S + DRIFT_S, max(1, hours // 2), drift_seed, alerting)
    yield "… with a drift of 1 %/min: delay", delay, drifts
    yield "… time left", partial(forecasts, from_s=DRIFT_FROM_S), drifts


def rows_of(options: argparse.Namespace, alerting: Alerting) -> Iterator[Row]:
    if folder := os.environ.get("MYOWATCH_TEST_DATA"):
        yield from real_rows(Path(folder), options.parts, alerting, options.tuning)
    seed = 0 if options.tuning else FIRST_SEED
    if "simulated" in options.parts:
        yield from simulated_rows(
            "Simulated work", Work(), options.hours, seed, 11 * seed + 3000 * options.tuning, alerting
        )
    if "varied" in options.parts:
        label = "Simulated, with changes of movement and a heartbeat"
        yield from simulated_rows(label, VARIED, max(1, options.hours // 4), seed + 5000, seed + 6000, alerting)
    if "variants" in options.parts:
        for n, (label, work) in enumerate(VARIANTS.items()):
            first = seed + 7000 + 400 * n
            yield from simulated_rows(
                f"Simulated, {label}", work, max(1, options.hours // 4), first, first + 200, alerting
            )


def print_speed(muscles: int, alerting: Alerting) -> None:
    samples = np.column_stack([simulated_muscle(Work(), 1800, n) for n in range(muscles)])
    pipeline, start_s = make_pipeline(muscles, RATE_HZ, alerting), time.process_time()
    pipeline.push(samples)
    print(f"{muscles} muscles: {(time.process_time() - start_s) / 1.8:.1f} ms of CPU for each second, warnings and all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:5], help="the first five unless given")
    parser.add_argument("--rule", choices=RULES, default="default")
    parser.add_argument("--sensitivity", choices=("low", "normal", "high"), default="normal")
    parser.add_argument("--hours", type=int, default=200, help="muscle-hours of simulated work without fatigue")
    parser.add_argument("--tuning", action="store_true", help="only the people and seeds that may be tuned on")
    options = parser.parse_args()
    alerting = Alerting(rule=options.rule, sensitivity=options.sensitivity)
    print("| Test | All | Tuned on | The rest |\n|---|---|---|---|")
    for label, score, outcomes in rows_of(options, alerting):
        halves = [[one for one in outcomes if one.tuned_on == tuned] for tuned in (True, False)]
        cells = [score(outcomes), *(score(half) if all(halves) else "" for half in halves)]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
    if "speed" in options.parts:
        print_speed(48, alerting)
        print_speed(3, alerting)


if __name__ == "__main__":
    main()
