"""The set-up script, on a project in a temporary folder. Nothing is installed."""

import os
import runpy
import shutil
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins for Python are shell scripts")


@pytest.fixture
def bootstrap(tmp_path):
    script = tmp_path / "Müller" / "scripts" / "bootstrap.py"
    script.parent.mkdir(parents=True)
    shutil.copy(Path(__file__).parent.parent / "scripts" / "bootstrap.py", script)
    spec = spec_from_file_location("bootstrap", script)
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def python_of(version, path):
    return program(path, f"printf '{version} {path}'")


def environment(bootstrap, version, made_in=None):
    python_of(version, bootstrap.PYTHON)
    program(bootstrap.PROGRAMS / "pip", "")
    (bootstrap.ENVIRONMENT / "pyvenv.cfg").write_text(f"command = python -m venv {made_in or bootstrap.ENVIRONMENT}")


def test_a_python_that_is_too_new_gives_way_to_a_supported_one_or_says_which_to_install(
    bootstrap, tmp_path, monkeypatch
):
    assert bootstrap.choose_python() == sys._base_executable
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(python_of("3.15", tmp_path / "python3")))
    with pytest.raises(SystemExit, match=r"3\.11 to 3\.14.*Install Python 3\.13"):
        bootstrap.choose_python()
    supported = python_of("3.12", tmp_path / "python3.12")
    assert bootstrap.choose_python() == str(supported)


def test_an_environment_is_stale_with_another_python_or_none_or_after_a_move(bootstrap):
    environment(bootstrap, "3.12")
    assert bootstrap.environment_is_sound()
    bootstrap.PYTHON.unlink()
    assert not bootstrap.environment_is_sound()
    for stale in (("3.15",), ("3.12", "/elsewhere/.venv")):
        environment(bootstrap, *stale)
        assert not bootstrap.environment_is_sound()


def test_a_stale_environment_is_made_anew_from_wheels_alone(bootstrap, monkeypatch):
    environment(bootstrap, "3.15")
    for name in ("requirements.txt", "pyproject.toml"):
        (bootstrap.ROOT / name).touch()
    commands = []
    monkeypatch.setattr(subprocess, "call", lambda command: commands.append(command))
    bootstrap.make_environment(testing=False)
    assert commands[0] == [sys._base_executable, "-m", "venv", "--clear", str(bootstrap.ENVIRONMENT)]
    assert ["--only-binary=:all:" in command for command in commands[1:]] == [True, True]


def test_the_source_is_found_whatever_the_code_page(bootstrap, monkeypatch):
    pointer = program(bootstrap.ENVIRONMENT / "lib/python3.11/site-packages/_editable_impl_myowatch.pth", "")
    bootstrap.point_to_the_source()
    assert pointer.read_bytes().isascii()
    monkeypatch.setattr(sys, "path", list(sys.path))
    runpy.run_path(str(pointer))
    assert sys.path[-1] == str(bootstrap.ROOT)


def test_an_old_macos_is_told_before_anything_is_installed(bootstrap, monkeypatch):
    monkeypatch.setattr(bootstrap.platform, "mac_ver", lambda: ("13.6.1", (), "arm64"))
    with pytest.raises(SystemExit, match="macOS 14"):
        bootstrap.require_recent_macos()
