import numpy as np
import pytest
from scipy import signal

from drivers.simulator.heart import heartbeat
from dsp.fatigue.status import CannotJudge, State
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.settings import Processing
from tests.dsp.work import RATE_HZ, Watched, course, emg

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WEAK = 8 * emg(0.7, seconds=40)
TIMES_S = np.arange(len(WEAK)) / RATE_HZ


def whole_recording(pipeline):
    reader = pipeline.epoch_builder.reader
    return pipeline.totals.pixel_rms(), reader.mnf_and_mdf(pipeline.totals.spectra(reader))[1]


def assert_found_and_removed(ecgs):
    watched = Watched(1 + len(ecgs)).push(WEAK, *(WEAK + ecg for ecg in ecgs))
    (rms, mdf_hz), series = whole_recording(watched.pipeline), watched.pipeline.history.series
    assert rms[1:] == pytest.approx(rms[0], rel=0.08)
    assert mdf_hz[1:] == pytest.approx(mdf_hz[0], rel=0.04)
    assert np.nanmean(series["mdf_hz"], axis=0) == pytest.approx(mdf_hz[0], rel=0.04)
    assert [status.heartbeat for status in watched.statuses[7]] == [False] + [True] * len(ecgs)
    assert all("heartbeat" in status.detail for status in watched.statuses[-1][1:])
    assert not (series["state"][10:] == State.POOR_SIGNAL).any()


def test_a_heartbeat_of_any_pace_and_sign_is_named_and_removed_unasked():
    assert_found_and_removed([200 * heartbeat(TIMES_S, 55), -150 * heartbeat(TIMES_S), 120 * heartbeat(TIMES_S, 130)])


def test_a_real_heartbeat_is_too(recordings):
    leads = np.fromfile(recordings / "formats" / "wfdb" / "test01_00s.dat", "<i2").reshape(-1, 4).astype(float)
    leads = signal.resample_poly(leads - np.median(leads, axis=0), 2, 1)
    beats = signal.find_peaks(leads[:, 1], 0.6 * leads[:, 1].max(), distance=400)[0]
    looped = np.tile(leads[beats[0] : beats[-1]], (7, 1))[: len(WEAK)]
    assert_found_and_removed((150 * looped / looped.max(axis=0)).T)


def test_rhythmic_bursts_motor_units_and_stimulated_trains_are_left_alone():
    bursts = [WEAK * np.where(TIMES_S % every_s < 0.15, 10, 0.3) for every_s in (0.37, 0.6, 1.0)]
    unit = signal.lfilter(300 * np.diff(signal.windows.gaussian(25, 2.5), 2), 1, np.arange(len(WEAK)) % 110 == 0)
    train = signal.lfilter(3000 * np.diff(signal.windows.gaussian(15, 2)), 1, np.arange(len(WEAK)) % 40 == 0)
    watched = Watched(5).push(*bursts, WEAK + unit, WEAK + train)
    assert not watched.pipeline.history.series["heartbeat"].any()


def test_work_that_fades_under_a_heartbeat_is_not_fatigue():
    fading = emg(1, course((0, 60), (20, 60), (100, 2), (120, 2)))
    watched = Watched().push(fading + 300 * heartbeat(np.arange(len(fading)) / RATE_HZ))
    assert watched.warnings == []
    assert watched.last.state == State.RELAXED or watched.last.cannot_judge == CannotJudge.TOO_LIGHT


def test_a_heartbeat_that_has_gone_is_no_longer_named():
    watched = Watched().push(WEAK + np.where(TIMES_S < 20, 200 * heartbeat(TIMES_S), 0))
    assert watched.statuses[18][0].heartbeat and not watched.last.heartbeat


@pytest.mark.parametrize("montage", ["monopolar", "single"])
def test_a_grid_loses_it_from_every_pixel(montage):
    own = np.column_stack([8 * emg(0.7, seconds=40, seed=n) for n in range(8)])
    ecg = np.outer(heartbeat(TIMES_S), np.repeat([600, 500, 400, 300], 2))
    maps = []
    for samples in (own, own + ecg):
        grid = MuscleLayout("grid", np.arange(8).reshape(4, 2), montage)
        pipeline = Pipeline([grid], RATE_HZ, np.ones(8), np.zeros(8), Processing())
        pipeline.push(samples)
        maps.append(np.nanmedian(pipeline.history.series.maps[20:], axis=0))
    assert maps[1] == pytest.approx(maps[0], rel=0.08)


@pytest.mark.parametrize("hum", [0, 100])
def test_a_channel_whose_values_go_missing_gains_no_heartbeat(hum):
    humming = WEAK + hum * np.sin(2 * np.pi * 50 * TIMES_S)
    watched = Watched(12).push(*(np.where(8 + n / 7 > TIMES_S, humming, np.nan) for n in range(12)))
    assert not watched.pipeline.history.series["heartbeat"].any()
