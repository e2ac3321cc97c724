"""What Review says of a signal that goes bad part-way through."""

from contextlib import closing

import numpy as np
import pytest

from app.analysis.summary import summarise
from app.report.document import Table
from app.report.session import session_document
from app.review import Review
from app.wording import flaw_words
from dsp.fatigue.status import State
from tests.app.analysis.shifts import RATE, session_of, work

LATER = 30 * RATE


def reviewed(folder, later):
    return closing(Review(session_of(folder / "a.h5", np.vstack([work((100, 10)), later[:, None]]).astype(np.float32))))


def test_a_card_gives_a_reason_for_a_flaw_that_the_moment_alone_does_not_show(tmp_path):
    with reviewed(tmp_path, np.random.default_rng(0).normal(0, 400, LATER)) as review:
        status = review.views_at(35)["emg"].last.statuses[0]
    assert status.state == State.POOR_SIGNAL and flaw_words(status)


def test_a_flat_signal_is_not_blamed_on_noise(tmp_path):
    with reviewed(tmp_path, np.zeros(LATER)) as review:
        assert review.overview().signal.muscles[0].faults == ["30 s of flat signal, as when a lead loses contact"]


def test_nothing_but_hum_is_not_passed_off_as_too_little_work(tmp_path):
    hum = 3000 * np.sin(2 * np.pi * 50 * np.arange(LATER) / RATE) + np.random.default_rng(0).normal(0, 3, LATER)
    with reviewed(tmp_path, hum) as review:
        (summary,) = summarise(review.analysis)
    assert summary.detail == "The signal was too poor for most of the time."


def test_eight_knocked_seconds_in_forty_are_not_most_of_the_time(tmp_path):
    signal = np.random.default_rng(0).normal(0, 3, LATER)
    for at_s in range(4, 28, 3):
        signal[at_s * RATE + 300 :][:RATE] += 2000 * np.exp(-np.arange(RATE) / (0.03 * RATE))
    with reviewed(tmp_path, signal) as review:
        (summary,) = summarise(review.analysis)
    assert summary.detail == "The signal was too poor in much of the work."


@pytest.mark.parametrize(("seconds", "shown"), [(15, False), (90, True)])
def test_review_and_the_report_give_a_change_of_frequency_only_for_work_that_was_judged(tmp_path, seconds, shown):
    path = session_of(tmp_path / "a.h5", work((100, seconds)).astype(np.float32))
    with closing(Review(path)) as review:
        assert np.isfinite(summarise(review.analysis)[0].mdf_change_percent)
        figures = {words: figure for figure, words in review.overview().muscles[0].figures}
        tables = [block for block in session_document(review.analysis, path).blocks if isinstance(block, Table)]
    assert (figures.get("change of frequency", "–") != "–") == shown
    assert any("Change of MDF" in table.headings for table in tables if "Fatigue" in table.headings) == shown
