import csv

import numpy as np
import pytest
from pypdf import PdfReader

from app.analysis.offline import analyse_file
from app.analysis.options import AnalysisOptions
from app.errors import UserError
from app.events import ExclusionEvent, NoteEvent, TaskEvent, TrialEvent, WarningEvent
from app.report.comparison import write_comparison
from app.review import Review
from app.review.comparison import Comparison, first_pair
from app.review.event_list import listed_events, parse_clock, written_event
from app.review.signals import SignalPage, SignalReader, page_at, strongest_line
from app.review.trend_lanes import MOST_POINTS, trend_lanes
from app.setup import Setup
from drivers.source import Block
from dsp.history import COLUMNS, Series
from dsp.measures.exposure import Calibration
from tests.sessions import write_session
from tests.signals import emg, scipy_filtered

RATE = 1000


@pytest.fixture
def reviewing(tmp_path):
    opened = []

    def review(samples, muscles=(), events=(), name="a.h5"):
        blocks = samples if isinstance(samples, list) else [Block(samples.astype(np.float32))]
        opened.append(Review(write_session(tmp_path / name, blocks, RATE, Setup(muscles=muscles), events)))
        return opened[-1]

    yield review
    for one in opened:
        one.close()


def work(*levels, each_s=10, seed=0):
    return np.vstack([emg(each_s, rms=level, rate=RATE, seed=seed + n) for n, level in enumerate(levels)])


def trials(*conditions, each_s=10):
    return [
        TrialEvent(time_s=n * each_s, step=n, label="play", end_s=(n + 1) * each_s, conditions=one)
        for n, one in enumerate(conditions)
    ]


def test_stacked_signals_are_scipys_across_pieces_and_up_to_the_last_sample(reviewing):
    samples = emg(24.6, channels=2, rate=RATE) * [1, 10]
    reader = SignalReader(reviewing(samples))
    for start_s in (7.5, 19.6):
        lanes = reader.lanes(SignalPage((start_s, start_s + 5)))
        expected = scipy_filtered(samples, RATE)[round(start_s * RATE) :][: 5 * RATE]
        np.testing.assert_allclose(np.column_stack([lane.curves[0].values for lane in lanes]), expected, atol=0.05)
        assert lanes[0].curves[0].times_s[0] == pytest.approx(start_s) and lanes[1].limits[1] > 5 * lanes[0].limits[1]
    assert page_at(24.6, 5, 24.6) == pytest.approx((19.6, 24.6))


def test_a_gap_is_left_blank_and_shifts_nothing(reviewing):
    samples = emg(12, rate=RATE).astype(np.float32)
    review = reviewing([Block(samples[:4000]), Block(samples[6000:], 2000)])
    values = SignalReader(review).lanes(SignalPage((0, 12)))[0].curves[0].values
    assert np.isnan(values[4000:6000]).all()
    np.testing.assert_allclose(values[8000:], scipy_filtered(samples, RATE)[8000:, 0], atol=0.05)


def test_a_grids_column_shows_the_innervation_zone_as_its_quietest_lane(reviewing):
    wave = emg(6.1, rate=RATE)[:, 0]
    # Potentials leave from between the fourth and fifth electrodes, and take 2 ms to each next one.
    column = np.column_stack([wave[50 - delay :][:6000] for delay in (7, 5, 3, 1, 1, 3, 5, 7)])
    samples = np.stack([0.7 * column, column, 0.8 * column], axis=2).reshape(6000, 24)
    samples += np.random.default_rng(0).normal(size=samples.shape)
    review = reviewing(samples, [{"name": "biceps", "channels": "1-24", "grid": "8x3"}])
    assert strongest_line(review.analysis.muscles[0]) == 1
    lanes = SignalReader(review).lanes(SignalPage((3, 3.25), 0, 1))
    signals = [lane.curves[0].values for lane in lanes]
    assert np.argmin([one.std() for one in signals]) == 3 and np.corrcoef(signals[2], signals[4])[0, 1] < -0.95
    assert len({lane.limits for lane in lanes}) == 1


def test_a_moments_map_and_its_card_are_of_the_same_second(reviewing):
    samples = emg(12, channels=12, rate=RATE) * np.repeat([20, 60], 6000)[:, None] / 50
    review = reviewing(samples, [{"name": "a", "channels": "1-12", "grid": "4x3", "montage": "monopolar"}])
    for time_s, level in ((5.9, 20), (6.1, 60), (12, 60)):
        view = review.views_at(time_s)["emg"]
        assert view.pixel_rms.mean() == pytest.approx(view.last.epoch.rms[0]) == pytest.approx(level, rel=0.08)
        assert view.last.regions[0].max_rms == pytest.approx(view.pixel_rms.max())


def test_eight_hours_are_drawn_from_few_points_and_a_brief_warning_still_shows():
    seconds = 8 * 3600
    table = np.zeros((seconds, 1, len(COLUMNS)), np.float32)
    table[:, 0, COLUMNS.index("rms")] = 30
    table[20_000, 0, COLUMNS.index("gauge")] = 1.1
    table[: seconds // 2, 0, COLUMNS.index("judgement")] = 1
    series = Series(np.arange(1.0, seconds + 1), table, np.empty((seconds, 1)), np.empty((seconds, 10, 1)))
    level, _, gauge, strip = trend_lanes(series, 0, Calibration(200), "uV")
    assert level.title == "Effort (% MVC)" and len(level.curves[0].values) <= MOST_POINTS
    np.testing.assert_allclose(level.curves[0].values, 15)
    assert gauge.curves[0].values.max() == pytest.approx(110)
    assert [(one.start_s, one.end_s, one.name) for one in strip.stretches] == [
        (0, 14400, "rest"),
        (14400, 28800, "work"),
    ]


def test_compare_starts_with_two_levels_of_one_factor_in_percent_mvc(reviewing, tmp_path):
    conditions = [{"exercise": "before", "chair": chair} for chair in "AOAOAOAO"]
    muscle = {"name": "=trapezius", "channels": "1", "reference_rms": 200}
    review = reviewing(work(20, 58, 21, 57, 19, 59, 20, 58), [muscle], trials(*conditions))
    offered = review.comparable()
    comparison = Comparison(*(offered[n] for n in first_pair(offered)))
    (found,) = comparison.muscles
    assert [one.name for one in comparison.conditions] == ["chair: A", "chair: O"] and not comparison.cautions()
    assert found.levels == pytest.approx([10, 29], rel=0.02) and found.units == ["% MVC"] * 2
    assert found.change_percent == pytest.approx(190, abs=2) and found.change_words.endswith("% higher")
    assert found.certainty_words.startswith("clear") and found.difference.sizes == (4, 4)
    write_comparison(comparison, tmp_path / "c.csv", review.path)
    (row,) = csv.DictReader((tmp_path / "c.csv").read_text("utf-8-sig").splitlines())
    assert row["muscle"] == "'=trapezius" and float(row["level_b"]) == pytest.approx(29, rel=0.02)
    write_comparison(comparison, tmp_path / "c.pdf", review.path)
    assert found.change_words in PdfReader(tmp_path / "c.pdf").pages[0].extract_text()
    with pytest.raises(UserError, match="Choose another name"):
        write_comparison(comparison, tmp_path / "c.csv", review.path)
    overlapping = Comparison(offered[0], comparison.conditions[0])
    assert "share 40 s" in overlapping.cautions()[0] and overlapping.muscles[0].difference is None


def test_two_visits_compare_by_their_own_references_or_with_a_caution(reviewing):
    def whole(name, level, **reference):
        return reviewing(work(level), [{"name": "a", "channels": "1", **reference}], name=name).comparable()[0]

    first, second = whole("1.h5", 40, reference_rms=200), whole("2.h5", 80, reference_rms=800)
    assert Comparison(first, second).muscles[0].change_words == "50 % lower"
    raw = Comparison(first, whole("3.h5", 80))
    assert raw.muscles[0].units == ["µV", "µV"] and "electrodes stayed on" in raw.cautions()[0]


def test_recordings_that_were_measured_differently_or_badly_compare_with_a_caution(reviewing):
    def cautions(*others):
        return " ".join(Comparison(*(one.comparable()[0] for one in others)).cautions())

    grid, samples = {"name": "a", "channels": "1-4", "grid": "4x1"}, np.random.default_rng(0).normal(0, 50, (5000, 4))
    usual = reviewing(samples, [grid], name="1.h5")
    assert "differ" not in cautions(usual, reviewing(samples, [grid], name="2.h5"))
    monopolar = reviewing(samples, [grid | {"montage": "monopolar"}], name="3.h5")
    assert "measured a differently (a grid's single differentials against a monopolar" in cautions(usual, monopolar)
    filtered = Review(usual.path, AnalysisOptions(processing={"high_pass_hz": 50}))
    assert "A was filtered at 20–450 Hz and B at 50–450 Hz" in cautions(usual, filtered)
    filtered.close()
    assert "poor for a." in cautions(usual, reviewing(samples * [1, 0, 1, 1], [grid], name="4.h5"))


def test_a_corrected_event_reaches_every_later_analysis_and_the_recording_is_untouched(reviewing):
    warning = WarningEvent(time_s=2, muscle="ch1", rule="manual", reason="Asked for")
    review = reviewing(work(30), events=[NoteEvent(time_s=4, text="pian"), warning])
    original = review.path.read_bytes()
    warned, noted = listed_events(review.events, 10)
    assert not warned.removable and noted.correctable
    assert not review.correct(noted.event, written_event("note", 5, " pain "))
    review.correct(None, TaskEvent(time_s=1, name="scales"))
    for events in (review.events, sorted(analyse_file(review.path).events, key=lambda event: event.time_s)):
        assert [(one.when, one.words) for one in listed_events(events, 10)] == [
            ("0:01", "Task: scales"), ("0:02", "Warning, ch1: Asked for"), ("0:05", "pain"),
        ]  # fmt: skip
    assert review.correct(None, ExclusionEvent(time_s=1, end_s=3)) and review.path.read_bytes() == original


@pytest.mark.parametrize(("text", "time_s"), [("75", 75), (" 1:15 ", 75), ("1:01:15,5", 3675.5), ("0:0", 0)])
def test_times_as_people_type_them(text, time_s):
    assert parse_clock(text, 4000) == time_s


@pytest.mark.parametrize("text", ["", "-3", "nan", "1e3", "1:2:3:4", "soon", "²", "2:00:00"])
def test_a_time_that_is_not_in_the_recording_is_refused(text):
    with pytest.raises(UserError):
        parse_clock(text, 4000)
