import numpy as np
import pytest
from scipy.io import loadmat

from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from dsp.conditioning.electrodes import Condition
from dsp.layout import MuscleLayout
from dsp.preview import Preview
from tests.dsp.real_hold import CHANNELS, GRID, hold
from tests.signals import RATE, emg, frequencies, grid, pipeline_for, run, tone

SECONDS = 4
PLACES = {
    "patch": [18, 19, 32, 33],
    "three in a line": [31, 32, 33],
    "column": CHANNELS[:, 2],
    "edge column": CHANNELS[:, 4],
    "row": CHANNELS[5],
    "lifted corner": CHANNELS[-3:, -3:].ravel(),
    "over half": CHANNELS[5:].ravel(),
}
FAULTS = {
    "noise": (Condition.NOISY, lambda own, random: own + random.normal(0, 1500, own.shape)),
    "mild noise": (Condition.NOISY, lambda own, random: own + random.normal(0, 400, own.shape)),
    "the same noise": (Condition.NOISY, lambda own, random: own + random.normal(0, 1500, (len(own), 1))),
    "dead": (Condition.FLAT, lambda own, random: random.normal(0, 3, own.shape)),
}


def faults_of(pipeline):
    found = zip(pipeline.wiring.columns + 1, pipeline.totals.usual_conditions(), strict=True)
    return {int(channel): Condition(code) for channel, code in found if channel and code}


def spoilt(recordings, channels, fault):
    samples, columns = hold(recordings)[: SECONDS * RATE], np.array(channels) - 1
    samples[:, columns] = fault(samples[:, columns], np.random.default_rng(0))
    return run(samples, [GRID])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("place", PLACES)
def test_neighbours_do_not_vouch_for_each_other(recordings, place, fault):
    pipeline, sound = spoilt(recordings, PLACES[place], FAULTS[fault][1]), spoilt(recordings, [1], lambda own, _: own)
    assert faults_of(pipeline) == dict.fromkeys(map(int, PLACES[place]), FAULTS[fault][0])
    assert faults_of(sound) == {}
    mended, truth = (one.wiring.as_map(0, one.totals.pixel_rms()) for one in (pipeline, sound))
    shown = np.isfinite(mended)
    assert mended[shown].mean() == pytest.approx(truth[shown].mean(), rel=0.05)
    assert np.ravel(frequencies(pipeline)) == pytest.approx(
        np.ravel(frequencies(sound)), rel=0.05 + (place == "over half") / 10
    )


@pytest.mark.parametrize("place", ["patch", "column", "row"])
@pytest.mark.parametrize(
    "fault",
    [
        lambda own, _: own + emg(SECONDS, own.shape[1], 800),
        lambda own, _: own + emg(SECONDS, 1, 800),
        lambda own, _: own + tone(SECONDS, 50, 2000),
    ],
    ids=["noise like EMG", "the same noise like EMG", "hum"],
)
def test_faults_that_are_not_white_noise(recordings, place, fault):
    assert sorted(faults_of(spoilt(recordings, PLACES[place], fault))) == sorted(PLACES[place])


@pytest.mark.parametrize("channel", [32, 58, 64])
@pytest.mark.parametrize("width, height", [(0.4, 3), (0.5, 4), (0.5, 10), (0.7, 20)])
@pytest.mark.parametrize("own_source", [False, True])
def test_a_narrow_hot_spot_is_kept(recordings, channel, width, height, own_source):
    whole, spread = hold(recordings), np.zeros(65)
    distances = np.linalg.norm(np.argwhere(CHANNELS >= 0) - np.argwhere(channel == CHANNELS), axis=1)
    spread[CHANNELS.ravel()] = height * np.exp(-(distances**2) / (2 * width**2))
    samples = whole[: SECONDS * RATE]
    source = whole[-SECONDS * RATE :, [channel - 1]] if own_source else samples
    assert faults_of(run(samples + source * spread[1:], [GRID])) == {}


@pytest.mark.parametrize("channels", [[32], PLACES["patch"], PLACES["row"], PLACES["lifted corner"], CHANNELS[:, 4]])
def test_weak_electrodes_make_no_false_hot_spot(recordings, channels):
    pipeline = spoilt(recordings, channels, lambda own, random: 0.4 * own + random.normal(0, 20, own.shape))
    assert faults_of(pipeline) == dict.fromkeys(map(int, channels), Condition.WEAK)
    truth = spoilt(recordings, [1], lambda own, _: own).totals.pixel_rms()
    assert np.nanmax(pipeline.totals.pixel_rms()) < 1.05 * np.nanmax(truth)


@pytest.mark.parametrize("channels", [[31, 32], [19, 32], [18, 19, 32, 33], [63, 64]])
def test_bridged_electrodes_leave_no_cold_hole(recordings, channels):
    pipeline = spoilt(recordings, channels, lambda own, random: own.mean(1)[:, None] + random.normal(0, 2, own.shape))
    assert faults_of(pipeline) == dict.fromkeys(channels, Condition.BRIDGED)
    truth = spoilt(recordings, [1], lambda own, _: own).totals.pixel_rms()
    assert np.nanmin(pipeline.totals.pixel_rms()[truth > 0] / truth[truth > 0]) > 0.5


def forearm(recordings, person):
    order = loadmat(recordings / "hd" / "flexemg_arraymap.mat")["arraymap"].ravel() - 1
    return loadmat(recordings / "hd" / f"flexemg_00{person}-001.mat")["raw"][:, order] * 30.5


@pytest.mark.parametrize("first", [0, 100, 500])
@pytest.mark.parametrize("person", [1, 2])
def test_the_steep_slopes_of_a_real_forearm_are_kept(recordings, person, first):
    seconds = run(forearm(recordings, person)[first:], [grid(16, 4)], rate=1000).totals.condition_s
    assert seconds[:, [Condition.WEAK, Condition.BRIDGED]].sum() == 0


def test_an_electrode_that_really_lost_contact_is_found(recordings):
    """From 17.4 s, this one carries a quarter of what its neighbours do."""
    assert run(forearm(recordings, 1)[:19_000], [grid(16, 4)], rate=1000).latest.conditions[11] != Condition.GOOD


def against_truth(recordings, pipeline):
    truth = spoilt(recordings, [1], lambda own, _: own)
    return pipeline.wiring.as_map(0, pipeline.totals.pixel_rms()) / truth.wiring.as_map(0, truth.totals.pixel_rms())


@pytest.mark.parametrize("channels", [CHANNELS[0, 1:], CHANNELS[1], CHANNELS[9], CHANNELS[1:, 0], [7], [2]])
def test_a_rough_map_is_not_guessed_from_one_side(recordings, channels):
    ratios = against_truth(recordings, spoilt(recordings, channels, FAULTS["noise"][1]))
    assert np.isnan(ratios).sum() > 1
    assert ratios[np.isfinite(ratios)] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("channel", [5, 32, 55])
@pytest.mark.parametrize("hz, rms", [(60, 40), (60, 60), (50, 100), (60.1, 150)])
def test_hum_on_one_electrode_makes_no_hot_spot(recordings, channel, hz, rms):
    pipeline = spoilt(recordings, [channel], lambda own, _: own + tone(SECONDS, hz, rms))
    assert pipeline.epoch_builder.conditioner.mains_hz == pytest.approx(hz, abs=0.11)
    assert np.nanmax(against_truth(recordings, pipeline)) < 1.1


@pytest.mark.parametrize("channel", [5, 20, 32, 55])
@pytest.mark.parametrize("noise", [emg(SECONDS, 1, 150), np.random.default_rng(0).normal(0, 220, (SECONDS * RATE, 1))])
def test_noise_under_the_emgs_own_level_makes_no_hot_spot(recordings, channel, noise):
    pipeline = spoilt(recordings, [channel], lambda own, _: own + noise)
    assert faults_of(pipeline) == {channel: Condition.NOISY}
    assert np.nanmax(against_truth(recordings, pipeline)) < 1.3


def test_a_dead_row_that_shows_only_during_work_leaves_no_cold_stripe(recordings):
    samples = np.vstack([np.zeros((8 * RATE, 64)), hold(recordings)[: SECONDS * RATE]])
    samples[:, CHANNELS[5] - 1] = 0
    pipeline = run(samples + np.random.default_rng(0).normal(0, 3, samples.shape), [GRID])
    ratios = against_truth(recordings, pipeline)
    assert np.isnan(ratios[4:6]).all()
    assert np.nanmin(ratios) == pytest.approx(np.sqrt(1 / 3), rel=0.03)


def test_a_marked_electrode_leaves_no_hole():
    samples = Simulator(Scene((SimulatedMuscle(8, 4, rms_uv=40, patch_sd=(30, 30)),))).take(4 * RATE)
    pipeline = pipeline_for([grid(8, 4)], samples.shape[1])
    pipeline.epoch_builder.electrodes.overrides = {13: True}
    pipeline.push(samples)
    assert pipeline.totals.pixel_rms() == pytest.approx(run(samples, [grid(8, 4)]).totals.pixel_rms(), rel=0.1)


def test_what_cannot_be_mended_is_missing_in_every_map():
    samples = emg(3, 64)
    samples.reshape(-1, 8, 8)[:, :3, :3] = 0
    pipeline = pipeline_for([grid(8, 8, "monopolar")], 64)
    preview = Preview(pipeline.epoch_builder)
    for block in np.split(samples, 12):
        pipeline.push(block)
        preview.update(len(block), 0)
    for pixel_rms in (pipeline.totals.pixel_rms(), pipeline.latest.pixel_rms, preview.pixel_rms()):
        assert np.argwhere(np.isnan(pixel_rms.reshape(8, 8))).tolist() == [
            [0, 0],
            [0, 1],
            [0, 2],
            [1, 0],
            [1, 1],
            [2, 0],
        ]
        assert np.nanmin(pixel_rms) > 40
    assert pipeline.latest.rms == pytest.approx(50, rel=0.02)
    for mnf_hz in (pipeline.latest.pixel_mnf_hz, pipeline.totals.pixel_mnf_hz(pipeline.epoch_builder.reader)):
        assert np.array_equal(np.isnan(mnf_hz), np.isnan(pipeline.latest.pixel_rms))


def test_a_pixel_without_a_signal_has_no_frequency():
    samples = emg(3, 64)
    samples[:, 9] = 0
    pipeline = run(samples, [grid(8, 8, "monopolar")], replace_bad_channels=False)
    for mnf_hz in (pipeline.latest.pixel_mnf_hz, pipeline.totals.pixel_mnf_hz(pipeline.epoch_builder.reader)):
        assert np.flatnonzero(np.isnan(mnf_hz)).tolist() == [9]


def test_each_of_several_grids_is_judged_as_it_would_be_alone(recordings):
    samples, random = hold(recordings)[: SECONDS * RATE], np.random.default_rng(0)
    weak, bridged, noisy, stray = (samples.copy() for _ in range(4))
    weak[:, [50, 51]] *= 0.4
    bridged[:, 31] = bridged[:, 32]
    noisy[:, 63] += random.normal(0, 1500, len(samples))
    stray[:, 31] += random.normal(0, 220, len(samples))
    cases = [
        (CHANNELS, weak, {51: Condition.WEAK, 52: Condition.WEAK}),
        (CHANNELS[1:9, :4], 20 * bridged, {32: Condition.BRIDGED, 33: Condition.BRIDGED}),
        (np.array([[5]]), samples, {}),
        (CHANNELS[5:, 1:], noisy / 20, {64: Condition.NOISY}),
        (CHANNELS, stray, {32: Condition.NOISY}),
    ]
    muscles, expected = [], {}
    for n, (channels, _, faults) in enumerate(cases):
        columns = np.where(channels > 0, 64 * n + channels - 1, -1)
        muscles.append(MuscleLayout(str(n), columns, "single" if channels.size > 1 else "monopolar"))
        expected |= {64 * n + channel: fault for channel, fault in faults.items()}
    together = np.hstack([own for _, own, _ in cases])
    assert faults_of(run(together, muscles)) == expected
    assert {key: fault for one in muscles for key, fault in faults_of(run(together, [one])).items()} == expected


def test_a_verdict_is_carried_to_the_next_recording():
    samples = emg(2, 9)
    first, second = (pipeline_for([grid(3, 3)], 9).epoch_builder for _ in range(2))
    list(first.push(np.where(np.arange(9) == 4, 0, samples + tone(2, 60, 300))))
    second.resume(first.carry_over())
    ((epoch, _),) = second.push(samples[:RATE])
    assert epoch.conditions[4] == Condition.FLAT
    assert second.conditioner.mains_hz == pytest.approx(60, abs=0.02)


@pytest.mark.parametrize("drive", [4, 8])
def test_the_foot_of_a_hot_spot_is_not_weak_in_a_strong_effort(drive):
    simulator = Simulator(Scene(SCENES["lumbar"].muscles[:1]))
    simulator.drive = drive
    assert faults_of(run(simulator.take(SECONDS * RATE), [grid(16, 8)])) == {}
