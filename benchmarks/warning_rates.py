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
Run = Callable[[list[Recording], Alerting], list[Outcome]]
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


def _for_each_rebuild(count: int, outcomes: list[Outcome]) -> str:
    return f"{round(count / len({one.rebuild for one in outcomes}), 1):g}"


def muscles_warned(outcomes: list[Outcome]) -> str:
    warned, tried = (
        [(one.recording, one.rebuild) for one in outcomes if one.warnings_s or every] for every in (False, True)
    )
    counts = (
        _for_each_rebuild(count, outcomes) for count in (len(set(warned)), len(set(tried)), len(warned), len(tried))
    )
    return "{} of {} recordings, {} of {} muscles".format(*counts)


def way_through(outcomes: list[Outcome], from_s: float = 0) -> str:
    """A hold that is never warned counts as late in the median."""
    shares = np.array([one.first_warning_s(from_s) / (len(one.states) - from_s) for one in outcomes])
    warned, tried = (_for_each_rebuild(count, outcomes) for count in (int(np.isfinite(shares).sum()), len(shares)))
    return f"{warned} of {tried}, {_or_never(100 * np.median(shares), 'at {:.0f} %')}"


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


def real_rows(folder: Path, options: argparse.Namespace, alerting: Alerting) -> Iterator[Row]:
    def chosen(recordings: Iterable[Recording]) -> list[Recording]:
        return [one for one in recordings if one.tuned_on or not options.tuning]

    def rebuilt(build: Callable[[int], Iterable[Recording]], run: Run = run_each) -> list[Outcome]:
        """One rebuilding's noise moves a count by luck, so each set is rebuilt several times."""
        first = 0 if options.tuning else FIRST_SEED
        return [
            replace(outcome, rebuild=n)
            for n in range(options.rebuilds)
            for outcome in run(chosen(build(first + 300 * n)), alerting)
        ]

    def work(kind: str) -> list[Outcome]:
        return rebuilt(partial(real.work_recordings, folder, kind))

    if "work" in options.parts:
        yield "Gestures: warnings per muscle-hour", false_warnings, work("gestures")
        yield "Driving: the same", false_warnings, work("driving")
        yield (
            "Idle under a real heartbeat: the same",
            false_warnings,
            rebuilt(partial(real.under_real_heartbeats, folder)),
        )
    if "repetitions" in options.parts:
        yield "Repetitions to exhaustion: warned", muscles_warned, run_each(chosen(real.repetitions(folder)), alerting)
        yield "Leg press: warned", muscles_warned, work("leg_press")
    if "holds" in options.parts:
        holds = rebuilt(partial(real.holds, folder, False), run_side_by_side)
        yield "Holds: warned, and how far through", way_through, holds
        yield "Holds: time left", forecasts, holds
        beating = rebuilt(partial(real.holds_under_heartbeats, folder), run_side_by_side)
        yield "Holds under a real heartbeat", way_through, beating
        late = rebuilt(partial(real.holds, folder, True), run_side_by_side)
        yield "Holds after 5 min of work", partial(way_through, from_s=WORK_BEFORE_S), late


def simulated_rows(label: str, work: Work, hours: int, seed: int, drift_seed: int, alerting: Alerting) -> Iterator[Row]:
    yield f"{label}: warnings per muscle-hour", false_warnings, run_simulated(work, 3600, hours, seed, alerting)
    tiring = replace(work, fatigue_from_s=DRIFT_FROM_S)
    drifts = run_simulated(tiring, DRIFT_FROM_S + DRIFT_S, max(1, hours // 2), drift_seed, alerting)
    yield "… with a drift of 1 %/min: delay", delay, drifts
    yield "… time left", partial(forecasts, from_s=DRIFT_FROM_S), drifts


def rows_of(options: argparse.Namespace, alerting: Alerting) -> Iterator[Row]:
    if folder := os.environ.get("MYOWATCH_TEST_DATA"):
        yield from real_rows(Path(folder), options, alerting)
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
    parser.add_argument("--rebuilds", type=int, default=3, help="times that each set of real spectra is rebuilt")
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
