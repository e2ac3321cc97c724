import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from dsp.conditioning.filters import CausalFilter, mains_lines
from dsp.kernels.periodogram import Periodogram
from dsp.layout import MuscleLayout
from tests.signals import (
    RATE,
    emg,
    frequencies,
    grid,
    pairs,
    pipeline_for,
    run,
    scipy_filtered,
    scipy_mnf_and_mdf,
    tone,
)


@pytest.mark.parametrize("rate", [1000, 1259.259, 2048, 10240])
@pytest.mark.parametrize("block", [1_000_000, 64, 777])
def test_map_and_frequencies_match_scipy_on_the_whole_signal(rate, block):
    samples = emg(4.7, 12, rate=rate) * np.linspace(1, 1.5, 12) + 3000
    pipeline = run(samples, [grid(4, 3)], rate, block)
    differential = np.diff(scipy_filtered(samples, rate).reshape(-1, 4, 3), axis=1)
    rms_map = pipeline.wiring.as_map(0, pipeline.totals.pixel_rms())
    np.testing.assert_allclose(rms_map, np.sqrt((differential**2).mean(axis=0)), rtol=1e-5)
    expected = scipy_mnf_and_mdf(differential.reshape(-1, 9), rate)
    np.testing.assert_allclose(np.ravel(frequencies(pipeline)), expected, rtol=1e-5)


@pytest.mark.parametrize("montage, order", [("monopolar", 0), ("single", 1), ("double", 2)])
@pytest.mark.parametrize("along_rows", [False, True])
def test_montages_are_differences_along_the_fibres(montage, order, along_rows):
    samples = emg(2, 22)
    pipeline = run(samples, [*pairs(1), grid(5, 4, montage, 1, fibres_along_rows=along_rows), *pairs(1, 21)])
    filtered = scipy_filtered(samples)
    expected = np.diff(filtered[:, 1:21].reshape(-1, 5, 4), order, axis=2 if along_rows else 1)
    rms = pipeline.totals.pixel_rms()
    np.testing.assert_allclose(pipeline.wiring.as_map(1, rms), np.sqrt((expected**2).mean(axis=0)), rtol=1e-5)
    np.testing.assert_allclose(rms[[0, -1]], np.sqrt((filtered[:, [0, 21]] ** 2).mean(axis=0)), rtol=1e-5)


def test_no_differential_touches_a_missing_corner_or_crosses_a_seam():
    columns = np.arange(12).reshape(6, 2) - 1
    pipeline = run(emg(1, 11), [MuscleLayout("grid", columns, "single", seams=(3,))])
    absent = np.isnan(pipeline.wiring.as_map(0, pipeline.totals.pixel_rms()))
    assert np.argwhere(absent).tolist() == [[0, 0], [2, 0], [2, 1]]


def test_band_pass_and_notches_match_scipy():
    samples = emg(2, 5).astype(np.float32, order="C")
    ours, out = CausalFilter(RATE, (20, 450), mains_lines(50, (20, 450)), 5), np.empty_like(samples)
    for start in range(0, len(samples), 100):
        ours.apply(samples[start : start + 100], out[start : start + 100])
    expected = signal.sosfilt(signal.butter(2, (20, 450), "bandpass", fs=RATE, output="sos"), samples, axis=0)
    for hz in range(50, 451, 50):
        expected = signal.lfilter(*signal.iirnotch(hz, hz / 1.5, RATE), expected, axis=0)
    np.testing.assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize("band_hz", [(20, 450), (5, 450), (200, 400)])
@pytest.mark.parametrize("rate_hz", [1000, 2048, 10240])
def test_the_band_pass_loses_no_precision_to_a_high_rate_hum_drift_or_a_step(rate_hz, band_hz):
    times_s = np.arange(4 * rate_hz) / rate_hz
    added = [0 * times_s, 1e4 * np.sin(2 * np.pi * 50 * times_s), 1e5 * np.sin(times_s), 1e5 * (times_s > 1)]
    samples = (np.column_stack(added) + np.random.default_rng(1).normal(0, 5, (len(times_s), 1))).astype(np.float32)
    out = np.empty_like(samples)
    CausalFilter(rate_hz, band_hz, np.empty(0), 4).apply(samples, out)
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    expected = signal.sosfilt(sections, samples.astype(float), axis=0)
    assert ((out - expected).std(axis=0) < 1e-5 * expected.std(axis=0)).all()


def test_a_settled_filter_goes_on_as_if_its_offset_and_hum_had_always_been():
    samples = (5000 + tone(6, 50, 1000)).astype(np.float32)
    expected = signal.sosfilt(signal.butter(2, (20, 450), "bandpass", fs=RATE, output="sos"), samples, axis=0)
    ours, last, out = CausalFilter(RATE, (20, 450), np.empty(0), 1), samples[-RATE:], np.empty_like(samples[-RATE:])
    ours.settle_on(last, np.array([50.0]))
    ours.apply(last, out)
    np.testing.assert_allclose(out, expected[-RATE:], atol=0.01)


@pytest.mark.parametrize("length", [8, 128, 256, 512, 1000, 1024, 2048, 4096])
def test_periodogram_matches_scipy(length):
    samples = np.random.default_rng(length).normal(size=(length, 64)).astype(np.float32)
    periodogram = Periodogram(length, length, 0.45 * length)
    power = np.zeros((len(periodogram.frequencies_hz), 64), np.float32)
    periodogram.add(samples, power)
    expected = signal.periodogram(samples, length, "hann", detrend=False, axis=0)[1]
    np.testing.assert_allclose(power[1:], expected[1 : len(power)], rtol=1e-3, atol=1e-7)


def _eventful(sizes):
    samples = emg(7.3, 13) * (1 + np.sin(np.arange(round(7.3 * RATE)) / 130))[:, None]
    samples[3 * RATE :] += tone(4.3, 60, 200)
    samples[2 * RATE :, 4] = 0
    samples[5000:5003, 12] = np.nan
    pipeline = pipeline_for([grid(4, 3, spacing_mm=10), *pairs(1, 12)], 13)
    gaps, at, sizes = {3000: 7, 9000: 700}, 0, iter(sizes)
    while at < len(samples):
        stop = min(at + next(sizes, 5000), *(gap for gap in (*gaps, len(samples)) if gap > at))
        pipeline.push(samples[at:stop], gaps.get(at, 0))
        at = stop
    pipeline.finish()
    return (
        pipeline.history.series.table,
        pipeline.totals.pixel_rms(),
        frequencies(pipeline),
        pipeline.bursts.result(1).count,
    )


@settings(max_examples=15)
@given(st.lists(st.integers(1, 3000), max_size=40))
def test_no_result_depends_on_block_size(sizes):
    for ours, whole in zip(_eventful(sizes), _eventful([]), strict=True):
        np.testing.assert_array_equal(ours, whole)


def test_a_sine_keeps_its_size_and_frequency():
    pipeline = run(tone(5, 95, 100))
    assert pipeline.totals.pixel_rms() == pytest.approx(100, rel=0.002)
    assert np.ravel(frequencies(pipeline)) == pytest.approx(95, abs=0.05)
    assert pipeline.epoch_builder.conditioner.mains_hz is None
    assert not pipeline.totals.usual_conditions().any()


@pytest.mark.parametrize("hz", [50, 60, 49.9, 60.15])
def test_strong_mains_is_found_and_gone_from_the_first_second(hz):
    clean = emg(10, rms=10)
    pipeline = run(clean + tone(10, hz, 500) + tone(10, 3 * hz, 60) + 20_000)
    assert pipeline.epoch_builder.conditioner.mains_hz == pytest.approx(hz, abs=0.02)
    assert pipeline.history.series["rms"][:, 0] == pytest.approx(run(clean).history.series["rms"][:, 0], rel=0.15)
    assert np.ravel(frequencies(pipeline)) == pytest.approx(np.ravel(frequencies(run(clean))), rel=0.025)


def test_notches_do_not_bias_the_frequencies():
    clean = emg(60)
    assert np.ravel(frequencies(run(clean, mains=50))) == pytest.approx(np.ravel(frequencies(run(clean))), rel=0.006)


def test_mains_is_not_found_where_there_is_none():
    assert run(np.rint(tone(20, 90, 500, 1000)), rate=1000).epoch_builder.conditioner.mains_hz is None
    assert run(emg(120, 16, rate=1000), rate=1000).epoch_builder.conditioner.mains_hz is None


def test_a_short_gap_is_bridged_and_a_long_one_stays_out_of_the_trends():
    samples, pipeline = emg(6), pipeline_for(pairs(1), 1)
    pipeline.push(samples[:3000])
    pipeline.push(samples[3010:7000], lost_before=10)
    pipeline.push(samples[9000:] + 5000, lost_before=2000)
    series = pipeline.history.series
    assert series.end_s.tolist() == [1, 2, 3, 4, 5, 6]
    assert np.isnan(series["rms"][:, 0]).tolist() == [False, False, False, True, True, False]
    np.testing.assert_allclose(series["rms"][[1, 5]], run(samples).history.series["rms"][[1, 5]], rtol=0.02)


@pytest.mark.parametrize("garbage", [np.nan, np.inf, -np.inf, 1e300])
def test_garbage_neither_poisons_a_filter_nor_touches_other_muscles(garbage):
    samples = emg(5, 2)
    expected = run(samples, mains=50).history.series["rms"]
    samples[0, 0] = samples[2100:2400, 0] = garbage
    rms = run(samples, mains=50).history.series["rms"]
    assert np.isnan(rms[1, 0])
    np.testing.assert_allclose(rms[[0, 3, 4]], expected[[0, 3, 4]], rtol=0.02)
    np.testing.assert_array_equal(rms[:, 1], expected[:, 1])


def test_an_envelope_gets_its_amplitude_and_no_frequency():
    envelope = MuscleLayout("envelope", np.array([[0]]), envelope=True)
    pipeline = run(np.full((500, 1), 300.0) + np.arange(500)[:, None] % 2, [envelope], rate=100)
    assert pipeline.totals.pixel_rms() == pytest.approx(np.sqrt((300**2 + 301**2) / 2))
    assert np.isnan(pipeline.history.series["mnf_hz"]).all()


@pytest.mark.parametrize("by_trigger", [False, True])
def test_down_bows_and_up_bows_are_mapped_apart(by_trigger):
    steps = np.arange(8 * RATE) - (700 if by_trigger else RATE)
    level = np.where(steps < 0, 10, np.where(steps // RATE % 2, 2, 1))[:, None]
    samples = np.column_stack([tone(8, 95, 30) * level, (steps >= 0) & (steps % RATE < 20)])
    pipeline = pipeline_for(pairs(1), 2, trigger=1 if by_trigger else None)
    pipeline.bows.follow_metronome(1.0, None if by_trigger else 60)
    pipeline.push(samples)
    assert pipeline.bows.rms().ravel() == pytest.approx([30, 60], rel=0.04)
