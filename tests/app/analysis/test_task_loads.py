"""What is said of each task, and of a pair of muscles in it, when the signal does not bear the figures out."""

import numpy as np
import pytest

from app.analysis.inputs import analyse_input
from app.events import TaskEvent
from app.report.document import Text
from app.report.exhibits.co_contraction import co_contraction_exhibit
from app.report.exhibits.tasks import tasks_exhibit
from app.report.session import session_document
from tests.app.analysis.shifts import RATE, session_of, work

MUSCLES = [{"name": name, "channels": n, "reference_rms": 1000} for n, name in enumerate(("neck", "arm"), 1)]


def analysed(folder, samples, **starts_s):
    events = [TaskEvent(time_s=time_s, name=name) for name, time_s in starts_s.items()]
    return analyse_input(session_of(folder / "a.h5", samples, events, muscles=MUSCLES, pairs=[("neck", "arm")]))


@pytest.mark.parametrize(("work_s", "stir"), [(8.2, []), (7.8, [(12, 2), (0, 2)])], ids=["work runs over", "a stir"])
def test_the_noise_of_a_break_is_no_co_contraction(tmp_path, work_s, stir):
    both = np.hstack([work((rms, work_s), (0, 20), *stir, seed=rms) for rms in (300, 100)])
    lifting, pause = (task.co_contraction[0] for task in analysed(tmp_path, both, lifting=0, pause=8.1).results.tasks)
    assert lifting.falconer_winter_percent == pytest.approx(50, abs=3)
    assert np.isnan([pause.falconer_winter_percent, pause.rudolph_index]).all()
    assert "rested" in pause.reason


def gated(folder, pause_s):
    """Typing, then lifts whose pauses are exactly zero."""
    samples = np.hstack([work((40, 6), (300, 24), seed=seed) for seed in (0, 1)])
    for start in range(8 * RATE, len(samples), 6 * RATE):
        samples[start : start + pause_s * RATE] = 0
    return analysed(folder, samples, typing=0, lifting=6)


def test_a_doubt_about_one_task_is_shown_with_its_figures(tmp_path):
    found = gated(tmp_path, 1)
    doubt = "The load in “lifting” is doubtful: if the seconds that stood still"
    assert doubt in tasks_exhibit(found.analysis.muscles[0]).lead
    assert "The load of arm is doubtful" in co_contraction_exhibit(*found.analysis.muscles).lead
    assert any(
        doubt in block.text for block in session_document(found.analysis, found.path).blocks if isinstance(block, Text)
    )


def test_a_load_that_is_withheld_gives_no_co_contraction_and_says_why(tmp_path):
    found = gated(tmp_path, 4)
    assert "The load in “lifting” cannot be told" in tasks_exhibit(found.analysis.muscles[0]).lead
    assert "noise gate" in found.results.tasks[1].co_contraction[0].reason


def test_the_table_of_tasks_gives_the_gaps(tmp_path):
    both = np.hstack([work((0, 3), (40, 3), *[(300, 2), (0, 1), (300, 2)] * 3)] * 2)
    table = tasks_exhibit(analysed(tmp_path, both, typing=0, lifting=6).analysis.muscles[0]).table
    assert [row[table.headings.index("Gaps per min")] for row in table.rows] == ["0.0", "12.0"]


# The live cap on rest settles the first pair of levels. The second lies under it.
@pytest.mark.parametrize("light_uv", [(40, 20), (16, 8)])
def test_light_work_before_the_first_pause_is_not_called_noise(tmp_path, light_uv):
    both = np.hstack([work((rms, 10), *[(300, 2), (0, 1), (300, 2)] * 4, seed=rms) for rms in light_uv])
    results = analysed(tmp_path, both, typing=0, lifting=10).results
    whole, typing = results.muscles[0].exposure, results.tasks[0]
    assert (whole.gaps_per_min, typing.muscles[0].exposure.rest_percent) == pytest.approx((8, 0))
    assert typing.co_contraction[0].falconer_winter_percent == pytest.approx(200 * 20 / 60, abs=3)
