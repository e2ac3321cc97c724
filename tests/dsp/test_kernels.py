import importlib
import os
import sys
from itertools import pairwise

import numba
import numpy as np
import pytest
from numba.extending import overload
from scipy import signal

from dsp import compiling
from dsp.conditioning.grid_pairs import pairs_of
from dsp.conditioning.grids import Grids
from dsp.conditioning.heartbeat_search import fill_signals, slow_band
from dsp.conditioning.hum_waves import fit_pieces, take_off_pieces, wave_tables, waves
from dsp.conditioning.inspection import Inspector
from dsp.conditioning.montage import Differential
from dsp.kernels.columns import columns_as_rows
from dsp.kernels.medians import median
from dsp.kernels.periodogram import Periodogram
from dsp.kernels.products import RunSums, multiply_add
from dsp.kernels.vectors import TILE, padded
from dsp.layout import MuscleLayout, Wiring
from dsp.measures.spectra import mean_and_median

KERNEL = """
from dsp.kernels.compiler import kernel
from constants_of_a_kernel import FACTOR

@kernel
def scaled(value):
    return FACTOR * value + {term}
"""


def test_a_cached_kernel_follows_its_source_and_constants_whatever_the_files_dates(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def installed(factor, term):
        sources = {"constants_of_a_kernel": f"FACTOR = {factor}", "cached_kernel": KERNEL.format(term=term)}
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            os.utime(tmp_path / f"{name}.py", (0, 0))
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        scaled = importlib.import_module("cached_kernel").scaled
        return scaled(10), bool(scaled.stats.cache_hits)

    assert installed(2, 1) == (21, False)
    assert installed(2, 1) == (21, True)
    assert installed(3, 1) == (31, False)
    assert installed(3, 2) == (32, False)


def test_compiling_is_announced_while_it_lasts():
    seen = []

    def asked():
        pass

    overload(asked)(lambda: seen.append(compiling.is_going_on()) or (lambda: None))
    numba.njit(lambda: asked())()
    assert seen[0]
    assert not compiling.is_going_on()


@pytest.mark.parametrize("rows", [1, 5, 6, 7, 205])
def test_the_product_is_numpys(rows):
    shapes = (rows, 18), (18, padded(40)), (rows, padded(40))
    left, right, out = (np.random.default_rng(rows).normal(size=shape).astype(np.float32) for shape in shapes)
    expected = out + left @ right
    multiply_add(left, right, out)
    np.testing.assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize("shortest", [9, 15, 16, 100, 204, 207])
def test_the_hum_of_each_piece_is_its_least_squares_fit(shortest):
    cuts, tables = np.array([0, shortest, 2 * shortest + 1]), wave_tables(shortest, 0.11, 3)
    samples = np.random.default_rng(shortest).normal(size=(cuts[-1], padded(40))).astype(np.float32)
    fits, cleaned = np.zeros((2, 6, padded(40)), np.float32), samples.copy()
    by_tile = np.ones((padded(40) // TILE, 6, TILE), np.float32)
    left_over = fit_pieces(samples, cuts, tables, fits, by_tile)
    take_off_pieces(cleaned, cuts, tables, fits, by_tile)
    for n, rows in enumerate([slice(shortest), slice(shortest, None)]):
        shapes = waves(shortest + n, 0.11, 3).T
        amplitudes, squares = np.linalg.lstsq(shapes, samples[rows])[:2]
        np.testing.assert_allclose(fits[n], amplitudes, atol=1e-4)
        np.testing.assert_allclose(left_over[n], squares, atol=1e-3)
        np.testing.assert_allclose(cleaned[rows], samples[rows] - shapes @ amplitudes, atol=1e-4)


def test_the_slow_band_is_scipys_across_epochs():
    electrodes = np.random.default_rng(0).normal(size=(2, 500, 3)).astype(np.float32)
    electrodes[0, 7, 1] = np.nan
    expected = signal.sosfilt(slow_band(1000), np.nan_to_num(np.vstack(electrodes)).T)
    signals, state = np.empty((2, 3, 2, 500)), np.zeros((3, 2))
    signals[:, 2, 0] = electrodes[:, :, 2]
    for epoch, out in zip(electrodes, signals, strict=True):
        fill_signals(epoch, np.array([0, 1, -1]), slow_band(1000), state, out)
    np.testing.assert_allclose(np.hstack(signals[:, :, 1]), expected, atol=1e-12)


@pytest.mark.parametrize("count", [1, 2, 7, 10])
def test_the_median_is_numpys(count):
    values = np.random.default_rng(count).normal(size=(3, count))
    np.testing.assert_array_equal(median(values), np.median(values, axis=1))


@pytest.mark.parametrize("length", [4, 12, 16, 64, 448, 1000, 1001, 2048, 5120, 10240])
def test_a_periodogram_of_two_halves_is_scipys_of_the_whole(length):
    samples = np.random.default_rng(length).normal(size=(length, padded(40))).astype(np.float32)
    periodogram = Periodogram(length, length, 0.45 * length)
    power = np.zeros((len(periodogram.frequencies_hz), padded(40)), np.float32)
    periodogram.add_joined(samples[: length // 2].copy(), samples[length // 2 :].copy(), power)
    expected = signal.periodogram(samples, length, "hann", detrend=False, axis=0)[1]
    np.testing.assert_allclose(power[1:], expected[1 : len(power)], rtol=1e-3, atol=1e-6)
    with pytest.raises(ValueError, match="do not fit"):
        periodogram.add_joined(samples[:1], samples[1:], power)


@pytest.mark.parametrize("length", [64, 1000, 2048])
def test_two_overlapping_periodograms_are_welchs(length):
    samples = np.random.default_rng(length).normal(size=(3 * length // 2, padded(40))).astype(np.float32)
    periodogram = Periodogram(length, length, 0.45 * length)
    power = np.zeros((len(periodogram.frequencies_hz), padded(40)), np.float32)
    periodogram.add_overlapping(np.split(samples, 3), power)
    expected = signal.welch(samples, length, "hann", length, detrend=False, axis=0)[1]
    np.testing.assert_allclose(power[1:] / 2, expected[1 : len(power)], rtol=1e-3, atol=1e-6)
    stale = np.full_like(power, np.nan)
    periodogram.add_overlapping(np.split(samples, 3), stale, afresh=True)
    np.testing.assert_array_equal(stale, power)


def test_sums_over_runs_are_numpys_and_keep_a_nan_to_its_own():
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(37, 90)), random.normal(size=88)
    values[5, 0] = np.nan
    runs = [(0, 0, 1), (1, 1, 36), (2, 40, 40), (1, 56, 88)]
    expected = np.zeros((3, 37))
    for n, start, stop in runs:
        expected[n] += values[:, start:stop] @ weights[start:stop]
    np.testing.assert_allclose(RunSums(weights, runs, 3).of(values), expected, atol=1e-5)
    with pytest.raises(ValueError, match="lack"):
        RunSums(weights, runs, 3).of(values[:, :80])


@pytest.mark.parametrize("cuts", [[], [1, 2, 3], [7, 50, 51, 190]])
def test_clipping_is_three_in_a_row_at_an_extreme_however_the_rows_come(cuts):
    raw = np.random.default_rng(0).normal(size=(200, padded(5))).astype(np.float32)
    raw[49:52, 0] = 9  # one run
    raw[:4, 1], raw[197:, 1] = -9, 9  # runs at both ends, and both extremes
    raw[[10, 20, 30, 40, 41], 2] = 9  # an extreme that comes often, but is not held
    raw[60:70, 3] = 0  # held, but at no extreme
    raw[:, 4] = 3
    inspector = Inspector(raw, raw.copy())
    for start, stop in pairwise([0, *cuts, 200]):
        inspector.follow(start, stop)
    flat, clipped = inspector.flat_and_clipped(200)
    np.testing.assert_allclose(clipped[:5], [2 / 200, 6 / 200, 0, 0, 0])
    assert flat[:5].tolist() == [False, False, False, False, True]


@pytest.mark.parametrize("count", [3, 4, 50, 101])
def test_every_run_at_an_extreme_is_counted_wherever_it_lies(count):
    raw = np.random.default_rng(count).normal(size=(count, TILE)).astype(np.float32)
    for channel in range(TILE):
        raw[max(0, count - 4 - channel) :][: 3 + channel % 4, channel] = 9 * (-1) ** channel
    inspector = Inspector(raw, raw)
    inspector.follow(0, count)
    flat, clipped = inspector.flat_and_clipped(count)
    ends = (abs(raw[2:]) == 9) & (raw[2:] == raw[1:-1]) & (raw[2:] == raw[:-2])
    expected = np.where(flat, 0, np.minimum(1, 2 * ends.sum(axis=0) / count))
    few_levels = np.array([len(set(column)) < 12 for column in raw.T])
    np.testing.assert_allclose(clipped, np.where(few_levels & (expected < 1), 0, expected))


def test_picked_columns_are_numpys():
    samples, columns = np.random.default_rng(0).normal(size=(37, 16)).astype(np.float32), np.array([9, 0, 3])
    for part in (samples, samples[:, :10], samples[:0]):
        np.testing.assert_array_equal(columns_as_rows(part, columns), part[:, columns].T)


@pytest.mark.parametrize("shape", [(5, 3), (4, 1), (1, 4)])
def test_the_power_of_a_grids_pairs_is_numpys(shape):
    grid = np.random.default_rng(0).normal(size=(100, *shape)).astype(np.float32)
    wiring = Wiring([MuscleLayout("", np.arange(grid[0].size).reshape(shape))])
    down, across = pairs_of(grid.reshape(100, -1), Grids(wiring)).power.reshape(2, *shape)
    np.testing.assert_allclose(down[:-1], (np.diff(grid, axis=1) ** 2).mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(across[:, :-1], (np.diff(grid, axis=2) ** 2).mean(axis=0), rtol=1e-5)


def test_no_step_leads_from_one_grid_into_another():
    shapes, steps = [(2, 3), (1, 1), (3, 1), (1, 2)], [(down - 2, across - 2) for down, across in np.ndindex(5, 5)]
    grids = Grids(Wiring([MuscleLayout("", np.zeros(shape, int)) for shape in shapes]))
    places = [(n, *place) for n, shape in enumerate(shapes) for place in np.ndindex(shape)]
    numbers = {place: number for number, place in enumerate(places) if place[0] != 1}
    expected = [[numbers.get((n, row + down, col + across), -1) for down, across in steps] for n, row, col in places]
    assert grids.at(steps).tolist() == expected


def test_mean_and_median_frequency_of_spectra_worked_by_hand():
    power = np.array([[1, 1, 1, 1], [0, 3, 0, 1], [0, 0, 0, 0], [1, np.nan, 1, 1]])
    mnf_hz, mdf_hz = mean_and_median(np.array([10, 20, 30, 40]), power)
    np.testing.assert_allclose(mnf_hz, [25, 25, np.nan, np.nan])
    np.testing.assert_allclose(mdf_hz, [25, 15 + 10 * 2 / 3, np.nan, np.nan])


@pytest.mark.parametrize("shape", [(3, 1), (4, 2), (13, 5), (16, 8)])
def test_differentials_and_their_sums_are_numpys_at_any_width(shape):
    count, montages = shape[0] * shape[1], ["double", "monopolar", "single"]
    wiring = Wiring([MuscleLayout("", np.arange(count).reshape(shape) + n * count, m) for n, m in enumerate(montages)])
    electrodes = np.random.default_rng(count).normal(size=(100, 3 * count)).astype(np.float32)
    out, edges = np.zeros((100, wiring.pixels), np.float32), np.array([0, 7, 7, 100])
    squares, magnitude = Differential(wiring).apply(electrodes, edges, out)
    grids = electrodes.reshape(100, 3, *shape)
    expected = np.hstack([np.diff(grids[:, n], order, axis=1).reshape(100, -1) for n, order in enumerate([2, 0, 1])])
    np.testing.assert_allclose(out, expected, atol=1e-5)
    np.testing.assert_allclose(squares, [(part**2).sum(axis=0) for part in np.split(expected, [7, 7])], rtol=1e-4)
    np.testing.assert_allclose(magnitude, np.abs(expected).sum(axis=0), rtol=1e-4)
