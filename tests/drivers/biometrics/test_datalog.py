import ctypes
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drivers.biometrics import driver
from drivers.biometrics.emulator import DataLogEmulator
from drivers.biometrics.library import SafeArray
from drivers.source import Channel, SourceError
from drivers.urls.address import build_url
from tests.drivers.wires import SineFeed, opened, read_rows, rows_of


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("the stand-in library needs a C compiler")
    path = tmp_path_factory.mktemp("library") / "stand-in.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", path, Path(__file__).with_name("online_interface.c")], check=True)
    return path


class StandIn:
    def __init__(self, path):
        self.path, self.c = path, ctypes.CDLL(str(path))

    def url(self, **options):
        return build_url("biometrics", "", {"dll": str(self.path), **options})

    def enable(self, rates_hz):
        for channel, rate_hz in rates_hz.items():
            self.c.set_rate(channel, rate_hz)

    def variable(self, name):
        return ctypes.c_int32.in_dll(self.c, name)


@pytest.fixture
def unit(compiled, tmp_path):
    """A copy of its own, so that each test starts with the library's state afresh."""
    return StandIn(shutil.copy(compiled, tmp_path / "OnLineInterface64.dll"))


def sent(channels, start, stop):
    return [[n * (c + 1) % 8001 - 4000 for c in channels] for n in range(start, stop)]


@pytest.mark.skipif(ctypes.sizeof(ctypes.c_void_p) != 8, reason="these are the 64-bit offsets")
def test_safearray_layout():
    assert [getattr(SafeArray, name).offset for name, _ in SafeArray._fields_] == [0, 2, 4, 8, 16, 24, 28]
    assert ctypes.sizeof(SafeArray) == 32


@pytest.mark.parametrize(("replaces_array", "overstates_by"), [(0, 0), (1, 0), (1, 1000)])
def test_old_samples_are_drained_and_uneven_channels_lined_up(unit, replaces_array, overstates_by):
    unit.variable("replaces_array").value, unit.variable("overstates_by").value = replaces_array, overstates_by
    unit.enable({0: 1000, 2: 1000})
    for channel in (0, 2):
        unit.c.measure(channel, 70_000)
    with opened(unit.url()) as (source, info):
        unit.c.measure(0, 50)
        unit.c.measure(2, 20)
        assert rows_of([source.read()]) == sent((0, 2), 70_000, 70_020)
        assert source.read() is None
        unit.c.measure(2, 40)
        assert rows_of([source.read()]) == sent((0, 2), 70_020, 70_050)
    assert (info.rate_hz, info.dtype, info.simulated) == (1000, np.int16, False)
    assert info.channels == (Channel("input 1", "uV", 0.75), Channel("input 3", "uV", 0.75))
    assert "±3 mV was assumed" in info.notes[0]
    assert (unit.variable("starts").value, unit.variable("stops").value) == (1, 1)


def test_a_rate_that_is_no_whole_number_of_samples_per_millisecond(unit):
    unit.enable({0: 2500})
    with opened(unit.url()) as (source, _):
        blocks = []
        for _ in range(5):
            unit.c.measure(0, 7)
            blocks.append(source.read())
    rows = rows_of(blocks)
    assert rows == sent((0,), 0, len(rows))
    assert len(rows) > 35 - 3


def test_inputs_at_another_rate_are_a_second_source(unit):
    unit.enable({0: 1000, 4: 50})
    with opened(unit.url()) as (_, emg):
        with opened(unit.url(channels="5", gain="0.045", unit="deg", kind="aux")) as (source, angle):
            unit.c.measure(4, 3)
            assert rows_of([source.read()]) == sent((4,), 0, 3)
        assert (unit.variable("starts").value, unit.variable("stops").value) == (1, 0)
    assert "channels=5" in emg.notes[0]
    assert (angle.rate_hz, angle.channels) == (50, (Channel("input 5", "deg", 0.045, kind="aux"),))


@pytest.mark.parametrize(("code", "words"), [(-4, "overflowed"), (-3, "link to the DataLOG failed"), (-9, "link")])
def test_an_error_ends_the_stream_and_opening_again_clears_it(unit, code, words):
    unit.enable({0: 1000})
    with opened(unit.url()) as (source, _):
        unit.variable("failure").value = code
        with pytest.raises(SourceError, match=words):
            source.read()
        source.close()
        source.open()
        unit.c.measure(0, 5)
        assert len(source.read().samples) == 5


def test_a_silent_input_is_named(unit, monkeypatch):
    monkeypatch.setattr(driver, "SILENT_AFTER_S", 0)
    unit.enable({0: 1000, 1: 1000})
    with opened(unit.url()) as (source, _):
        unit.c.measure(0, 5)
        assert source.read() is None
        assert "input 2. In the DataLOG program, switch saving to a file off" in source.notices()[0]


@pytest.mark.parametrize(
    ("rates_hz", "options", "words"),
    [
        ({}, {}, "Start the Biometrics DataLOG program"),
        ({0: -1}, {}, "not connected"),
        ({0: 1000}, {"channels": "2"}, "Input 2 is switched off"),
        ({0: 1000, 1: 50}, {"channels": "1,2"}, "one source for each rate"),
        ({0: 1000}, {"gain": "1,2"}, "2 values for gain"),
    ],
)
def test_refusals_start_nothing(unit, rates_hz, options, words):
    unit.enable(rates_hz)
    with pytest.raises(SourceError, match=words), opened(unit.url(**options)):
        pass
    assert unit.variable("starts").value == 0


def test_an_absent_or_wrong_library_says_what_to_install(tmp_path):
    path = tmp_path / "OnLineInterface64.dll"
    url = build_url("biometrics", "", {"dll": str(path)})
    with pytest.raises(SourceError, match="Install the Biometrics DataLOG program"), opened(url):
        pass
    path.write_text("not a library")
    with pytest.raises(SourceError, match="must be the 64-bit"), opened(url):
        pass
    if sys.platform != "win32":
        with pytest.raises(SourceError, match=r"need Windows.*\.log or \.txt"), opened("biometrics://"):
            pass


def test_the_emulator_gives_microvolts_without_a_compiler():
    with DataLogEmulator(SineFeed(), speed=5) as emulator, opened(emulator.url) as (source, info):
        samples = np.array(rows_of(read_rows(source, 300)))
    np.testing.assert_allclose(samples * info.channels[0].scale, SineFeed().take(len(samples)), atol=0.376)


def test_a_library_that_fails_to_start_asks_for_the_vendors_program(tmp_path, monkeypatch):
    def fail(path):
        error = OSError("A dynamic link library (DLL) initialization routine failed")
        error.winerror = 1114
        raise error

    (library := tmp_path / "OnLineInterface64.dll").touch()
    monkeypatch.setattr(ctypes, "CDLL", fail)
    with (
        pytest.raises(SourceError, match="program is running"),
        opened(build_url("biometrics", "", {"dll": str(library)})),
    ):
        pass
