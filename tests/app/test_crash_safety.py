"""A kill leaves a prefix of the writes. A power cut leaves any subset of those made since the last sync."""

import errno
import io
import json
import os
import random
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

from app.errors import UserError
from app.events import Event
from app.session import ordered_file
from app.session.place import PlaceInAppointment
from app.session.recent import remembered
from drivers.source import Block
from tests.sessions import counting, info_for, new_writer

CHANNELS, RATE = 3, 40


@pytest.fixture
def disk_log(monkeypatch):
    """Every write, change of length and sync that reaches the session file after its creation."""
    log = []

    class Watched(io.FileIO):
        room = float("inf")

        def write(self, data):
            if self.tell() + len(data) > Watched.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            log.append((self.tell(), bytes(data)))
            return super().write(data)

        def truncate(self, size):
            log.append((size, b""))
            return super().truncate(size)

    monkeypatch.setattr(ordered_file.io, "FileIO", Watched)
    monkeypatch.setattr(ordered_file.os, "fsync", lambda descriptor: log.append("sync"))
    return log, Watched


def applied(image, writes):
    image = bytearray(image)
    for offset, data in writes:
        image.extend(bytes(max(0, offset + len(data) - len(image))))
        image[offset : offset + len(data)] = data
    return image


# Larger than one of HDF5's heaps.
BEGINNING = {"emg": "y" * 9000}


def stored_in(image):
    with h5py.File(io.BytesIO(image), "r") as file:
        samples, gaps = file["raw/emg/samples"][:], file["raw/emg/gaps"][:]
        np.testing.assert_array_equal(samples, counting(0, len(samples), CHANNELS))
        assert [json.loads(text)["time_s"] for text in file["events"][:]] == list(range(len(file["events"])))
        assert list(file["raw/emg/samples"].attrs["labels"]) == ["ch1", "ch2", "ch3"]
        assert [json.loads(text) for text in file.get("beginning", [])] in ([], [BEGINNING])
        assert all(lost == 5 for lost in gaps[:, 1])
        return len(samples), len(gaps)


def record(path, log, commits=45):
    """Long enough for the index of chunks to split, and for the events to outgrow their first heap."""
    writer = new_writer(path, info_for(CHANNELS, RATE), place=PlaceInAppointment())
    created = path.read_bytes()
    log.clear()
    for n in range(commits):
        writer.add_block("emg", Block(counting(33 * n, 33, CHANNELS), 5 * (n % 9 == 8)))
        writer.add_event(Event(n, "note", {"text": "x" * 150}))
        if n == 2:
            writer.add_beginning(BEGINNING)
        writer.commit()
    writer.close({"done": True})
    return created


def test_the_file_is_valid_and_exact_after_every_single_write_closing_included(tmp_path, disk_log):
    image, counts = record(tmp_path / "a.h5", disk_log[0]), [0]
    for write in (entry for entry in disk_log[0] if entry != "sync"):
        image = applied(image, [write])
        samples, gaps = stored_in(image)
        assert gaps >= (samples - 1) // 33 // 9
        counts.append(samples)
    assert counts == sorted(counts) and counts[-1] == 45 * 33
    assert image == (tmp_path / "a.h5").read_bytes()


def test_a_power_cut_that_loses_any_of_the_unsynced_writes_leaves_it_valid(tmp_path, disk_log):
    image, unsynced, chance = record(tmp_path / "a.h5", disk_log[0]), [], random.Random(0)
    for entry in disk_log[0]:
        if entry != "sync":
            unsynced.append(entry)
            continue
        safe = stored_in(image)[0]
        for _ in range(2):
            assert stored_in(applied(image, [write for write in unsynced if chance.random() < 0.5]))[0] >= safe
        image, unsynced = applied(image, unsynced), []


def test_a_disk_that_fills_in_mid_write_leaves_it_whole(tmp_path, disk_log):
    writer = new_writer(tmp_path / "a.h5", info_for(CHANNELS, RATE))
    writer.add_block("emg", Block(counting(0, 40, CHANNELS)))
    writer.commit()
    disk_log[1].room = writer.size_bytes + 100
    writer.add_block("emg", Block(counting(40, 400, CHANNELS)))
    with pytest.raises(OSError, match="No space"):
        writer.commit()
    writer.close()
    assert stored_in((tmp_path / "a.h5").read_bytes())[0] == 40


def test_a_file_that_appears_at_the_last_moment_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr("app.session.writer.refuse_to_overwrite", lambda path: path.write_text("someone else's"))
    with pytest.raises(UserError, match="exists"):
        new_writer(tmp_path / "a.h5", info_for(1))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.h5", "someone else's")]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_real_process_that_is_killed_or_told_to_stop(tmp_path, wait_until, myowatch, name):
    source, out = tmp_path / "in.npy", tmp_path / "out.h5"
    np.save(source, counting(0, 200_000, 8))
    command = [
        sys.executable,
        "-m",
        "app",
        "record",
        "--source",
        source,
        "--rate",
        "1000",
        "--speed",
        "3",
        "--out",
        out,
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: out.exists() and out.stat().st_size > 130_000, 200)
        process.send_signal(getattr(signal, name))
        printed = process.communicate()[0]
    with h5py.File(out, "r") as file:
        samples = file["raw/emg/samples"][:]
    assert len(samples) > 1000
    np.testing.assert_array_equal(samples, counting(0, len(samples), 8))
    analysed = myowatch("analyze", out, "--json").json
    if name == "SIGKILL":
        assert remembered("unfinished") == [out]
        assert any("cut off" in note for note in analysed["notes"])
    else:
        assert (process.returncode, remembered("unfinished")) == (0, [])
        assert json.loads(printed)["muscles"] == analysed["muscles"]
