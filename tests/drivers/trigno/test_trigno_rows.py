"""The EMG port's rows against worked byte vectors, and dropouts under any cutting of the stream."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.source import SourceError
from drivers.trigno.rows import RowDecoder
from tests.drivers.wires import cuts, pieces


def test_the_worked_row():
    decoder = RowDecoder(["emg", "aux", "aux", "emg"], 29)
    rows = decoder.feed(bytes.fromhex("17B7D138" + "00" * 8 + "6F1283B9" + "00" * 48))
    assert (rows * 1e6).tolist() == [pytest.approx([100, 0, 0, -250])]


@pytest.mark.parametrize("value", ["B983126F", "0000C07F"], ids=["big-endian", "not a number"])
def test_what_cannot_be_emg_is_refused(value):
    with pytest.raises(SourceError, match="cannot be EMG"):
        RowDecoder(["emg"], 29).feed(bytes.fromhex(value + "00" * 60))


runs = st.lists(st.tuples(st.sampled_from([0.0, 1e-4]), st.integers(1, 12)), min_size=1, max_size=12)


@given(st.lists(runs, min_size=3, max_size=3), cuts, st.integers(1, 9))
def test_only_a_frame_of_zeros_is_missing_however_the_bytes_are_cut(columns, sizes, stretch):
    sent = np.zeros((70, 16), "<f4")
    for n, column in enumerate(columns):
        sent[:, n] = np.resize([value for value, length in column for _ in range(length)], 70)
    expected = sent[:, :3].copy()
    for n in range(2):
        grouped = [list(run) for _, run in groupby(sent[:, n])]
        expected[:, n] = [np.nan if value == 0 and len(run) >= 7 else value for run in grouped for value in run]
    decoder = RowDecoder(["emg", "envelope", "aux"], 7)
    parts = [decoder.feed(piece) for piece in pieces(sent.tobytes(), [size * stretch for size in sizes])]
    assert sum(map(len, parts)) > 70 - 7
    np.testing.assert_array_equal(np.vstack([*parts, decoder.flush()]), expected)
