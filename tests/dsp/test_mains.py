import numpy as np
import pytest

from dsp.conditioning.electrodes import Condition
from dsp.conditioning.look_ahead import clean
from dsp.fatigue.status import State
from dsp.judgement import Judgement
from dsp.measures.exposure import exposure
from dsp.preview import Preview
from dsp.settings import Processing
from tests.dsp.real_hold import SECONDS, TIMES, pair
from tests.signals import RATE, emg, frequencies, pairs, pipeline_for, run, scipy_filtered, tone

MVC_UV = 1000


def with_pauses(recordings, rms):
    """1.5 s on and 0.5 s off, over 1 µV of noise."""
    noise = np.random.default_rng(0).normal(0, 1.5, (len(TIMES), 1))
    return pair(recordings, rms) * (TIMES % 2 < 1.5)[:, None] + noise


def exposure_of(pipeline):
    return exposure(100 * pipeline.history.series.tenths_rms[:, :, 0].ravel() / MVC_UV, 0.1)


def hum(rms, hz, rate=RATE, seconds=SECONDS):
    """With odd harmonics. `rms` and `hz` may change from sample to sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hz, round(seconds * rate))) / rate
    return (rms * np.sqrt(2) * (np.sin(phase) + 0.3 * np.sin(3 * phase + 1) + 0.1 * np.sin(5 * phase)))[:, None]


@pytest.mark.parametrize("mains", ["auto", 50])
def test_hum_on_one_channel_leaves_the_pauses_of_another(recordings, mains):
    worker = with_pauses(recordings, 150)
    pipeline = run(np.hstack([worker, emg(SECONDS, rms=1) + tone(SECONDS, 50, 2)]), mains=mains)
    found, alone = exposure_of(pipeline), exposure_of(run(worker, mains="off"))
    assert pipeline.epoch_builder.conditioner.mains_hz == pytest.approx(50, abs=0.02)
    assert (found.gaps_per_min, found.rest_percent) == pytest.approx((30, alone.rest_percent), abs=0.6)
    # The pauses fill a quarter of the time, but the window that holds the end of each effort is not rest.
    tenths = np.array(
        [part.std() for part in np.split(scipy_filtered(worker), np.arange(1, 10 * SECONDS) * RATE // 10)]
    )
    assert found.rest_percent == pytest.approx(100 * np.mean(tenths < 0.005 * MVC_UV), abs=0.6)
    assert found.rest_percent >= 20


@pytest.mark.parametrize(
    "rms, hz",
    [(40, 50), (40, 60), (8, 49.9), (400, 60.1), (40 + 15 * np.sin(TIMES / 3), 50 + 0.1 * np.sin(TIMES / 5))],
    ids=["50", "60", "faint", "strong", "drifting"],
)
def test_hum_that_shows_only_in_the_pauses_is_found_and_removed(recordings, rms, hz):
    pipeline = run(with_pauses(recordings, 300) + hum(rms, hz))
    found = exposure_of(pipeline)
    assert pipeline.epoch_builder.conditioner.mains_hz == pytest.approx(np.mean(hz), abs=0.11)
    assert found.level("static") == pytest.approx(0.1, abs=0.03)
    assert found.gaps_per_min == pytest.approx(30)


@pytest.mark.parametrize("options", [{"mains_method": "interpolation"}, {"zero_lag": True}])
@pytest.mark.parametrize("hum_uv", [0, 40])
def test_the_offline_filters_keep_the_pauses_too(recordings, options, hum_uv):
    samples = with_pauses(recordings, 300) + hum(hum_uv, 50.03)
    pipeline = pipeline_for(pairs(1), 1, mains=50, **options)
    pipeline.push(samples, cleaned=clean(samples, RATE, pipeline.settings, 50))
    assert exposure_of(pipeline).gaps_per_min == pytest.approx(30)
    assert exposure_of(pipeline).level("static") < 0.2


@pytest.mark.parametrize("rate", [500, 1000, 2148.148, 10240])
def test_removing_drifting_hum_costs_the_emg_under_one_percent(rate):
    wanted, times = emg(20, rate=rate), np.arange(round(20 * rate)) / rate
    humming = (
        wanted + hum(150, 49.95 + 0.004 * times, rate, 20) * (rate > 500) + tone(20, 50, 150, rate) * (rate == 500)
    )
    found, truth = run(humming, rate=rate), run(wanted, rate=rate)
    assert found.totals.pixel_rms() == pytest.approx(truth.totals.pixel_rms(), rel=0.01)
    assert np.ravel(frequencies(found)) == pytest.approx(np.ravel(frequencies(truth)), rel=0.01)


def test_hum_that_stops_is_not_subtracted_for_longer():
    wanted = emg(SECONDS, rms=10)
    found, truth = (run(one).history.series["rms"] for one in (wanted + hum(300 * (TIMES < 6.45), 50), wanted))
    assert found[7:] == pytest.approx(truth[7:], rel=0.05)


def test_bursts_and_a_stimulator_are_not_taken_for_mains():
    gates = np.repeat(np.random.default_rng(0).random((300, 24)) < 0.7, 200, axis=0)
    bursts = emg(60, 24, 200, 1000) * gates + np.random.default_rng(1).normal(0, 2, gates.shape)
    assert run(bursts, rate=1000).epoch_builder.conditioner.mains_hz is None
    since = (np.arange(10_000)[:, None] % 40 - 14) / 2
    assert (
        run(since * np.exp(-(since**2) / 2) + emg(10, 1, 0.01, 1000), rate=1000).epoch_builder.conditioner.mains_hz
        is None
    )


def test_the_live_trace_is_free_of_hum_between_epochs():
    pipeline = pipeline_for(pairs(1), 1)
    preview = Preview(pipeline.epoch_builder)
    for block in np.split((emg(SECONDS, rms=10) + hum(300, 50.07))[: 5 * RATE - 64], 5 * 32 - 1):
        pipeline.push(block)
        preview.update(len(block), 0)
    assert preview.pixel_rms() == pytest.approx(10, rel=0.15)


def test_the_first_release_called_the_causal_method_notch():
    assert Processing(mains_method="notch") == Processing()


def test_work_under_strong_hum_is_measured_though_the_hum_is_named():
    epoch = run(emg(3) + tone(3, 50, 500)).latest
    assert (epoch.conditions[0], epoch.bad_share[0]) == (Condition.MAINS, 0)
    assert run(emg(3, rms=2) + tone(3, 50, 500)).latest.bad_share[0] == 1


def test_hum_in_the_pauses_does_not_turn_light_work_into_rest(recordings):
    light = with_pauses(recordings, 50) * (TIMES > 4)[:, None] + np.random.default_rng(1).normal(0, 1, (len(TIMES), 1))
    samples = np.vstack([light, np.tile(with_pauses(recordings, 400) * (TIMES % 6 > 2)[:, None] + light / 9, (2, 1))])
    found, truth = (run(one).history.series for one in (samples + hum(60, 50, seconds=3 * SECONDS), samples))
    assert (found["judgement"][4:SECONDS] == Judgement.WORKING).all()
    assert not (found["state"] == State.POOR_SIGNAL).any()
    assert (found["judgement"] == truth["judgement"]).mean() > 0.9


def test_an_electrode_that_comes_off_and_hums_is_no_rest(recordings):
    samples = pair(recordings, 100) + hum(40, 50)
    samples[9 * RATE :] = (hum(600, 50) + emg(SECONDS, rms=3))[9 * RATE :]
    series = run(samples).history.series
    assert (series["bad_share"][11:] == 1).all()
    assert (series["judgement"][11:] == Judgement.FLAWED).all()


def test_rest_under_the_hum_that_came_with_the_work_is_rest():
    working = (np.arange(20 * RATE) < 10 * RATE)[:, None]
    noise = np.random.default_rng(1).normal(0, 3, working.shape)
    series = run(emg(20, rms=100) * working + noise + hum(300, 50, seconds=20)).history.series
    assert (series["judgement"][12:] == Judgement.REST).all()
    assert (series["state"][14:] == State.RELAXED).all()
