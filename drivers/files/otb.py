"""OT Bioelettronica's .otb+ and .otb4 archives, as public readers describe them. The patient's details stay unread."""

import re
import tarfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

from drivers.files.limits import MOST_XML_BYTES, check_channels, check_expansion
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, miscount_note, opening
from drivers.files.storage import Spool, Storage, decoded_type
from drivers.grid_maps import grid_maps, place_grid
from drivers.picking import listed
from drivers.source import Channel, GridHint, Kind, Marker, SourceError, StreamInfo

# The .otb+ description states no input range, so a count's size goes by device: (range in V, gain at 16 bits).
_CONVERTERS = {
    "QUATTROCENTO": (5.0, 150.0), "QUATTRO": (5.0, 150.0), "DUE": (5.0, 200.0),
    "DUE+": (3.3, 202.0), "QUATTRO+": (3.3, 202.0),
}  # fmt: skip
# A SyncStation gathers several kinds of probe, so there it goes by adapter.
_ADAPTERS = {"DUE+": (3.3, 202.0), "QUATTRO+": (3.3, 202.0), "ADAPTERLOADCELL": (5.0, 205.0)}
_USUAL_DEVICES = ("SESSANTAQUATTRO", "MUOVI", "SYNCSTATION")
_USUAL_CONVERTER, _DIRECT_INPUT = (4.8, 256.0), (5.0, 0.5)
_GRID_CODE = re.compile(r"[A-Z]{2}\d\dMM\d{4}")
_NOT_VOLTAGES = re.compile(r"control|quaternion|buffer|ramp|counter|\bimu\b", re.IGNORECASE)
_AUXILIARY = re.compile(r"direct connection|\baux|load ?cell|force", re.IGNORECASE)
_MOST_MEMBERS = 10_000
_UNTRIED = "This importer has never met a real file of this kind: check one amplitude against OTBioLab."


@dataclass(frozen=True)
class _Input:
    """A column, with the grid that it belongs to and its electrode's number within the adapter or track."""

    column: int
    channel: Channel
    code: str
    name: str
    pin: int


def recognises(path: Path, head: bytes) -> bool:
    has_member_name = head[0] != 0 and b"\0" in head[:100]
    return head[257:262] == b"ustar" or (has_member_name and tarfile.is_tarfile(path))


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "OTBioLab+") as recording, tarfile.open(path) as tar:
        archive = _Archive(recording, tar, options)
        if tracks := sorted(name for name in archive.members if re.fullmatch(r"Tracks_\d+\.xml", name)):
            recording.format, recording.streams = "OTBioLab 4", _otb4_streams(archive, tracks[0])
        else:
            signals = [
                name for name in archive.members if name.endswith(".sig") and f"{name[:-4]}.xml" in archive.members
            ]
            recording.streams = [_otb_plus_stream(archive, name) for name in sorted(signals)[:1]]
        if archive.is_cut and not recording.streams:
            raise CutShort(path, "it lacks the description of its samples")
        if not recording.streams:
            raise SourceError(f"{path.name} is an archive, but holds no OTBioLab recording. Unpack it first.")
        for name in archive.members:
            if name.casefold().startswith("marker") and not (archive.is_cut and name == list(archive.members)[-1]):
                for marker in archive.xml(name).iter("Marker"):
                    time_s = _number(marker.findtext("Milliseconds") or marker.get("Milliseconds")) / 1000
                    text = marker.findtext("Description") or marker.get("Description") or "marker"
                    recording.markers.append(Marker(time_s, text))
        unread = [name for name in archive.members if name.endswith((".sig", ".sip")) and name not in archive.used]
        note = f"Further signals in the archive were left out: {listed(unread)}." if unread else ""
        return recording.noting(
            _UNTRIED, note, "The archive ends early, so markers may be lost." if archive.is_cut else ""
        )


class _Archive:
    """Members are read in place, and never unpacked to the paths that they name."""

    def __init__(self, recording: Recording, tar: tarfile.TarFile, options: FileOptions) -> None:
        self.path, self._recording, self._tar, self._options = recording.path, recording, tar, options
        self._storage = Storage(recording)
        self.members: dict[str, tarfile.TarInfo] = {}
        self.used: set[str] = set()
        total = 0
        self.is_cut = False
        for count, member in enumerate(self._listed_members()):
            total += member.size
            check_expansion(self.path, total)
            if count > _MOST_MEMBERS:
                raise SourceError(f"{self.path.name} has over {_MOST_MEMBERS:,} members. Choose an OTBioLab recording.")
            if member.isreg() and not member.issparse():
                self.members[_base_name(member.name)] = member

    def _listed_members(self) -> Iterator[tarfile.TarInfo]:
        try:
            yield from self._tar
        except (tarfile.ReadError, EOFError):
            self.is_cut = True

    def xml(self, name: str) -> Element:
        from defusedxml import ElementTree

        if self.members[name].size > MOST_XML_BYTES:
            raise ValueError(f"{name} is over {MOST_XML_BYTES >> 20} MiB")
        file = self._tar.extractfile(self.members[name])
        assert file is not None
        return ElementTree.fromstring(file.read())

    def stream(self, name: str, code: str, width: int, rate_hz: float, device: str, inputs: list[_Input]) -> Stream:
        check_channels(self.path, width)
        if name not in self.members:
            raise CutShort(self.path, f"it lacks the samples, {name}")
        member = self.members[name]
        promised, rest = divmod(member.size, width * int(code[2]))
        if rest:
            raise CutShort(self.path, f"{name} does not hold whole samples of {width} channels")
        storage, offset = self._storage, member.offset_data
        if not self._is_plain():
            storage, offset, file = Spool(self._recording), 0, self._tar.extractfile(member)
            with suppress(tarfile.ReadError, EOFError):
                while file and (data := file.read(1 << 16)):
                    storage.append(data)
                    self._options.progress(storage.size / member.size)
        count = min(promised, (storage.size - offset) // (width * int(code[2])))
        if count < 1:
            raise CutShort(self.path, "it ends before its first samples")
        channels = [Channel(f"channel {n + 1}", "counts", kind="other") for n in range(width)]
        for one in inputs:
            channels[one.column] = one.channel
        self.used.add(name)
        grids, note = _grids(inputs)
        info = StreamInfo(rate_hz, decoded_type(code), tuple(channels), device, grids=grids)
        return Stream(info, count, storage.rows(offset, code, width)).noting(
            note, miscount_note(promised, count, "samples")
        )

    def _is_plain(self) -> bool:
        return not self._storage.read(0, 3).startswith((b"\x1f\x8b", b"BZh", b"\xfd7z"))


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _number(text: str | None, default: float | None = None) -> float:
    if not text and default is not None:
        return default
    return float((text or "").replace(",", "."))


def _kind(description: str) -> Kind:
    if _GRID_CODE.search(description):
        return "emg"
    return "other" if _NOT_VOLTAGES.search(description) else "aux" if _AUXILIARY.search(description) else "emg"


def _otb_plus_stream(archive: _Archive, name: str) -> Stream:
    root = archive.xml(f"{name[:-4]}.xml")
    device, bits = root.get("Name", "").split(";")[0].strip(), int(root.get("ad_bits", 16))
    inputs, notes = [], []
    for adapter in root.iter("Adapter"):
        model = adapter.get("ID", "")
        is_direct = model.startswith("Direct connection")
        own = _ADAPTERS.get(model.upper()) or _CONVERTERS.get(device.upper())
        range_v, gain = _DIRECT_INPUT if is_direct else own or _USUAL_CONVERTER
        if not (is_direct or own or device.upper().startswith(_USUAL_DEVICES)):
            notes.append(f"The size of a count of the device '{device}' is unknown here. A Sessantaquattro's was used.")
        for node in adapter.iter("Channel"):
            index, code = int(node.attrib["Index"]), node.get("ID", "")
            kind: Kind = _kind(code) if _kind(model) == "emg" else _kind(model)
            muscle = node.get("Muscle", "").replace("Not a Muscle", "").strip()
            title = muscle or node.get("Prefix", "").strip(" -") or code or model
            scale_uv = 1e6 * range_v / 2**16 / gain / (_number(node.get("Gain"), 1.0) or 1.0)
            label = f"{title} {index + 1}"
            channel = (
                Channel(label, "counts", kind=kind) if kind == "other" else Channel(label, "uV", scale_uv, 0, kind)
            )
            inputs.append(_Input(int(adapter.attrib["ChannelStartIndex"]) + index, channel, code, title, index + 1))
            if kind == "emg" and (stated := _number(adapter.get("Gain"), 1.0)) not in (1, gain):
                notes.append(f"An adapter states a gain of {stated:g}, but the {device}'s usual {gain:g} was used.")
    width, rate_hz = int(root.attrib["DeviceTotalChannels"]), _number(root.get("SampleFrequency"))
    stream = archive.stream(name, "<i3" if bits == 24 else "<i2", width, rate_hz, device or "OTBioLab+", inputs)
    return stream.noting(*dict.fromkeys(notes))


def _otb4_streams(archive: _Archive, name: str) -> list[Stream]:
    files: dict[str, list[Element]] = {}
    for track in archive.xml(name).iter("TrackInfo"):
        files.setdefault(_base_name(track.findtext("SignalStreamPath", "")), []).append(track)
    streams = []
    for signal, tracks in files.items():
        first = tracks[0]
        device, rate_hz = first.findtext("Device", "").split(";")[0], _number(first.findtext("SamplingFrequency"))
        is_novecento = "novecento" in device.casefold()
        width = int((is_novecento and first.findtext("ChannelsInBlock")) or first.findtext("TotalChannelsInFile", ""))
        inputs = [one for track in tracks for one in _otb4_inputs(track, is_novecento)]
        if not any(one.channel.kind == "emg" for one in inputs):
            continue
        value_bytes = 4 if is_novecento else 2
        # The stated number of bits can disagree with what is stored, so the size decides where it can.
        if (duration_s := _number(first.findtext("TimeDuration"), 0.0)) and signal in archive.members:
            found = archive.members[signal].size / (duration_s * rate_hz * width)
            value_bytes = next((size for size in (2, 4) if abs(found - size) < 0.1), value_bytes)
        streams.append(archive.stream(signal, f"<i{value_bytes}", width, rate_hz, device or "OTBioLab 4", inputs))
    return streams


def _otb4_inputs(track: Element, is_novecento: bool) -> list[_Input]:
    title = " ".join(filter(None, (track.findtext("Title"), track.findtext("SubTitle"))))
    sensors = f"{track.findtext('Description/Name')} {track.findtext('StringsDescriptions/OriginalSensor')} {title}"
    code = found[0] if (found := _GRID_CODE.search(sensors)) else ""
    kind: Kind = "other" if track.findtext("IsControl", "").casefold() == "true" else _kind(f"{title} {code}")
    channel = Channel("", "counts", kind=kind)
    if kind != "other":
        range_v, bits, gain = (_number(track.findtext(name)) for name in ("ADC_Range", "ADC_Nbits", "Gain"))
        channel = Channel("", "uV", 1e6 * range_v / 2**bits / gain, kind=kind)
    in_block = track.findtext("ChannelOffsetInSubPacket") if is_novecento else None
    start = int(in_block or track.findtext("AcquisitionChannel", ""))
    pins = range(1, min(int(track.findtext("NumberOfChannels", "")), 1 << 13) + 1)
    return [_Input(start + pin - 1, replace(channel, label=f"{title} {pin}"), code, title, pin) for pin in pins]


def _grids(inputs: list[_Input]) -> tuple[tuple[GridHint, ...], str]:
    """A grid may be spread over several adapters, each of which counts its electrodes anew."""
    runs: list[tuple[_Input, dict[int, int]]] = []
    before = last_pin = 0
    for one in (one for one in inputs if one.channel.kind == "emg" and one.code.upper() in grid_maps()):
        size = max(map(max, grid_maps()[one.code.upper()].channels))
        before += last_pin if one.pin <= last_pin else 0
        if not runs or runs[-1][0].code != one.code or before + one.pin > size:
            runs.append((one, {}))
            before = 0
        runs[-1][1][before + one.pin], last_pin = one.column + 1, one.pin
    unknown = sorted({one.code for one in inputs if _GRID_CODE.fullmatch(one.code)} - set(grid_maps()))
    note = f"The wiring of {listed(unknown)} is unknown here. For maps, describe it in a setup." if unknown else ""
    return tuple(filter(None, (place_grid(first.code, first.name, pins) for first, pins in runs))), note
