import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.ring import Ring
from drivers.source import Block, Marker

WRITE = st.tuples(st.just("write"), st.integers(1, 40), st.sampled_from([0, 0, 0, 1, 7]))
READ = st.tuples(st.just("read"), st.integers(1, 40), st.integers(0, 1))


@settings(max_examples=200)
@given(st.lists(WRITE | READ, max_size=60))
def test_each_reader_gets_every_sample_at_its_true_time_or_is_told_that_it_is_lost(actions):
    ring, step = Ring(32, 2, np.dtype(np.int64)), 0
    cursors, clocks, got = [ring.cursor(0, 1), ring.cursor(0, 1)], [0, 0], [0, 0]
    for action, count, extra in [*actions, *[("read", 40, n % 2) for n in range(80)]]:
        if action == "write":
            step += extra + count
            ring.write(Block(np.repeat(np.arange(step - count, step)[:, None], 2, axis=1), extra))
        elif block := cursors[extra].read(count):
            clocks[extra] += block.lost_before + len(block.samples)
            got[extra] += len(block.samples)
            assert block.samples[:, 1].tolist() == list(range(clocks[extra] - len(block.samples), clocks[extra]))
    assert clocks == [step, step]
    assert [count + cursor.overrun for count, cursor in zip(got, cursors, strict=True)] == [ring.stored] * 2


def test_what_was_read_is_a_copy():
    ring = Ring(4, 1, np.dtype(np.int16))
    cursor = ring.cursor(0, 1)
    ring.write(Block(np.full((4, 1), 1)))
    first = cursor.read(4)
    ring.write(Block(np.full((4, 1), 2)))
    assert first.samples.ravel().tolist() == [1] * 4


def test_markers_and_estimated_gaps_reach_the_reader_once():
    ring = Ring(100, 1, np.dtype(np.int16))
    cursor = ring.cursor(0, rate_hz=10)
    ring.write(Block(np.zeros((10, 1))))
    ring.write(Block(np.zeros((10, 1)), markers=(Marker(0.25, "go"),)))
    ring.write(Block(np.zeros((10, 1)), 5, loss_estimated=True))
    blocks = [cursor.read(15), cursor.read(15), cursor.read(5), cursor.read(5)]
    assert [block.markers for block in blocks] == [(Marker(1.25, "go"),), (), (), ()]
    assert [(block.lost_before, block.loss_estimated) for block in blocks] == [
        (0, False),
        (0, False),
        (5, True),
        (0, False),
    ]
