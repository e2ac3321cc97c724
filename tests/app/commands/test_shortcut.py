import configparser
import plistlib
import subprocess
import sys

import platformdirs
import pytest
from PIL import Image

from app.shortcuts import add_shortcut

not_on_windows = pytest.mark.skipif(sys.platform == "win32", reason="a shell is needed")


def test_the_command_adds_and_removes_both_entries(myowatch, tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_applications_path", lambda: tmp_path / "Müller" / "menu")
    monkeypatch.setattr(platformdirs, "user_desktop_path", lambda: tmp_path / "Müller" / "desktop")
    assert myowatch("shortcut").status == 0
    assert [path.parent.name for path in tmp_path.glob("*/*/myowatch.*")] == ["menu"]
    assert myowatch("shortcut", "--desktop").out.count("Added") == 2
    assert myowatch("shortcut", "--remove").out.count("Removed") == 2
    assert list(tmp_path.glob("*/*/*")) == []


@not_on_windows
def test_a_desktop_entry_quotes_its_python_and_has_an_icon(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/home/a b/100%/$x/python")
    add_shortcut(tmp_path / "myowatch.desktop")
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(tmp_path / "myowatch.desktop", "utf-8")
    entry = parser["Desktop Entry"]
    assert (entry["Exec"], entry["Terminal"]) == (r'"/home/a b/100%%/\\$x/python" -P -m app', "false")
    with Image.open(entry["Icon"]) as icon:
        assert icon.size == (512, 512)


@not_on_windows
def test_a_mac_bundle_starts_its_python_and_asks_for_the_local_network(tmp_path, monkeypatch):
    python = tmp_path / "Ann's python"
    python.write_text('#!/bin/sh\necho "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    add_shortcut(tmp_path / "myowatch.app")
    contents = tmp_path / "myowatch.app" / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert subprocess.check_output(contents / "MacOS" / about["CFBundleExecutable"]) == b"-P -m app\n"
    assert (contents / "Resources" / about["CFBundleIconFile"]).read_bytes()[:4] == b"icns"
    assert about["NSLocalNetworkUsageDescription"]


@pytest.mark.skipif(sys.platform != "win32", reason="the Windows shell makes it")
def test_a_windows_link_starts_python_without_a_console(tmp_path):
    add_shortcut(tmp_path / "myowatch.lnk")
    link = (tmp_path / "myowatch.lnk").read_bytes()
    assert link.startswith(b"L\0\0\0") and b"pythonw.exe" in link
    assert "-P -m app".encode("utf-16-le") in link and "myowatch.ico".encode("utf-16-le") in link
