"""MATLAB files as OT Bioelettronica's programs export them."""

import re
from pathlib import Path

from drivers.files.recording import FileOptions, Recording, array_stream
from drivers.grid_maps import place_grid
from drivers.source import StreamInfo
from drivers.units import channel_in, microvolts_per

_ELECTRODE = re.compile(r"(?P<grid>(?P<muscle>.*?) - .*?(?P<code>[A-Z]{2}\d\dMM\d{4})) \((?P<pin>\d+)\)")


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB")


def read(path: Path, options: FileOptions) -> Recording:
    from scipy.io import loadmat

    content = loadmat(path, simplify_cells=True)
    channels = []
    pins: dict[tuple[str, str, str], dict[int, int]] = {}
    for number, description in enumerate(content["Description"], 1):
        label, _, unit = description.removesuffix("]").rpartition("[")
        is_emg = microvolts_per(unit) is not None
        channels.append(channel_in(unit, label, kind="emg" if is_emg else "other"))
        if is_emg and (found := _ELECTRODE.match(label)):
            pins.setdefault((found["grid"], found["muscle"], found["code"]), {})[int(found["pin"])] = number
    grids = [place_grid(code, muscle, numbers) for (_, muscle, code), numbers in pins.items()]
    samples = content["Data"]
    rate_hz = float(content["SamplingFrequency"])
    info = StreamInfo(rate_hz, samples.dtype, tuple(channels), "OT Bioelettronica", grids=tuple(filter(None, grids)))
    return Recording(path, "OT Bioelettronica .mat", [array_stream(info, samples)])
