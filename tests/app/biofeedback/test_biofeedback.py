import numpy as np
import pytest

from app.analysis.analysis import Analysis
from app.biofeedback.bars import BarMaker
from app.biofeedback.exercise import Exercise, time_in_target
from app.biofeedback.levels import Level, read_level
from app.biofeedback.message import Guidance, Situation, SteadyCue, cue_for, message_for
from app.biofeedback.target import Target
from app.errors import UserError
from app.live.snapshot import view_of
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.source import Block
from dsp.fatigue.status import State, Status
from dsp.measures.exposure import Calibration
from tests.sessions import info_for
from tests.signals import emg

LEFT, RIGHT = "left upper trapezius", "right upper trapezius"
NAMES = {LEFT: "left shoulder top", RIGHT: "right shoulder top"}
RATE = 1000


def shoulders():
    muscles = [{"name": name, "channels": n, "reference_rms": 1000} for n, name in enumerate(NAMES, 1)]
    streams = {"emg": info_for(2, RATE, np.float32)}
    return Analysis(with_muscles(Setup(muscles=muscles), streams), streams, {"emg": 0.0}, live=True)


def hold(analysis, seconds, left, right, lost_s=0):
    """Efforts in % MVC."""
    samples = emg(seconds, 2, rms=10, rate=RATE, seed=round(analysis.time_s)) * [left, right]
    analysis.push("emg", Block(samples.astype(np.float32), lost_s * RATE))


def test_time_under_a_ceiling_leaves_out_gaps_and_the_time_without_bars():
    analysis = shoulders()
    hold(analysis, 3, 30, 30)
    exercise = Exercise(Target("ceiling", (LEFT, RIGHT), 10), analysis.muscles, 3)
    exercise.watch(True, 3)
    hold(analysis, 6, 4, 25)
    hold(analysis, 2, 25, 25)
    exercise.watch(False, 11)
    hold(analysis, 5, 4, 4)
    exercise.watch(True, 16)
    hold(analysis, 2, 4, 25, lost_s=3)
    left, right = exercise.results(21)
    assert (left.time_s, left.end_s, left.muscles, left.reference) == (3, 21, [LEFT], "mvc")
    assert (left.measured_s, right.measured_s, right.within_s) == (10, 10, 0)
    assert left.within_s == pytest.approx(8, abs=0.2)
    (pooled,) = time_in_target([left, left.model_copy(update={"measured_s": 30, "within_s": 30 - left.within_s})])
    assert (pooled.target, pooled.exercises, pooled.percent) == ("under 10 % MVC", 2, pytest.approx(75))


def test_a_balance_does_not_count_resting_as_balanced():
    analysis = shoulders()
    exercise = Exercise(Target("balance", (LEFT, RIGHT), 55), analysis.muscles, 0)
    exercise.watch(True, 0)
    for left, right in ((20, 20), (4, 40), (0.6, 0.6)):
        hold(analysis, 4, left, right)
    (result,) = exercise.results(12)
    assert (result.measured_s, result.within_s) == pytest.approx((8, 4), abs=0.2)


@pytest.mark.parametrize(("before", "after"), [(5, 40), (40, 5)])
def test_the_bar_is_half_way_within_80_ms_of_signal(before, after):
    delays_ms = []
    for seed in range(9):
        analysis = shoulders()
        maker = BarMaker(analysis.muscles, NAMES, None)
        samples = emg(1.5, 2, rms=10, rate=RATE, seed=seed) * np.repeat([before, after], [1200, 300])[:, None]
        levels = []
        for block in np.split(samples.astype(np.float32), 150):
            analysis.push("emg", Block(block))
            levels.append(maker.levels({"emg": view_of(analysis.source_analyses["emg"], None, 0)})[LEFT].quick)
        passed = (np.array(levels[120:]) - (before + after) / 2) * (after - before) > 0
        delays_ms.append(10 * (1 + passed.argmax()) if passed.any() else np.inf)
    assert np.median(delays_ms) <= 80


def test_a_heartbeat_does_not_push_a_quiet_muscles_bar_over_its_ceiling():
    analysis, ago_s = shoulders(), (np.arange(30 * RATE) / RATE) % 0.83 - 0.4
    beats = 250 * (1 - (ago_s / 0.011) ** 2) * np.exp(-((ago_s / 0.011) ** 2) / 2)
    samples = (emg(30, 2, rms=20, rate=RATE) + beats[:, None]).astype(np.float32)
    analysis.push("emg", Block(samples[: 25 * RATE]))
    view, levels, uncorrected = None, [], []
    for block in np.split(samples[25 * RATE :], 100):
        analysis.push("emg", Block(block))
        view = view_of(analysis.source_analyses["emg"], view, 0)
        levels.append(read_level(analysis.muscles[0], view))
        uncorrected.append(view.quick_rms[0] / 10)
    assert max(uncorrected) > 5 and max(level.quick for level in levels) < 3.5
    assert np.mean([level.steady for level in levels]) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    ("target", "left", "right", "cue"),
    [
        (Target("ceiling", (LEFT, RIGHT), 5), 4, 5, ""),
        (Target("ceiling", (LEFT, RIGHT), 5), 7, 12, "Relax the right shoulder top"),
        (Target("ceiling", (LEFT, RIGHT), 5), 7, np.nan, "Relax the left shoulder top"),
        (Target("band", (LEFT, RIGHT), 20, 10), 2, 22, "A little more with the left shoulder top"),
        (Target("band", (RIGHT,), 20, 10), 2, 22, "A little less with the right shoulder top"),
        (Target("balance", (LEFT, RIGHT), 30), 20, 13, "Ease the left shoulder top"),
        (Target("balance", (LEFT, RIGHT), 30), 20, 15, ""),
    ],
)
def test_the_cue_names_the_one_muscle_that_is_furthest_out(target, left, right, cue):
    assert cue_for(target, {LEFT: left, RIGHT: right}, NAMES) == cue


def test_a_cue_does_not_flicker():
    cue = SteadyCue()
    assert {cue.update("Relax" if n % 2 else "", n / 10) for n in range(40)} == {""}
    assert [cue.update("Relax", time_s) for time_s in (4.0, 4.5)] == ["", "Relax"]


def test_there_is_never_a_second_instruction():
    fine, play = {"left shoulder top": Status(State.FINE)}, Guidance("Play the scale", True, "0:08", "", "a rest")

    def said(**situation):
        message = message_for(Situation(fine, guidance=situation.pop("guidance", play), **situation))
        return message.headline, "Play" in message.detail + message.corner, message.bars

    assert said() == said(cue="") == ("Play the scale", False, True)
    assert said(cue="Relax") == ("Relax", False, True)
    assert said(cue="Relax", guidance=Guidance("Rest", False)) == ("Rest", False, False)
    assert said(cue="Relax", rest_left_s=30) == ("Rest, and let the muscles go loose", False, False)
    assert said(cue="Relax", rest_left_s=30, warned=["neck"]) == ("Time to rest", False, False)
    assert message_for(Situation(fine, guidance=play)).coming_next == "Next: a rest"


def test_green_needs_every_muscle_judged():
    assert message_for(Situation({"a": Status(State.FINE), "b": Status(State.RELAXED)})).mood == "good"
    for state in (State.POOR_SIGNAL, State.NOT_JUDGED, State.LEARNING):
        assert message_for(Situation({"a": Status(State.FINE), "b": Status(state)})).mood == "muted"
    assert message_for(Situation({}, cue="")).headline == "No signal"


def test_a_ceiling_stands_half_way_up_the_bar():
    maker = BarMaker(shoulders().muscles, NAMES, Target("ceiling", (RIGHT,), 5))
    (bar,) = maker.bars({RIGHT: Level(8, 7.2, True)}, {RIGHT: 64})
    assert (bar.name, bar.height, bar.zone, bar.mood, bar.figure) == (NAMES[RIGHT], 0.8, (0, 0.5), "caution", "7 %")


@pytest.mark.parametrize(
    ("target", "right", "words"),
    [
        (Target("ceiling", (), 5), Calibration(100), "Tick from one"),
        (Target("ceiling", (LEFT, RIGHT), 5), Calibration(), f"Calibrate {RIGHT} first"),
        (Target("band", (LEFT,), 5, 9), Calibration(), "upper end"),
        (Target("balance", (LEFT,), 30), Calibration(), "two muscles"),
        (Target("balance", (LEFT, RIGHT), 30), Calibration(100, "rve"), "same way"),
    ],
)
def test_a_target_that_cannot_be_trained_says_why(target, right, words):
    with pytest.raises(UserError, match=words):
        target.check({LEFT: Calibration(100), RIGHT: right})
