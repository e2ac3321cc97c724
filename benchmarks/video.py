"""Records 384 channels while filming, kills the camera's process at random moments, and seeks in an hour of video.

The camera is FFmpeg's moving test picture, 640 × 480 at 30 frames a second, with noise as a real sensor has.
"""

import argparse
import os
import random
import tempfile
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import av
import numpy as np
from live import emulator, without_window

from app.live.engine import Engine
from app.session.review_notes import read_review
from app.setup import load_setup
from app.video.cameras import Camera
from app.video.film import Film
from app.video.footage import open_video
from app.video.links import file_of
from app.video.webcam import Webcam

PICTURE = "testsrc2=size=640x480:rate=30,noise=alls=8:allf=t"
CAMERA = Camera("Noisy test picture", "lavfi", f"{PICTURE},realtime")


def frame_times_s(recording):
    (video,) = read_review(recording).videos
    with av.open(str(file_of(recording, video))) as container:
        return [video.offset_s + float(one.pts * one.time_base) for one in container.demux(video=0) if one.size]


def record(folder, seconds):
    with emulator(folder, 2048, 1) as device:
        try:
            url = device.stdout.readline().strip()
            engine = Engine(load_setup("demo").changed(sources=[{"name": "amplifier", "url": url}]))
            with closing(Webcam(CAMERA, lambda: engine.run)):
                run = without_window(engine, folder / "session.h5", seconds, [])
        finally:
            device.terminate()
    megabytes = (folder / "session.h5.video-1.mp4").stat().st_size / 1e6
    print(
        f"384 channels for {seconds:g} s: {run.lost_samples} samples lost, "
        f"{len(frame_times_s(folder / 'session.h5')) / seconds:.1f} frames a second, "
        f"{megabytes * 3600 / seconds:.0f} MB of video an hour"
    )


def kill_once(recording, after_s):
    """How many seconds of video were lost."""
    began, recorder = time.monotonic(), SimpleNamespace(path=recording, disk_left_s=np.inf)

    def run():
        return SimpleNamespace(recorder=recorder, recording=True, over=False, time_s=time.monotonic() - began)

    with closing(Webcam(CAMERA, run, lambda problem: None)) as webcam:
        while not webcam.state.filming:
            time.sleep(0.01)
        time.sleep(after_s)
        webcam.process.kill()
        killed_s = run().time_s
    (video,) = read_review(recording).videos
    with closing(open_video(file_of(recording, video))) as file:
        last_s = file.frame_time(file.duration_s)
        if any(file.picture_at(time_s) is None for time_s in (last_s, last_s / 2, 0)):
            raise SystemExit(f"{video.path} does not play.")
    return killed_s - video.offset_s - last_s


def write_hour(folder):
    """Ten filmed seconds, repeated without being encoded again, and torn off at the end as by a crash."""
    with av.open(PICTURE, format="lavfi") as camera, closing(Film(folder / "part.mp4", 640, 480)) as film:
        for number, frame in zip(range(300), camera.decode(video=0), strict=False):
            film.add(frame, number / 30)
    options = {"movflags": "frag_keyframe+empty_moov+default_base_moof+skip_trailer"}
    with av.open(str(path := folder / "hour.mp4"), "w", options=options) as hour:
        for repeat in range(360):
            with av.open(str(folder / "part.mp4")) as part:
                if repeat == 0:
                    stream = hour.add_stream_from_template(part.streams.video[0])
                for packet in filter(lambda one: one.size, part.demux(video=0)):
                    packet.pts = packet.dts = packet.pts + int(10 * repeat / packet.time_base)
                    packet.stream = stream
                    hour.mux(packet)
    os.truncate(path, path.stat().st_size - 1000)
    return path


def seek(path):
    began = time.perf_counter()
    with closing(open_video(path)) as video:
        opening_s, seeks_s = time.perf_counter() - began, []
        for time_s in np.random.default_rng(0).uniform(0, 3598, 100):
            began = time.perf_counter()
            if video.picture_at(time_s) is None:
                raise SystemExit(f"There is no picture at {time_s:.1f} s.")
            seeks_s.append(time.perf_counter() - began)
    print(
        f"An hour of video ({path.stat().st_size / 1e6:.0f} MB) opens in {opening_s:.2f} s. "
        f"100 seeks: median {np.median(seeks_s):.3f} s, worst {max(seeks_s):.3f} s"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of recording")
    parser.add_argument("--kills", type=int, default=10)
    arguments, chance = parser.parse_args(), random.Random(0)
    with tempfile.TemporaryDirectory() as name:
        os.environ["MYOWATCH_HOME"], folder = name, Path(name)
        record(folder, arguments.seconds)
        lost_s = [kill_once(folder / f"{n}.h5", chance.uniform(2, 4)) for n in range(arguments.kills)]
        print(f"{len(lost_s)} kills: every video played, and was short by at most {max(lost_s, default=0):.2f} s")
        seek(write_hour(folder))


if __name__ == "__main__":
    main()
