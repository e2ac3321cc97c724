"""What makers put above their tables. A dialect corrects the heading if the file is its own, and says whether it is."""

import json
import re
from collections.abc import Callable
from itertools import pairwise

from drivers.files.opensignals_h5 import sensor_kind
from drivers.files.tables.heading import Column, Heading, column_named, number_in
from drivers.files.tables.layout import Layout, trimmed
from drivers.picking import words_of
from drivers.units import microvolts_per


def _matches(pattern: str, layout: Layout) -> list[re.Match[str]]:
    return [found for line in layout.text_above() if (found := re.search(pattern, line, re.IGNORECASE))]


def _biometrics(layout: Layout, heading: Heading) -> bool:
    lines = _matches(r"^Channel \d+: '(.*)',\s+(\d+) values,\s+engineering units: ([^,]*)(.*)", layout)
    if not lines:
        return False
    heading.columns = []
    heading.rate_hint = "The .log file that it was exported from does, and can be opened instead."
    for title, count, unit, rest in (line.groups() for line in lines):
        column = Column(title, unit, "emg" if microvolts_per(unit) else "aux", count=int(count))
        if stretched := re.search(r"from (\d+) to (\d+) samples per second", rest, re.IGNORECASE):
            heading.rate_hz, column.count = float(stretched[2]), None
            if column.kind == "emg":
                heading.notes.append(f"{title} was sampled at only {stretched[1]} Hz, and stretched by the export.")
        heading.columns.append(column)
    heading.columns += [Column("digital inputs", kind="trigger") for _ in _matches("^Digitals combined", layout)]
    return True


def _opensignals(layout: Layout, heading: Heading) -> bool:
    lines = [line for line in (*layout.above, *layout.text_above()) if re.match(r'# ?\{".*"sampling rate"', line)]
    if not lines:
        return False
    devices = json.JSONDecoder().raw_decode(lines[0].lstrip("# "))[0].values()
    heading.columns = []
    named = [sensor for device in devices for sensor in device["sensor"]]
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        heading.rate_hz = float(device["sampling rate"])
        unit = "" if device.get("convertedValues") else "counts"
        others = device["column"][: len(device["column"]) - len(device["sensor"])]
        heading.columns += [Column(name, kind="trigger", is_counter=name == "nSeq") for name in others]
        for label, sensor in zip(device["label"], device["sensor"], strict=False):
            heading.columns.append(Column(label, unit, sensor_kind(sensor, named)))
    return True


def _openbci(layout: Layout, heading: Heading) -> bool:
    if not _matches(r"^%\s*OpenBCI", layout):
        return False
    if not any("exg" in column.label.casefold() for column in heading.columns):
        count = int(next(iter(_matches(r"channels = (\d+)", layout)), (0, 8))[1])
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(count, layout.width - 1)))]
        heading.columns = [Column(name) for name in names + [""] * (layout.width - len(names))]
    for column in heading.columns:
        # Its timestamps are the computer's, and come in bursts.
        column.is_time, column.is_counter = False, words_of(column.label) == "sample index"
        column.unit, column.kind = ("uV", "emg") if "exg" in column.label.casefold() else ("", "other")
    return True


def _biosppy(layout: Layout, heading: Heading) -> bool:
    if not _matches(r"^#\s*Simple Text Format", layout):
        return False
    labels = [label for found in _matches(r"Labels:=\s*(.*)", layout) for label in found[1].split()]
    unit = "counts" if _matches("Resolution:=", layout) else ""
    labels += [""] * layout.width
    heading.columns = [
        Column(label, column.unit or unit) for label, column in zip(labels, heading.columns, strict=False)
    ]
    return True


def _delsys_emgworks(layout: Layout, heading: Heading) -> bool:
    pattern = r"^Label: (.*?) Sampling frequency: (.+?) Number of points: (\d+) .*?Unit: (.*?) ?Domain Unit"
    lines = {" ".join(found[1].casefold().split()): found for found in _matches(pattern, layout)}
    for column in heading.columns:
        if found := lines.get(column.label.casefold()):
            column.rate_hz, column.count = number_in(found[2].replace(" ", "")), int(found[3])
            column.unit = found[4] or column.unit
    heading.rate_hz = None if lines else heading.rate_hz
    return bool(lines) or sum(column.is_time and column.label == "X" for column in heading.columns) > 1


def _delsys_discover(layout: Layout, heading: Heading) -> bool:
    if not _matches("Trigno Discover", layout) or heading.names_line is None:
        return False
    heading.has_side_table = True
    above = [cells for cells in layout.cells_above()[: heading.names_line] if any(cells)]
    sensors = next((cells for cells in reversed(above) if ":" not in cells[0]), [])
    while not heading.columns[-1].label and len(heading.columns) > 1:
        heading.columns.pop()
    sensor = ""
    for column, name in zip(heading.columns, sensors + [""] * len(heading.columns), strict=False):
        sensor = re.sub(r"\s*\(\d+\)$", "", name) or sensor
        column.label = f"{sensor}: {column.label}" if sensor else column.label
    return True


def _vicon(layout: Layout, heading: Heading) -> bool:
    names = [words_of(column.label) for column in heading.columns[:2]]
    if names != ["frame", "sub frame"] or heading.names_line is None:
        return False
    heading.ends_at_text = heading.zeros_are_unused = True
    above = [cells for cells in layout.cells_above()[: heading.names_line] if any(cells)]
    heading.rate_hz = next((number_in(cells[0]) for cells in reversed(above) if cells[0][:1].isdigit()), None)
    devices, device = (above[-1] if above and not above[-1][0] else []), ""
    labels = [column.label for column in heading.columns]
    for column, name in zip(heading.columns, devices + [""] * len(labels), strict=False):
        device = name or device
        if "force" in device.casefold() or "acc" in words_of(device).split():
            column.kind = "aux"
        if labels.count(column.label) > 1 and device:
            column.label = f"{device}: {column.label}"
    for column in heading.columns[:2]:
        column.is_counter, column.kind = False, "other"
    return True


def _noraxon(layout: Layout, heading: Heading) -> bool:
    """A row of keys over a row of values. An export of one signal keeps even its name and unit there."""
    rows = [cells for cells in layout.cells_above() if any(cells)]
    for keys, values in pairwise(rows):
        facts = dict(zip(map(str.casefold, keys), values, strict=False))
        if "frequency" in facts and "begin_time" in facts:
            heading.rate_hz = number_in(facts["frequency"])
            for column in heading.columns:
                if column.is_time:
                    column.unit = column.unit or facts.get("time_units", "s")
                elif column.label.casefold() == "value":
                    column.label, column.unit = facts.get("name", column.label), facts.get("units", "")
            return True
    return False


def _labchart(layout: Layout, heading: Heading) -> bool:
    facts = {cells[0]: cells[1:] for cells in layout.cells_above() if cells}
    if not {"Interval=", "ChannelTitle="} <= facts.keys():
        return False
    titles, units = trimmed(facts["ChannelTitle="]), facts.get("UnitName=", [])
    signals = [Column(title, unit.strip("*")) for title, unit in zip(titles, units + [""] * len(titles), strict=False)]
    heading.columns = [Column("time", "s", is_time=True) for _ in range(layout.width - len(titles))][:1] + signals
    heading.keys_that_must_hold = ("Interval=", "ChannelTitle=", "UnitName=")
    return True


def _serialplot(layout: Layout, heading: Heading) -> bool:
    """It writes 5 ms past the second as ".5", and 50 ms as ".50"."""
    stamps = [row[0] for row in layout.rows if row]
    if not all(re.fullmatch(r"\d{10}(\.(0|[1-9]\d{0,2}))?|\d{13}", stamp) for stamp in stamps):
        return False
    if heading.columns[0].label not in ("", "timestamp"):
        return False
    heading.columns[0].is_time = True
    heading.unpadded_milliseconds = all("." in stamp for stamp in stamps) and heading.columns[0].label == "timestamp"
    # Other programs drop trailing zeros instead, so that their ".5" comes between ".499" and ".501".
    parts = [(int(stamp[:10]), int(stamp[11:] or 0)) for stamp in stamps]
    heading.unpadded_milliseconds &= parts == sorted(parts)
    return True


def _biopac(layout: Layout, heading: Heading) -> bool:
    """A line of name and a line of unit for each channel, then CH1, CH2 and so on, then their counts of samples."""
    lines = layout.text_above()
    at = next((n for n, line in enumerate(lines[1:], 1) if re.fullmatch(r"\d+ channels?", line)), 0)
    if not at or not lines[at - 1].endswith("/sample"):
        return False
    count = int(lines[at].split()[0])
    names, units = lines[at + 1 :: 2][:count], lines[at + 2 :: 2][:count]
    times = [column for column in heading.columns[:1] if layout.width > count]
    heading.columns = times + [Column(name, unit) for name, unit in zip(names, units, strict=False)]
    counts = layout.rows[0][-count:]
    if all(cell.isdecimal() and int(cell) > 100 for cell in counts) and not any(layout.rows[0][: len(times)]):
        heading.rows_without_samples = 1
        heading.columns[-1].count = int(counts[-1])
    return True


def _rows_of_facts(layout: Layout, heading: Heading) -> bool:
    """Lines with a key and then a value for each channel, as Qualisys writes them."""
    facts = {words_of(cells[0]): trimmed(cells)[1:] for cells in layout.cells_above() if cells}
    names = facts.get("channel names") or facts.get("channel labels") or []
    leading = layout.width - len(names)
    if not names or not 0 <= leading <= 2:
        return False
    if heading.names_line is None or not any(column.label in names for column in heading.columns):
        heading.columns = [Column() for _ in range(leading)] + [column_named(name) for name in names]
    for column, unit in zip(heading.columns[leading:], facts.get("channel units", ()), strict=False):
        column.unit = column.unit or unit
    return True


def _myosystem(layout: Layout, heading: Heading) -> bool:
    """A section for each channel, in Portuguese."""
    sections = re.findall(r"^\W*\[canal (\d+)\]([^\[]*)", "\n".join(layout.text_above()), re.IGNORECASE | re.MULTILINE)
    if len(sections) != layout.width:
        return False
    units = (re.search(r"unidade ?= ?(\S+)", text, re.IGNORECASE) for _, text in sections)
    heading.columns = [
        Column(f"channel {number}", unit[1] if unit else "") for (number, _), unit in zip(sections, units, strict=True)
    ]
    return True


DIALECTS: dict[str, Callable[[Layout, Heading], bool]] = {
    "Biometrics text export": _biometrics,
    "OpenSignals text": _opensignals,
    "OpenBCI text": _openbci,
    "BioSPPy text": _biosppy,
    "Delsys Trigno Discover export": _delsys_discover,
    "Delsys EMGworks export": _delsys_emgworks,
    "Vicon export": _vicon,
    "Noraxon export": _noraxon,
    "LabChart export": _labchart,
    "Biopac text export": _biopac,
    "Myosystem export": _myosystem,
    "text table with a row for each fact": _rows_of_facts,
    "SerialPlot log": _serialplot,
}


def apply_dialect(layout: Layout, heading: Heading) -> None:
    heading.format = next((name for name, dialect in DIALECTS.items() if dialect(layout, heading)), heading.format)
