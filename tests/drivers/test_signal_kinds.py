from itertools import product

import numpy as np
import pytest
from scipy import interpolate, signal

from drivers.files import FileOptions, ImportChoices, open_array, open_recording
from drivers.files.corrections import sampled_pieces
from drivers.files.recording import Stream
from drivers.judging import values_of
from drivers.signal_kinds import judge, piece_length
from drivers.true_rate import rate_before_interpolation

RATE = 1000
TIME = np.arange(20 * RATE) / RATE
BURSTS = 0.02 + (np.sin(2 * np.pi * TIME / 5) > 0.5)
ONE_TWITCH = 0.004 + (abs(TIME - 11) < 0.2)


def emg(effort=1.0, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(TIME))
    shaped = signal.sosfilt(signal.butter(2, (30, 200), "bandpass", fs=RATE, output="sos"), noise)
    return 100 * effort * shaped / shaped.std()


def heartbeat():
    phase = TIME % 0.85 - 0.2
    return np.exp(-((phase / 0.012) ** 2)) - 0.25 * np.exp(-(((phase - 0.03) / 0.012) ** 2)) + wave(phase - 0.3)


def wave(phase):
    return 0.25 * np.exp(-((phase / 0.06) ** 2))


def moving_rms(values, rows):
    return np.sqrt(np.convolve(values**2, np.ones(rows) / rows, "same"))


def low_passed(values, corner_hz, rate_hz=RATE):
    return signal.sosfiltfilt(signal.butter(2, corner_hz, fs=rate_hz, output="sos"), abs(values))


def kind(values, rate_hz=RATE):
    length = min(len(values), piece_length(rate_hz))
    return judge(np.asarray(values, float)[: len(values) // length * length].reshape(-1, length), rate_hz).kind


NOISE = np.random.default_rng(5).normal(size=len(TIME))
RAW = {
    "plain": emg(),
    "on an offset": np.round(512 + emg(BURSTS)),
    "clipped at both rails": np.clip(np.round(512 + 30 * emg()), 0, 1023),
    "clipped at a low rail": np.clip(np.round(60 + emg()), 0, 1023),
    "bursts clipped at a low rail": np.clip(np.round(60 + 3 * emg(BURSTS)), 0, 1023),
    "mostly at rest on a coarse converter": np.round(128 + emg(ONE_TWITCH) / 2),
    "at rest with drift": 400 + 20 * TIME + 2 * NOISE,
    "under hum": np.round(512 + 400 * np.sin(2 * np.pi * 50 * TIME) + emg(0.05)),
    "under a heartbeat": np.round(300 + 600 * heartbeat() + NOISE),
    "under a heartbeat and breathing": 300 + 600 * heartbeat() + 60 * np.sin(1.5 * TIME) + emg(0.03),
    "under movement": 2048 + 500 * np.sin(2 * np.pi * 2 * TIME) + emg(0.5),
    "bursts under wander": 900 + 3000 * (low_passed(NOISE, 3) - 0.8) + emg(BURSTS),
    "with holes": np.where(TIME % 1 < 0.1, np.nan, 512 + emg()),
}
OTHERS = [
    ("envelope", moving_rms(emg(), 50)),
    ("envelope", moving_rms(emg(), 500)),
    ("envelope", moving_rms(emg(BURSTS), 25)),
    ("envelope", moving_rms(emg(ONE_TWITCH), 100)),
    ("envelope", low_passed(emg(BURSTS), 6)),
    ("envelope", low_passed(emg(), 20)),
    ("envelope", np.round(40 + 5 * low_passed(emg(BURSTS), 3) + 2 * NOISE)),
    ("envelope", np.round(2 * low_passed(emg(), 3) + NOISE)),
    ("envelope", np.repeat(moving_rms(emg(BURSTS), 100)[::20], 20)),
    ("envelope", moving_rms(emg(np.exp(TIME)), 100)[1000:5000]),
    ("rectified", abs(emg())),
    ("rectified", np.round(abs(emg(BURSTS)))),
    ("rectified", np.maximum(emg(BURSTS), 0)),
    ("held", np.repeat(np.round(emg(BURSTS)[::5]), 5)),
    ("held", np.repeat(emg()[:2000], np.random.default_rng(1).integers(6, 15, 2000))),
    ("slow", 40 * np.sin(7 * TIME) + 0.01 * NOISE),
    ("flag", 5.0 * (BURSTS > 1)),
    ("flag", TIME // 3),
    ("counter", np.arange(len(TIME)) % 4),
    ("counter", np.arange(len(TIME)) % 256),
    ("counter", TIME),
    ("constant", np.full(len(TIME), 3.3)),
]


@pytest.mark.parametrize("name", RAW)
def test_raw_emg_is_not_mistaken(name):
    assert kind(RAW[name]) == "raw"
    assert {kind(piece) for piece in RAW[name].reshape(10, -1)} <= {"raw", "flag", "constant", "slow"}


@pytest.mark.parametrize(("expected", "values"), OTHERS, ids=[name for name, _ in OTHERS])
def test_what_is_not_raw_emg_is_told_apart(expected, values):
    assert kind(values) == expected


@pytest.mark.parametrize("step", [5, 10, 20])
def test_a_slowly_sampled_envelope_is_told_from_slowly_sampled_emg(step):
    assert kind(moving_rms(emg(BURSTS), 100)[::step], RATE / step) == "envelope"
    assert kind(512 + emg(BURSTS)[::step], RATE / step) == "raw"


def opened(columns, **choices):
    with open_array(np.column_stack(columns), FileOptions(RATE, "uV", choices=ImportChoices(**choices))) as recording:
        return recording.streams[0].info


def test_each_conclusion_is_said_and_can_be_overruled():
    columns = [emg(), moving_rms(emg(), 100), BURSTS > 1, np.arange(len(TIME)) % 16, 0 * TIME]
    info = opened(columns)
    assert [one.kind for one in info.channels] == ["emg", "envelope", "trigger", "other", "other"]
    assert "smoothed envelope, so the amplitude is unfiltered and there is no frequency: channel 2" in info.notes[0]
    info = opened(columns, roles={"Channel 2": "raw", "1": "envelope", "3": "raw", "4": "ignore"})
    assert [one.kind for one in info.channels[:4]] == ["envelope", "emg", "emg", "other"]


def test_a_dead_lead_stays_a_muscle_and_a_grid_keeps_its_places():
    assert [one.kind for one in opened([emg(), 0 * TIME]).channels] == ["emg", "emg"]
    grid = [emg(seed=n) for n in range(20)]
    grid[7] = 1.0 * (BURSTS > 1)
    assert {one.kind for one in opened(grid).channels} == {"emg"}


@pytest.mark.parametrize(("dead", "passes"), [(7, 0), (19, 1)])
def test_only_a_still_channel_that_may_be_a_trigger_is_read_in_full(dead, passes, monkeypatch):
    grid, read = [np.tile(emg(seed=n), 6) for n in range(20)], []
    grid[dead][:] = 0
    blocks = Stream.blocks
    monkeypatch.setattr(Stream, "blocks", lambda stream: read.append(stream) or blocks(stream))
    assert {one.kind for one in opened(grid).channels} == {"emg"}
    assert len(read) == passes


def test_held_values_stay_raw_but_are_marked():
    assert [(one.kind, one.held) for one in opened([512 + np.repeat(emg()[::10], 10)]).channels] == [("emg", True)]
    assert not opened([np.repeat(emg()[::10], 10)], roles={"all": "raw"}).channels[0].held


def raised(values, old_hz, how):
    """EMG that was sampled at `old_hz`, and brought back to RATE."""
    old_times = np.arange(0, TIME[-1] + 1 / old_hz, 1 / old_hz)
    old = np.interp(old_times, TIME, values)
    if how == "resampled":
        return signal.resample_poly(old, RATE, old_hz)[: len(TIME)]
    return interpolate.make_interp_spline(old_times, old, {"lines": 1, "curves": 3}[how])(TIME)


@pytest.mark.parametrize(
    ("old_hz", "how"), [*product([100, 200, 256], ["lines", "curves", "resampled"]), (400, "lines"), (400, "curves")]
)
def test_a_slow_recording_that_was_interpolated_gets_no_frequency(old_hz, how):
    info = opened([np.round(raised(emg(BURSTS), old_hz, how), 1), emg()])
    assert [(one.kind, one.held) for one in info.channels] == [("emg", True), ("emg", False)]
    assert float(info.notes[0].split("from about ")[1].split()[0]) == pytest.approx(old_hz, rel=0.06)


def test_interpolation_is_found_in_a_grid_and_in_chosen_channels():
    slow = raised(emg(), 250, "lines")
    assert all(one.held for one in opened([slow] * 40).channels)
    assert opened([slow], roles={"1": "judge"}).channels[0].held
    assert not opened([slow], roles={"1": "raw"}).channels[0].held


@pytest.mark.parametrize(("old_hz", "how"), [(500, "lines"), (400, "resampled")])
def test_a_band_that_still_has_a_spectrum_is_only_questioned(old_hz, how):
    info = opened([raised(emg(), old_hz, how)], roles={"1": "judge"})
    assert not info.channels[0].held and "may read low, since it looks like EMG whose band ends" in info.notes[0]


def test_a_steep_filter_just_under_half_of_the_rate_is_ordinary():
    values = signal.sosfiltfilt(signal.butter(4, (20, 200), "bandpass", fs=500, output="sos"), 100 * NOISE)
    with open_array(values, FileOptions(500, "uV")) as recording:
        assert recording.streams[0].verdicts[0].kind == "raw"


def test_filters_stimuli_and_hum_are_not_taken_for_interpolation():
    low_pass, notch = signal.butter(4, 200, fs=RATE), signal.iirnotch(100, 5, RATE)
    m_waves = [np.convolve(np.arange(len(TIME)) % step == 0, np.sin(np.arange(13) / 2), "same") for step in (10, 40)]
    hum = sum(np.sin(2 * np.pi * 50 * n * TIME) / n for n in range(1, 8))
    columns = [signal.filtfilt(*low_pass, emg()), signal.filtfilt(*notch, emg()), 300 * hum + NOISE]
    columns += [2000 * waves + NOISE for waves in m_waves]
    assert "interpolated" not in " ".join(opened([*columns, *RAW.values()]).notes)


def test_an_amplitude_that_no_emg_has_is_questioned():
    assert "Check the unit and gain of channel 1" in " ".join(opened([1000 * emg()]).notes)
    assert "reaches only" in " ".join(opened([emg() / 1e6]).notes)
    assert "Check" not in " ".join(opened([1000 * emg()], gain=1000).notes)
    assert "Check" not in " ".join(opened([30_000 + 500 * TIME + emg()]).notes)


def real_channels(recordings):
    folders = ("fatigue", "steady", "hd", "otb", "biometrics", "formats")
    for path in sorted(path for folder in folders for path in (recordings / folder).iterdir()):
        if path.is_file() and not path.name.startswith(("README", "short_psg", "flexemg_array", "clock_resets")):
            rate_hz = 1000 if path.parent.name in ("hd", "biometrics") else None
            with open_recording(path, FileOptions(rate_hz)) as recording:
                for stream in recording.streams:
                    pieces = sampled_pieces(stream)
                    for n in list(stream.verdicts)[:8]:
                        yield path.name, stream, n, values_of(pieces, n, stream.info.channels[n])


def test_real_emg_is_raw_and_its_envelope_is_not(recordings):
    for name, stream, n, pieces in real_channels(recordings):
        rate_hz = stream.info.rate_hz
        assert stream.verdicts[n].kind == "raw", (name, n)
        if name.endswith((".h5", ".wav", ".log")):
            centred = signal.sosfiltfilt(signal.butter(2, 20, "high", fs=rate_hz, output="sos"), pieces)
            assert judge(abs(centred), rate_hz).gives_amplitude_only, name
            assert judge(low_passed(centred, 5, rate_hz), rate_hz).kind == "envelope", name
            smooth = low_passed(centred, 3, rate_hz)
            top = max(0.7 * np.percentile(smooth, 85), 3 * np.percentile(smooth, 5))
            saturated = np.round(np.clip(630 * smooth / top, 0, 630))
            assert judge(saturated, rate_hz).kind == "envelope", name


@pytest.mark.parametrize("effort", [1.0, BURSTS])
def test_a_rectified_signal_without_its_mean_is_questioned(effort):
    rectified = abs(emg(effort))
    assert judge((rectified - rectified.mean()).reshape(10, -1), RATE).kind == "shifted"


@pytest.mark.parametrize("tones_hz", [[42], [90.3], [130], [61.7, 140]])
def test_a_test_tone_is_not_taken_for_interpolated(tones_hz):
    times_s = np.arange(12_000).reshape(6, -1) / 1000
    assert rate_before_interpolation(sum(np.sin(2 * np.pi * hz * times_s) for hz in tones_hz), 1000) is None


def tap(at_s, ring_hz):
    after_s = np.maximum(TIME - at_s, 0)
    return 2000 * (at_s <= TIME) * np.exp(-after_s / 0.05) * np.cos(2 * np.pi * ring_hz * after_s - bool(ring_hz))


@pytest.mark.parametrize(("at_s", "ring_hz", "offset"), list(product([1.1, 5, 7.95], [0, 15], [0, 100])))
def test_a_tap_on_a_resting_muscle_makes_no_envelope_and_hides_none(at_s, ring_hz, offset):
    assert kind(offset + 3 * NOISE + tap(at_s, ring_hz)) == "raw"
    assert kind(offset + low_passed(emg(BURSTS) + tap(at_s, ring_hz), 6)) == "envelope"


def test_a_tap_in_every_piece_makes_no_envelope():
    assert kind(3 * NOISE + sum(tap(at_s, 0) for at_s in range(1, 20, 2))) == "raw"
