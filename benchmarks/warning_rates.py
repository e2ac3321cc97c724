"""How often each warning rule is right and wrong, through the whole pipeline.

python benchmarks/warning_rates.py [--hours 200 | --variants | --speed]

The rows on real recordings need MYOWATCH_TEST_DATA to name the folder of public recordings.
"""

import argparse
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import h5py
import numpy as np
from warning_signals import HOLD_RATE_HZ, RATE_HZ, Work, lossy_blocks, rebuilt_hold, simulated_muscle

from app.analysis.offline import AnalysisOptions, analyse_file
from app.errors import UserError
from drivers.source import SourceError
from dsp.fatigue.monitor import FatigueMonitor
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.rules import RULES, Context
from dsp.settings import Alerting, Processing

COLUMNS = list(product(RULES, ("low", "normal", "high")))
# The thresholds were tuned on these people's holds, and on seeds under FIRST_SEED; see docs/warnings.md.
TUNED_ON = ("person1", "person3", "person5", "person7")
FIRST_SEED = 10_000
TIRING = ("emg_fatigue", "S6", "S8")
MUSCLES = 50
DRIFT_FROM_S, DRIFT_S = 600, 1800
VARIANTS = {
    "fast wander (20–60 s), other spectrum": Work(wander_s=(20, 60), spectrum="gamma"),
    "near the noise floor": Work(noise=(0.15, 0.5), efforts=(0.3, 3)),
    "pink noise, no rise with effort": Work(pink_noise=True, rise_per_doubling=0, noise=(0.02, 0.1)),
    "3 % wander": Work(wander=0.03),
}

Times = dict[tuple[str, str], list[list[float]]]  # for each column and muscle, when it was warned
Columns = list[tuple[str, str]]
Row = tuple[str, list[str]]


def make_pipeline(muscles: int, rate_hz: float) -> Pipeline:
    layouts = [MuscleLayout(str(n), np.array([[n]])) for n in range(muscles)]
    return Pipeline(layouts, rate_hz, np.ones(muscles), np.zeros(muscles), Processing())


def warning_times(
    blocks: Iterable[tuple[np.ndarray, int]], muscles: int, rate_hz: float, columns: Columns = COLUMNS
) -> Times:
    """Run one pipeline, with a monitor for each column in place of its own."""
    pipeline, names = make_pipeline(muscles, rate_hz), [str(n) for n in range(muscles)]
    wardens = {column: FatigueMonitor(names, rate_hz, pipeline.settings) for column in columns}
    # These muscles belong to different people: a threshold of its own keeps Liu's rule from averaging each.
    alerting = {
        (rule, level): [Alerting(rule=rule, sensitivity=level, liu_fall_hz=1e-9 * n) for n in range(muscles)]
        for rule, level in columns
    }
    times: Times = {column: [[] for _ in names] for column in columns}

    def judge(context: Context) -> list[object]:
        for column, fatigue_monitor in wardens.items():
            for warning in fatigue_monitor.judge(replace(context, alerting=alerting[column])):
                times[column][int(warning.muscle)].append(warning.time_s)
        return []

    pipeline.fatigue_monitor.judge = judge
    for samples, lost in blocks:
        pipeline.push(samples, lost)
    return times


def joined(runs: Iterable[Times]) -> Times:
    runs = list(runs)
    return {column: [muscle for run in runs for muscle in run[column]] for column in runs[0]}


def first_after(times: list[list[float]], from_s: float | np.ndarray = 0) -> np.ndarray:
    starts_s = np.broadcast_to(from_s, len(times))
    return np.array(
        [min([t - s for t in one if t > s], default=np.inf) for one, s in zip(times, starts_s, strict=True)]
    )


def finite(value: float, form: str) -> str:
    return form.format(value) if np.isfinite(value) else "never"


def simulate(work: Work, seconds: int, batch: int, muscles: int = MUSCLES) -> Iterator[tuple[np.ndarray, int]]:
    seed, mains_hz = FIRST_SEED + 100 * batch, (50, 60)[batch % 2]
    return lossy_blocks(
        np.column_stack([simulated_muscle(work, seconds, seed + n, mains_hz) for n in range(muscles)]), seed
    )


def hold_rows(folder: Path) -> Iterator[Row]:
    with h5py.File(folder / "holds" / "biceps-holds-spectra.h5") as file:
        spectra, frequencies_hz = {name: hold[:] for name, hold in file["holds"].items()}, file["frequency_hz"][:]
    holds = [rebuilt_hold(rows, frequencies_hz, FIRST_SEED + n) for n, rows in enumerate(spectra.values())]
    times = joined(warning_times([(hold[:, None], 0)], 1, HOLD_RATE_HZ) for hold in holds)
    lengths_s = np.array([len(hold) / HOLD_RATE_HZ for hold in holds])
    tuned = np.array([name.startswith(TUNED_ON) for name in spectra])

    def row(label: str, times: Times, chosen: np.ndarray, from_s: float = 0) -> Row:
        shares = [(first_after(times[column], from_s) / lengths_s)[chosen] for column in COLUMNS]
        cells = [f"{np.isfinite(one).sum()}, {finite(100 * np.median(one), '{:.0f} %')}" for one in shares]
        return f"{label} ({chosen.sum()}): warned, median way through", cells

    yield row("Real holds, all", times, tuned | True)
    yield row("… people tuned on", times, tuned)
    yield row("… other people", times, ~tuned)
    # Each hold again, straight after five minutes of work made of its own early seconds in random order.
    random, late = np.random.default_rng(FIRST_SEED), np.full(((300 + 120) * HOLD_RATE_HZ, len(holds)), np.nan, "f4")
    for n, rows in enumerate(spectra.values()):
        power = (10 ** (rows.astype(float) / 10))[:, frequencies_hz > 20].sum(axis=1)
        early = rows[power > np.median(power) / 9][2:22]
        hold = rebuilt_hold(np.vstack([random.choice(early, 600), rows]), frequencies_hz, FIRST_SEED + n)
        late[: len(hold), n] = hold
    yield row("… all, after 5 min of work", warning_times([(late, 0)], len(holds), HOLD_RATE_HZ), tuned | True, 300)


def recording_rows(folder: Path) -> Iterator[Row]:
    warned = {}
    for path in sorted([*folder.glob("fatigue/*"), *folder.glob("steady/*")]):
        try:
            analyses = [analyse_file(path, AnalysisOptions(warning={"rule": r, "sensitivity": s})) for r, s in COLUMNS]
        except (SourceError, UserError) as error:
            print(f"Left out: {error}")
            continue
        warned[path.name] = [any(event.kind == "warning" for event in one.events) for one in analyses]
    for label, tiring in (("whose MDF falls", True), ("that are steady", False)):
        chosen = np.array([row for name, row in warned.items() if name.startswith(TIRING) == tiring])
        yield f"Real recordings {label} ({len(chosen)}): warned", [str(count) for count in chosen.sum(axis=0)]


def false_row(label: str, work: Work, batches: range, columns: Columns) -> Row:
    times = joined(warning_times(simulate(work, 3600, batch), MUSCLES, RATE_HZ, columns) for batch in batches)
    hours = MUSCLES * len(batches)
    rates = [sum(map(len, times[column])) / hours for column in columns]
    return f"{label} ({hours} h): warnings per muscle-hour", [
        f"{rate:.3f}" if rate < 0.1 else f"{rate:.2f}" for rate in rates
    ]


def drift_row(label: str, work: Work, batches: range, columns: Columns) -> Row:
    tiring, seconds = replace(work, fatigue_from_s=DRIFT_FROM_S), DRIFT_FROM_S + DRIFT_S
    times = joined(warning_times(simulate(tiring, seconds, batch), MUSCLES, RATE_HZ, columns) for batch in batches)
    delays_min = [first_after(times[column], DRIFT_FROM_S) / 60 for column in columns]
    cells = [f"{finite(np.median(one), '{:.1f}')}, {finite(one.max(), '{:.1f}')}" for one in delays_min]
    return f"{label} ({MUSCLES * len(batches)}): median and worst delay, min", cells


def main_rows(hours: int) -> Iterator[Row]:
    if folder := os.environ.get("MYOWATCH_TEST_DATA"):
        yield from hold_rows(Path(folder))
        yield from recording_rows(Path(folder))
    yield false_row("Simulated, no fatigue", Work(), range(-(-hours // MUSCLES)), COLUMNS)
    yield drift_row("Simulated drift of 1 %/min", Work(), range(1000, 1002), COLUMNS)


def variant_rows(columns: Columns) -> Iterator[Row]:
    for n, (label, work) in enumerate(VARIANTS.items()):
        yield false_row(f"No fatigue, {label}", work, range(2000 + n, 2001 + n), columns)
        yield drift_row(f"Drift, {label}", work, range(3000 + n, 3001 + n), columns)


def print_table(columns: Columns, rows: Iterable[Row]) -> None:
    print("| Test | " + " | ".join(map(" ".join, columns)) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for label, cells in rows:
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def print_speed(muscles: int) -> None:
    pipeline, blocks, spent_s = make_pipeline(muscles, RATE_HZ), list(simulate(Work(), 3600, 4000, muscles)), []
    judge = pipeline.fatigue_monitor.judge

    def timed(context: Context) -> object:
        start_s = time.process_time()
        warnings = judge(context)
        spent_s.append(time.process_time() - start_s)
        return warnings

    pipeline.fatigue_monitor.judge, start_s = timed, time.process_time()
    for samples, lost in blocks:
        pipeline.push(samples, lost)
    total_s = time.process_time() - start_s
    print(
        f"An hour of {muscles} muscles: {total_s:.1f} s of CPU; warnings take {1000 * np.mean(spent_s):.2f} ms an epoch"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=int, default=200, help="muscle-hours without fatigue")
    parser.add_argument("--variants", action="store_true", help="instead, try the default rule on harder work")
    parser.add_argument("--speed", action="store_true", help="instead, measure CPU time")
    options = parser.parse_args()
    if options.speed:
        print_speed(48)
        print_speed(3)
    elif options.variants:
        columns = [column for column in COLUMNS if column[0] == "default"]
        print_table(columns, variant_rows(columns))
    else:
        print_table(COLUMNS, main_rows(options.hours))


if __name__ == "__main__":
    main()
