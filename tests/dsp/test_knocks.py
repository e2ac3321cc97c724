from dataclasses import replace

import numpy as np
import pytest

from drivers.files import open_recording
from dsp.epoch_builder import MOST_BLANK_EPOCHS
from tests.dsp.real_hold import GRID, SECONDS, TIMES, hold, pair
from tests.signals import RATE, emg, frequencies, grid, pairs, pipeline_for, run, tone

SHAPES = {
    "decay": lambda since: np.exp(-since / 0.03),
    "step": lambda since: -np.ones_like(since),
    "tap": lambda since: np.exp(-since / 0.008),
    "ring": lambda since: np.exp(-since / 0.03) * np.sin(2 * np.pi * 15 * since),
    "press": lambda since: since < 0.05,
}


def knock(at_s, shape="decay", uv=2000):
    return (uv * (at_s <= TIMES) * SHAPES[shape](np.maximum(TIMES - at_s, 0)))[:, None]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("in_microvolts", [True, False])
def test_a_knock_is_left_out_and_counted_wherever_it_falls(recordings, shape, in_microvolts):
    clean, times_s = pair(recordings, 10), [0.4, 9.0, 9.25, 9.5, 9.96, 9.995]
    samples = np.hstack([clean, *(clean + knock(at_s, shape) for at_s in times_s)])
    pipeline = run(samples, [replace(one, in_microvolts=in_microvolts) for one in pairs(7)])
    assert pipeline.totals.knocked_s[0] == 0 and set(pipeline.totals.knocked_s[1:]) <= {1, 2}
    assert pipeline.totals.knocked_s[3] == 1
    assert pipeline.totals.pixel_rms() == pytest.approx(10, rel=0.02)
    assert frequencies(pipeline)[1] == pytest.approx(frequencies(pipeline)[1][0], rel=0.02)


def test_knocks_in_every_second_and_a_swaying_cable_are_left_out(recordings):
    clean = pair(recordings, 20)
    footfalls = sum(knock(second + 0.1 + second * 0.37 % 0.7, uv=1500 + 900 * (second % 3)) for second in range(4, 14))
    sway = tone(SECONDS, 4, 1500) * (np.sin(np.pi * np.clip((TIMES - 4) / 10, 0, 1)) ** 0.5)[:, None]
    pipeline = run(np.hstack([clean + footfalls, clean + sway]))
    assert pipeline.totals.knocked_s == pytest.approx(10, abs=1)
    assert pipeline.totals.pixel_rms() == pytest.approx(20, rel=0.05)


def test_a_knock_on_a_whole_grid(recordings):
    sound = run(hold(recordings), [GRID])
    knocked = run(hold(recordings) + knock(5.3) * np.random.default_rng(0).normal(1, 0.6, 64), [GRID])
    assert (sound.totals.knocked_s, knocked.totals.knocked_s) == (0, 1)
    assert knocked.totals.pixel_rms() == pytest.approx(sound.totals.pixel_rms(), rel=0.02, nan_ok=True)


@pytest.mark.parametrize(
    "name",
    [
        "fatigue/emg_fatigue.h5",
        "steady/emg_bursts.h5",
        "steady/emg_1000_hz_16_bits_solo.h5",
        "steady/emg_1000_hz_8_16_bits.h5",
        "steady/biosppy_emg_1.txt",
        "formats/bts_gait.c3d",
        "biometrics/11Nmar.log",
    ],
)
def test_real_twitches_and_strides_are_not_knocks(recordings, name):
    with open_recording(recordings / name) as recording:
        stream = recording.streams[0]
        channels = {n: one for n, one in enumerate(stream.info.channels) if one.kind == "emg"}
        stored = np.vstack([block.samples for block in stream.blocks()])
    samples = stored[:, list(channels)] * [one.scale for one in channels.values()]
    muscles = [
        replace(muscle, in_microvolts=one.unit == "uV")
        for muscle, one in zip(pairs(len(channels)), channels.values(), strict=True)
    ]
    assert not run(samples, muscles, stream.info.rate_hz).totals.knocked_s.any()


@pytest.mark.parametrize("first_s, last_s", [(0, 2.5), (1.5, 3), (1.5, 3.002), (1.5, 2.99), (2.2, 2.22)])
def test_a_dropout_is_a_gap_in_that_muscle_alone(first_s, last_s):
    samples, muscles = emg(6, 10) + tone(6, 50, 100), [grid(2, 2), grid(2, 2, first=4), *pairs(2, 8)]
    expected = run(samples, muscles).history.series
    samples[round(last_s * RATE) :, 4:9] += 30_000 * np.arange(1, 6)
    samples[round(first_s * RATE) : round(last_s * RATE), 4:9] = np.nan
    pipeline = run(samples, muscles)
    touched = (np.arange(6) < last_s) & (np.arange(6) + 1 > first_s)
    rms = pipeline.history.series["rms"]
    assert (np.isnan(rms) == touched[:, None] & [False, True, True, False]).all()
    assert rms[~touched] == pytest.approx(expected["rms"][~touched], rel=0.04)
    assert not pipeline.totals.usual_conditions().any()
    assert frequencies(pipeline)[1] == pytest.approx(np.nanmean(expected["mdf_hz"]), rel=0.1)


@pytest.mark.parametrize("pieces", [1, 7])
def test_a_gap_of_a_year_makes_no_more_epochs_than_one_of_an_hour(pieces):
    builder, samples, year = pipeline_for(pairs(1), 1).epoch_builder, emg(2.5), 365 * 86400 + 17
    ends_s = [epoch.end_s for epoch, _ in builder.push(samples)]
    for part in np.diff(np.linspace(0, year * RATE, pieces + 1).astype(np.int64)).tolist():
        ends_s += [epoch.end_s for epoch, _ in builder.push(samples[:0], part)]
    after = [epoch for epoch, _ in builder.push(samples)]
    ends_s += [epoch.end_s for epoch in after]
    assert len(ends_s) == 5 + MOST_BLANK_EPOCHS + 17 and ends_s[-1] == year + 5
    assert sorted(set(np.diff(ends_s) % 60)) == [1]
    assert [bool(epoch.valid[0]) for epoch in after[-3:]] == [False, True, True]
