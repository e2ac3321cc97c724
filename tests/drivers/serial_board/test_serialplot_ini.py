from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.registry import create_source
from drivers.serial_board.serialplot_ini import options_in
from drivers.source import SourceError
from drivers.urls.address import build_url

INI = r"""
[MainWindow]
state=@ByteArray(\0\0\0\xff)

[Port]
selectedPort=COM7
baudRate=921600
parity=even
dataBits=8
stopBits=2
flowControl=hardware

[DataFormat]
format=custom

[DataFormat_Binary]
numOfChannels=3
numberFormat=double
endianness=little

[DataFormat_ASCII]
numOfChannels=auto
delimiter=other
customDelimiter=";"
filterMode=include
filterPrefix="@@100% \"x\"= "
hex=true

[DataFormat_CustomFrame]
numOfChannels=2
numberFormat=uint16
endianness=big
frameStart=C0 DE 01
fixedSize=field2byte
frameSize=8
checksum=true

[Channels]
channel\size=3
channel\1\name="Trap\xe8ze, #1"
channel\1\color=@Variant(\0\0\0\x43\x1\xff\xff)
channel\1\gain=0.5
channel\1\gainEnabled=true
channel\1\offset=9
channel\1\offsetEnabled=false
channel\2\name=Droite é
channel\2\gain=7
channel\2\gainEnabled=false
channel\2\offset=-1024
channel\2\offsetEnabled=true
channel\3\name=old
"""


def test_a_frame_setup_is_imported_whole():
    assert options_in(INI, "a.ini") == {
        "": "COM7", "baud": "921600", "parity": "even", "databits": "8", "stopbits": "2", "flow": "hardware",
        "format": "frame", "channels": "2", "type": "uint16", "endian": "big", "sync": "C0DE01", "size": "2byte",
        "checksum": "1", "gain": "0.5,1", "offset": "0,-1024", "labels": "Trapèze  #1,Droite é",
    }  # fmt: skip


@pytest.mark.parametrize(("mode", "size"), [("fixed", "8"), ("true", "8"), ("false", "1byte"), ("field1byte", "1byte")])
def test_both_meanings_of_fixed_size(mode, size):
    assert options_in(INI.replace("field2byte", mode), "a.ini")["size"] == size


@pytest.mark.parametrize(("written", "delimiter"), [("other", ";"), ('","', "comma"), ('" "', "space"), ("TAB", "tab")])
def test_ascii_settings_lose_qts_escaping(written, delimiter):
    options = options_in(INI.replace("=custom", "=ascii").replace("=other", f"={written}"), "a.ini")
    assert [options[key] for key in ("delimiter", "prefix", "hex")] == [delimiter, '@100% "x"= ', "1"]


@pytest.mark.parametrize("name", ["socket://127.0.0.1:1", "rfc2217://127.0.0.1:1", "../../etc/x"])
def test_only_a_plain_port_name_is_taken_from_a_file(name):
    assert options_in(INI.replace("COM7", name), "a.ini")[""] == ""


def test_the_url_outranks_the_file_and_must_still_give_the_rate(tmp_path):
    path = tmp_path / "my board.ini"
    path.write_text(INI.replace("\n", "\r\n"), "utf-8")
    board = create_source(build_url("serial", "", {"ini": str(path), "rate": "2000", "baud": "9600"}))
    assert (board.port_settings.name, board.port_settings.baud, board.port_settings.parity) == ("COM7", 9600, "even")
    assert (board.wire.sync, board.wire.size_bytes, board.wire.dtype.str) == (b"\xc0\xde\x01", 2, ">u2")
    with pytest.raises(SourceError, match="rate=1000"):
        create_source(build_url("serial", "", {"ini": str(path)}))


def test_other_files_are_refused(tmp_path):
    with pytest.raises(SourceError, match="Save Settings"):
        options_in("1,2,3\n", "data.csv")
    with pytest.raises(SourceError, match="Cannot read"):
        create_source(build_url("serial", "COM1", {"ini": str(tmp_path / "none.ini"), "rate": "1"}))


@given(st.integers(0, len(INI)), st.integers(0, 30), st.text(max_size=20))
def test_a_damaged_file_is_read_or_refused(at, removed, inserted):
    with suppress(SourceError):
        options = options_in(INI[:at] + inserted + INI[at + removed :], "a.ini")
        target = options.pop("")
        assert create_source(build_url("serial", target, options | {"rate": "1000"})).wire.rate_hz == 1000
