"""A card, the pane beside it and the warning strip say what is known now, and of which muscle."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from app.analysis.analysis import Analysis
from app.events import AlertingEvent, WarningEvent
from app.gui.dashboard.dashboard import Dashboard
from app.gui.live.warning_popup import WarningPanel
from app.live.current_measures import describe_measures
from app.live.engine import Engine
from app.live.pending_warnings import OpenWarnings, PendingWarnings
from app.live.snapshot import view_of
from app.review import Review
from app.review.event_list import listed_events
from app.setup import Setup
from app.setup.muscles import with_muscles
from app.wording import gauge_words, unbroken
from drivers.source import Block, Channel, StreamInfo
from dsp.fatigue.status import State, Status
from tests.app.report.made_up import noise, slowed, varied
from tests.sessions import write_session
from tests.signals import tone


class Live:
    """A live analysis of two channels, fed by hand."""

    def __init__(self, **setup):
        streams = {"emg": StreamInfo(1000, np.dtype("float32"), (Channel("a"), Channel("b")), "test bench", False)}
        self.analysis = Analysis(with_muscles(Setup(**setup), streams, None), streams, {"emg": 0.0}, live=True)

    def play(self, samples):
        """The view after each second."""
        views = []
        for second in np.broadcast_to(samples, (len(samples), 2)).astype(np.float32).reshape(-1, 1000, 2):
            self.analysis.push("emg", Block(second))
            views.append(view_of(self.analysis.source_analyses["emg"], None, 0.0))
        return views

    def words(self, samples):
        return [gauge_words(view.last.statuses[0]) for view in self.play(samples)]


@pytest.fixture
def shown(qtbot):
    qtbot.addWidget(dashboard := Dashboard())
    dashboard.show()

    def show(live, samples):
        dashboard.set_muscles(live.analysis.muscles, live=True)
        dashboard.show_views({"emg": live.play(samples)[-1]}, [])
        QApplication.processEvents()
        return dashboard

    return show


def rest(seconds):
    return np.random.default_rng(0).normal(0, 2, (1000 * seconds, 1))


def test_time_left_says_until_what_and_a_timed_rest_is_not_called_recovery():
    live = Live()
    tiring = live.words(slowed(np.linspace(1, 0.75, 120)))
    assert any(re.fullmatch(r"May warn in about \d+ s", words) for words in tiring) and tiring[-1] == "Warning given"
    timed = re.fullmatch(r"(\d+) % of the rest time", live.words(rest(60))[-1])
    assert int(timed[1]) == pytest.approx(50, abs=3)
    assert live.words(slowed(np.ones(20)))[-1].endswith(" % of the fall regained")


def test_a_card_that_cannot_judge_counts_down_its_limit_and_times_its_break():
    assert Live().words(varied(60))[-1] == "The work is too varied"
    live = Live(warning={"work_limit_s": 100})
    words = live.words(varied(102))
    assert (words[59], words[84], words[-1]) == ("Way to the limit", "Limit in about 15 s", "Warning given")
    assert live.words(rest(15))[-1].endswith(" % of the rest time")


@pytest.mark.parametrize(("reference_rms", "advice"), [(None, "⚠ The load limit needs an MVC: calibrate"), (9e3, "")])
def test_a_load_limit_without_an_mvc_is_no_limit(shown, reference_rms, advice):
    muscles = [{"name": "a", "channels": 1, "reference_rms": reference_rms}]
    dashboard = shown(Live(warning={"load_limit_percent_mvc": 30}, muscles=muscles), varied(60))
    (card,) = dashboard.card_grid.cards
    assert (card.pill.words, card.advice.text()) == ("Cannot judge", advice)
    assert card.advice.isVisible() == dashboard.limits.isVisible() == bool(advice)


def test_a_card_advises_on_slight_clipping_until_it_is_over_and_on_a_flaw(shown):
    live, samples = Live(), noise(30, 2)
    top = np.percentile(np.abs(samples), 94)
    clipped, sound = shown(live, samples.clip([-top, -np.inf], [top, np.inf])).card_grid.cards
    assert (clipped.pill.words, clipped.advice.text()) == ("Fine", "⚠ The peaks are clipping: lower the gain")
    assert not sound.advice.isVisible()
    mended, flat = shown(live, samples * [1, 0]).card_grid.cards
    assert not mended.advice.isVisible() and "check the electrodes" in flat.advice.text()


def test_nothing_of_an_earlier_run_stays_beside_the_cards(shown):
    dashboard = shown(Live(), noise(30))
    assert dashboard.detail.text() == "No sign of fatigue" and dashboard.tabs.isVisible()
    dashboard.set_muscles(Live().analysis.muscles, live=True)
    assert dashboard.detail.text() == "" and not dashboard.tabs.isVisible() and dashboard.nothing.isVisible()
    assert shown(Live(), noise(1)).tabs.isVisible()


def test_a_replay_that_has_ended_says_so_and_review_knows_the_hum(window, until, tmp_path):
    source = write_session(tmp_path / "in.h5", [Block((noise(12) + tone(12, 50, 20, 1000)).astype(np.float32))])
    window.live.open(Engine(Setup(sources=[{"url": str(source)}]), speed=100), tmp_path / "out.h5")
    until(lambda: window.page("Review").review)
    review, dashboard = window.page("Review").review, window.page("Run").dashboard
    assert review.analysis.from_stored_epochs
    assert ("Mains", "50 Hz, removed") in describe_measures(review.analysis.muscles[0], review.views_at(0)["emg"].last)
    window.go_to("Run")
    until(lambda: dashboard.card_grid.cards[0].pill.words == "No signal")
    assert "ended" in dashboard.nothing.text() and dashboard.detail.text() == ""


def test_a_moment_of_poor_signal_has_its_reason(tmp_path):
    samples = np.concatenate([noise(10), np.zeros((15_000, 1), np.float32)])
    review = Review(write_session(tmp_path / "a.h5", [Block(samples)]))
    (status,) = review.views_at(24)["emg"].last.statuses
    review.close()
    assert status.state == State.POOR_SIGNAL and "check the electrodes" in status.detail


def test_a_jasa_point_under_fatigue_is_never_left_without_a_word(shown):
    live, said = Live(), set()
    dashboard = shown(live, noise(1))
    jasa = dashboard.tabs.widget(1)
    for view in live.play(noise(150) * np.linspace(1, 1.2, 150_000)[:, None])[30::10]:
        jasa.show_muscle(live.analysis.muscles[0], view.last, [])
        if view.last.sequential and view.last.sequential[-1].state(0) == "fatigue":
            said.add(jasa.why.text())
    assert "" not in said and any("may well be chance" in words for words in said)


def test_a_short_trend_is_per_minute():
    live = Live()
    last = live.play(noise(120) * np.linspace(1, 1.2, 120_000)[:, None])[-1].last
    trend = dict(describe_measures(live.analysis.muscles[0], last))["RMS trend"]
    assert float(re.match(r"(\S+) %/min", trend)[1]) == pytest.approx(10, abs=0.7)


def pending_with(*muscles, rule="default"):
    events = [WarningEvent(muscle=muscle, rule=rule, reason="Fell 14 %") for muscle in muscles]
    timeline = SimpleNamespace(events=events, time_s=60.0, add=events.append)
    pending = PendingWarnings(timeline)
    pending.collect()
    return timeline, pending


def test_an_unanswered_warning_says_its_age_and_calms_down_when_no_rest_is_owed(qtbot):
    timeline, pending = pending_with("a", "b", "c")
    qtbot.addWidget(panel := WarningPanel(pending))
    fine = dict.fromkeys("abc", Status(State.FINE))
    panel.refresh(fine)
    assert panel.headline.text() == "Time to rest"
    timeline.time_s = 240
    panel.refresh(fine | {"b": Status(State.REST, "Still low. The load limit needs an MVC")})
    assert (panel.headline.text(), panel.text) == ("Time to rest", "b: Still low\nWarned earlier: a and c")
    panel.refresh(fine)
    assert panel.headline.text() == "Earlier warning"
    assert panel.text.startswith("a: Fine now. Warned 3 min ago: Fell 14 %")
    panel.refresh({})
    assert panel.headline.text() == "Time to rest"
    saved = OpenWarnings.model_validate_json(pending.saved().model_dump_json())
    assert PendingWarnings(timeline, saved).age_s("a") == 180


@pytest.mark.parametrize(("rule", "back"), [("work limit", ["b"]), ("default", ["a", "b"])])
def test_switching_a_limit_off_ends_its_snooze_alone(rule, back):
    timeline, pending = pending_with("a", "b", rule=rule)
    pending.snooze()
    timeline.add(AlertingEvent(muscle="a", settings={"work_limit_s": None}))
    timeline.add(AlertingEvent(muscle="b", settings={"work_limit_s": 600}))
    pending.collect()
    timeline.time_s += pending.snooze_s
    assert [warning.muscle for warning in pending.collect()] == back


def test_review_lists_each_change_of_the_limits_once():
    events = [AlertingEvent(time_s=5, muscle=name, settings={"work_limit_s": 120}) for name in "ab"]
    events.append(AlertingEvent(time_s=9, muscle="a", settings={"sensitivity": "high"}))
    assert [(one.when, one.words) for one in listed_events(events, 10)] == [
        ("0:05", "Warnings set for a and b: work limit 2 min"),
        ("0:09", "Warnings set for a: early warnings, no limits"),
    ]
    assert unbroken("120 s or 9 % in 2 sets").split(" ") == ["120\xa0s", "or", "9\xa0%", "in", "2", "sets"]
