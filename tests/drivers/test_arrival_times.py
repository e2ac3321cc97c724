"""What the computer's clock tells of a stream: its true rate, and its silences."""

import numpy as np
import pytest

from drivers.source import Block
from drivers.timing.pauses import PauseJudge
from drivers.timing.rate_meter import RateMeter
from tests.drivers.wires import gaps_of, rows_of


def metered(true_hz, stall=range(0)):
    meter, notices, owed = RateMeter(1000), set(), 0
    for n, late_s in enumerate(np.random.default_rng(0).uniform(0, 0.015, 3000)):
        owed += true_hz // 50
        if n not in stall:
            meter.add(owed, n / 50 + late_s)
            notices.add(meter.notice)
            owed = 0
    return meter.measured_hz, notices - {""}


@pytest.mark.parametrize("stall", [range(0), range(1, 30), range(20, 60), range(500, 700)])
def test_a_true_rate_raises_no_notice_through_stalls(stall):
    assert metered(1000, stall) == (pytest.approx(1000, rel=0.002), set())


@pytest.mark.parametrize("true_hz", [350, 950, 2000])
def test_a_wrong_rate_gets_one_steady_notice(true_hz):
    measured_hz, [notice] = metered(true_hz)
    assert measured_hz == pytest.approx(true_hz, rel=0.002)
    assert ("too low" in notice) == (true_hz < 500)


@pytest.mark.parametrize(("backlog", "gaps"), [(0, [(1000, 2000)]), (500, [(1000, 1500)]), (2000, [])])
def test_a_silence_is_a_gap_unless_the_link_makes_up_for_it(backlog, gaps):
    counts = [100] * 10 + [0] * 20 + [100, 100 + backlog] + [100] * 8
    judge, blocks = PauseJudge(), []
    for n, count in enumerate(counts):
        blocks += judge.feed([Block(np.zeros((count, 1)))] if count else [], n / 10, 1000)
    assert (gaps_of(blocks), len(rows_of(blocks))) == (gaps, sum(counts))
