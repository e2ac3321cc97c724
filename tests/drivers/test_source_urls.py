from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.registry import DEVICES, create_source, form_of
from drivers.source import SourceError
from drivers.urls.address import Address, build_url
from tests.drivers.wires import opened, read_rows

SERIAL = "serial://COM3?rate=1000&"
FIELDS = [(scheme, field) for scheme in DEVICES if form_of(scheme) for field in form_of(scheme).fields if field.key]
USABLE = {"serial": {"rate": "1000", "channels": "2"}, "biometrics": {"gain": "1"}}


def url_with(scheme, key, value):
    return build_url(scheme, "" if scheme == "biometrics" else "localhost", {**USABLE.get(scheme, {}), key: value})


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("bluetooth://x", "not a known kind"),
        ("quattrocento://", "names no address"),
        ("quattrocento://localhost:99999", "not a port number"),
        ("quattrocento://localhost?rate=1000", "512, 2048, 5120, 10240"),
        ("otbiolab://localhost?chanels=96", "no option 'chanels'"),
        ("serial://?rate=1000", "names no port"),
        ("serial://COM3", "rate=1000"),
        ("serial://COM3?rate=nan", "a number from"),
        ("serial://spy://COM3?rate=1000", "not a serial port"),
        (SERIAL + "format=binary", "needs channels"),
        (SERIAL + "format=binary&channels=65", "1 to 64"),
        (SERIAL + "format=binary&channels=1&type=int24", "uint8"),
        (SERIAL + "format=frame&channels=2&sync=AAB", "whole bytes"),
        (SERIAL + "format=frame&channels=2&size=6", "multiple of 4"),
        (SERIAL + "format=frame&channels=64&type=float", "2byte"),
        (SERIAL + "channels=2&counter=3", "0 to 2"),
        (SERIAL + "delimiter=1", "without digits"),
        (SERIAL + "gain=0", "other than 0"),
        (SERIAL + "channels=3&gain=1,2", "one for each"),
        ("biometrics://COM3", "has no address"),
        ("biometrics://?dll=other.dll", "OnLineInterface64.dll"),
        ("biometrics://?channels=9", "1 to 8"),
        ("biometrics://?unit=mV", "needs gain"),
        ("lsl://", "names no stream"),
        ("emulator://toaster", "quattrocento, otbiolab, .*trigno, serial, biometrics, lsl"),
        ("muovi://", "names no address"),
        ("sessantaquattro://localhost?rate=2048", "500, 1000, 2000, 4000"),
        ("syncstation://localhost?probes=muovi5", "muovi1 to 4"),
        ("syncstation://localhost?probes=muovi+1", "muoviplus1"),
        ("trigno://localhost?data_port=0", "1 to 65535"),
    ],
)
def test_a_mistake_in_a_url_names_its_cure(url, words):
    with pytest.raises(SourceError, match=words):
        create_source(url)


def test_port_names_and_numbers_as_people_write_them():
    for name in ("COM3", "/dev/ttyACM0", "/dev/serial/by-id/usb-STM_1:2-if00"):
        board = create_source(f"serial://{name}?baud=115200&format=frame&rate=1e+3&channels=6&sync=AA+BB&checksum=1")
        assert (board.port_settings.name, board.wire.rate_hz, board.wire.sync) == (name, 1000, b"\xaa\xbb")


@given(st.text(), st.dictionaries(st.from_regex(r"[a-z.]+", fullmatch=True), st.text()))
def test_a_built_url_parses_back(target, options):
    address = Address(build_url("x", target, options))
    assert (address.target, address.options) == (target, options)


@given(st.sampled_from(FIELDS), st.text() | st.floats().map(str) | st.integers().map(str))
def test_any_value_is_taken_or_refused(place, value):
    with suppress(SourceError):
        assert create_source(url_with(place[0], place[1].key, value)).close() is None


def test_every_choice_in_a_form_is_one_that_its_driver_takes():
    for scheme, field in FIELDS:
        for value in filter(None, [field.default, *field.choices]):
            assert create_source(url_with(scheme, field.key, value))


@pytest.mark.parametrize(
    ("device", "muscles"),
    [
        ("serial", 6),
        ("biometrics", 2),
        ("otbiolab", 384),
        ("trigno", 6),
        ("sessantaquattro", 64),
        ("muovi", 64),
        ("syncstation", 128),
    ],
)
def test_emulator_sources_run_the_real_drivers(device, muscles):
    with opened(f"emulator://{device}") as (source, info):
        first = np.concatenate([block.samples[:, 0] for block in read_rows(source, 200)])
    assert info.simulated
    assert [channel.unit for channel in info.channels if channel.kind == "emg"] == ["uV"] * muscles
    assert 5 < first.std() * info.channels[0].scale < 500
