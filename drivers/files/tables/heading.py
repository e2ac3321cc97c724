"""What the lines above a table say of its columns, whoever wrote them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from drivers.files.recording import GAIN
from drivers.files.tables.layout import Layout, is_comment, trimmed
from drivers.files.text import WHITESPACE, parse_number, split_cells
from drivers.picking import is_counter_name, names_a_muscle, says_emg, words_of
from drivers.source import Kind, SourceError
from drivers.units import microvolts_per, plain_unit

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_OTHER_UNITS = re.compile(
    r"m?g|k?n|n[ .·*-]?m?m|kgf?|lbf?|[cm]?m|k?pa|(deg|degrees?|°|rad|[cm]?m)(/\(?s(ec)?(\^?2|²)?\)?)?|dps|°c|degc|"
    r"%.*|[uμm]t|hz|bpm|k?ohms?|w|[mk]?a"
)
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?) ?[(\[](?:in )?((?:[^()\[\]]|\(\w*\))*)[)\]]")
_TIME = re.compile(
    r"((elapsed|relative|rel|abs|absolute|unix|epoch|device|system|lsl|date) )?"
    r"(t|times?|time ?stamps?|ts|datetime|elapsed|clock|zeit|temps|tempo|tiempo|tijd|tid|czas|время|时间|時間)|"
    r".* time series"
)
_RATE = re.compile(
    r"(?:\bsampl\w*[ _]?(?:rate|freq\w*)|\babtast(?:rate|frequenz)|"
    r"\b(?:amostragem|muestreo|campionamento|.chantillonnage)[\w ]{0,12}?|^\W*(?:rate|frequency|fs|srate))(?:_hz)?"
    r"\W*?(?P<before>k?hz)?[^\w-]*(?P<number>\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)\W*(?P<after>k?hz)?",
    re.IGNORECASE,
)
# "2 000", and "2,000" once the commas have parted it.
_SPLIT_THOUSANDS = re.compile(r"(?<![\w.])([1-9]\d?)(?:, |[ '’])(?=\d{3}(?:\.\d+)? ?(?:[Hh][Zz]|$))")
_OTHER_SENSOR = re.compile(r"\b(video|camera|marker|motion|kinematics?|force|imu|acc\w*|gyro\w*)\b")
_GAIN = re.compile(
    rf"\b{GAIN}( ?[(\[][^)\]]*[)\]])?[\s:=,;\"\[x×]+(?P<numbers>\d[\d.]*(?:e-?\d+)?(?:[,;\t] ?\d[\d.]*)*)( ?dB)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:\W*(?:sampl\w* )?interval\W*|(?=.*/sample))(?P<number>\d[\d.,]*(?:e-?\d+)?) ?(?P<unit>[mu]?s(?:ec)?)\b",
    re.IGNORECASE,
)


@dataclass
class Column:
    """`kind` is None until something settles it. `count` is the number of samples that the header promises."""

    label: str = ""
    unit: str = ""
    kind: Kind | None = None
    rate_hz: float | None = None
    count: int | None = None
    is_time: bool = False
    is_counter: bool = False


@dataclass
class Heading:
    columns: list[Column]
    format: str = "text table"
    rate_hz: float | None = None
    rate_hint: str = ""
    names_line: int | None = None
    notes: list[str] = field(default_factory=list)
    ends_at_text: bool = False  # another table may follow
    has_side_table: bool = False  # cells right of the named columns are no samples
    must_be_whole: bool = False  # a released argument; a table that is cut short is now always read, with a note
    zeros_are_unused: bool = False
    unpadded_milliseconds: bool = False
    gains: list[str] = field(default_factory=list)  # as they are written
    rows_without_samples: int = 0  # of numbers, at the top
    keys_that_must_hold: tuple[str, ...] = ()  # a later block that says otherwise under one of these is not read


def is_unit(text: str) -> bool:
    word = text.strip(" []()").casefold()
    if word in SECONDS_PER or microvolts_per(text) is not None or _OTHER_UNITS.fullmatch(word):
        return True
    return word.startswith(("a.u", "au", "count", "adc", "lsb")) and plain_unit(word) in ("", "counts")


def column_named(name: str) -> Column:
    """ "Biceps (mV):", "Biceps [mV]", "Biceps, mV" and "biceps_mv" each give a label and a unit."""
    label, unit = " ".join(name.translate(_WIDE_BRACKETS).split()).rstrip(": "), ""
    # Without its prefix, "left u V" would be in volts.
    label = re.sub(r"(?<=[ _(\[])([uµμm])[ _]V(?=[)\]]?$)", r"\1V", label, flags=re.IGNORECASE)
    if (found := _BRACKETED.fullmatch(label)) and is_unit(found[2]):
        label, unit = found[1], found[2].strip()
    elif found and re.search(r"[\d/]", found[2]):
        pass  # "mV/V" and "2.5 mV" end in a unit that is not the column's
    # R and MATLAB turn brackets into dots and underscores.
    elif found := re.fullmatch(r"(.+?)(?: in |[ _,/.-]+)([^ _,/.-]+)[._]?", label):
        # A lone letter or a word is too often part of a name, so only voltages and times count here.
        is_time = found[2].casefold() in SECONDS_PER and _TIME.fullmatch(words_of(found[1]))
        if is_time or (microvolts_per(found[2]) is not None and found[2] != "v") or words_of(label) == "emg v":
            label, unit = found[1], found[2]
            if label.count("(") > label.count(")") and unit.endswith(")"):
                label, unit = f"{label})", unit[:-1]
    elif label.casefold() in SECONDS_PER and len(label) > 1:
        unit = label
    elif microvolts_per(label) is not None and len(label) > 1:
        label, unit = "", label
    elif (words := words_of(label).split())[:1] == ["time"] and words[-1] in SECONDS_PER:
        unit = words[-1]
    return Column(label, unit)


def is_time_column(column: Column) -> bool:
    is_vertebra = re.fullmatch(r"[Tt]\W?\d+", column.label)
    return not is_vertebra and (column.unit.casefold() in SECONDS_PER or bool(_TIME.fullmatch(words_of(column.label))))


def number_in(text: str) -> float | None:
    """A rate or a count in a header, with either decimal mark."""
    if re.fullmatch(r"[1-9]\d?[.,]000", text):
        return float(re.sub("[.,]", "", text))
    return parse_number(text) or parse_number(text, ",")


def read_heading(path: Path, layout: Layout) -> Heading:
    heading = Heading([Column() for _ in range(layout.width)])
    units: list[str] = []
    rates: list[str] = []
    lines = [n for n, cells in enumerate(layout.cells_above()) if any(cell.strip("-=_ ") for cell in cells)]
    for n in reversed(lines[-6:]):
        cells = _header_cells(layout.above[n], layout)
        filled = [cell for cell in cells[: layout.width] if cell]
        if filled and all(re.fullmatch(r"[\d.,eE+-]+ ?(hz|s)", cell, re.IGNORECASE) for cell in filled):
            rates = cells if filled[0].casefold().endswith("hz") else rates
        elif filled and all(cell in ("CAL", "UNCAL", "RAW") for cell in filled) and n != lines[0]:
            continue
        elif not units and _is_row_of_units(filled) and n != lines[0]:
            units = cells
        elif _fits(cells, layout) and not _RATE.search(" ".join(cells)):
            heading.names_line = n
            _take_names(heading, cells, layout)
            if n - 1 in lines:
                _take_groups(heading, _header_cells(layout.above[n - 1], layout))
            break
        elif len(filled) > 1 and not is_comment(layout.above[n]) and n == lines[-1]:
            _check_commas(path, n, cells, layout)
    for column, unit in zip(heading.columns, units or _labelled_units(layout), strict=False):
        column.unit = column.unit or unit.strip("[]()")
    for column, rate in zip(heading.columns, rates, strict=False):
        column.rate_hz = number_in(rate[:-2].strip()) if rate else None
    _take_statements(heading, [line for n, line in enumerate(layout.text_above()) if n != heading.names_line])
    mark_clocks(heading)
    return heading


def mark_clocks(heading: Heading) -> None:
    """Mark the columns whose names say that they are times or counters."""
    for column in heading.columns:
        column.is_time = column.is_time or is_time_column(column)
        column.is_counter = not column.unit and is_counter_name(column.label)


def _is_row_of_units(filled: list[str]) -> bool:
    units = sum(map(is_unit, filled))
    if any(microvolts_per(cell) and len(cell) > 1 for cell in filled) and 4 * units >= len(filled) > 2:
        return not any(map(names_a_muscle, filled))
    return units > 0 and 2 * (units + sum(plain_unit(cell) == "" for cell in filled)) > len(filled)


def _header_cells(line: str, layout: Layout) -> list[str]:
    """A header need not be parted as its rows are: NumPy writes it as a comment, and names may hold spaces."""
    line = re.sub(r"^(?:[#%]|//)+ *(?=[^,;\t])", "", line.lstrip("\ufeff")).rstrip("\n")
    cells = trimmed(split_cells(line, layout.separator))
    if len(cells) != layout.width and (layout.separator == WHITESPACE or len(cells) == 1):
        splits = (r"\s{2,}|\t", r"\s*,\s*", r"\s*;\s*", r"\s+(?![\s(\[\d])")
        others = [re.split(pattern, line.strip()) for pattern in splits] if layout.separator == WHITESPACE else []
        return next((one for one in others if len(one) == layout.width), cells)
    return cells


def _fits(cells: list[str], layout: Layout) -> bool:
    """Whether these could be the columns' names, rather than a title or a statement such as "Subject: 4"."""
    filled = sum(map(bool, cells))
    if not cells or (layout.width == 1 and re.search(r": |=", cells[0])):
        return False
    if filled == 2 and cells[0].endswith(":") and not cells[-1].endswith(":") and not column_named(cells[0]).unit:
        return False
    if len(cells) > layout.width and all(parse_number(cell) is not None for cell in cells[1:]):
        return False  # a key, and a number for each channel
    if layout.width == 1:
        return len(cells) == 1 or layout.separator != WHITESPACE
    if layout.separator == WHITESPACE and len(cells) > layout.width:
        return False
    return len(cells) >= max(2, layout.width - 1) and (2 * filled >= layout.width or len(cells) == layout.width)


def _take_names(heading: Heading, names: list[str], layout: Layout) -> None:
    counts_rows = [row[0] for row in layout.rows[:3] if row] in (["0", "1", "2"], ["1", "2", "3"])
    if len(names) == layout.width - 1 and counts_rows and not is_counter_name(names[0]):
        names = ["", *names]  # R leaves out the name of its row numbers
    heading.columns = [column_named(name) for name in names + [""] * (layout.width - len(names))]


def _take_groups(heading: Heading, groups: list[str]) -> None:
    """Where names repeat, a row such as "Left, , Right" above them may tell them apart. Its cells may be merged."""
    labels = [column.label for column in heading.columns]
    groups = groups + [""] * (len(labels) - len(groups))
    for n in range(1, len(groups)):
        groups[n] = groups[n] or groups[n - 1]
    repeated = [n for n, column in enumerate(heading.columns) if labels.count(column.label) > 1 and column.label]
    repeated = [n for n in repeated if not is_time_column(heading.columns[n])]
    names = [f"{groups[n]} {labels[n]}" for n in repeated if words_of(groups[n]) and not groups[n].endswith(":")]
    if len(set(names)) == len(repeated):
        for n, name in zip(repeated, names, strict=True):
            heading.columns[n].label = name


def _labelled_units(layout: Layout) -> list[str]:
    """A row such as LabVIEW's "Y_Unit_Label, Volts, Volts", whose key stands over the first column."""
    for cells in map(trimmed, layout.cells_above()):
        if len(cells) == layout.width > 1 and words_of(cells[0]) in ("y unit label", "units"):
            return ["", *(cell if is_unit(cell) else "" for cell in cells[1:])]
    return []


def _check_commas(path: Path, line: int, names: list[str], layout: Layout) -> None:
    whole_numbers = not any("." in cell for row in layout.rows for cell in row)
    if layout.separator == "," and whole_numbers and len(names) < layout.width <= 2 * len(names):
        raise SourceError(
            f"Line {line + 1} of {path.name} names {len(names)} columns, but the rows have {layout.width}. "
            "If commas are both decimal marks and separators, export it again with semicolons between the columns."
        )


def _stated_rate(lines: list[str]) -> float | None:
    """The EMG's own rate if a line gives that, or else the first that is not said to be another sensor's."""
    rates: list[tuple[int, float]] = []
    for line in lines:
        if not (found := _RATE.search(_SPLIT_THOUSANDS.sub(r"\1", line))):
            continue
        if "k" in (found["before"] or found["after"] or "").casefold():
            rate_hz: float | None = 1000 * (parse_number(found["number"].replace(",", ".")) or 0)
        else:
            rate_hz = number_in(found["number"])
        owner = " ".join(words_of(found.string[: found.start()]).split()[-2:])
        if rate_hz:
            rates.append((0 if says_emg(owner) else 2 if _OTHER_SENSOR.search(owner) else 1, rate_hz))
    return min(rates, key=lambda ranked: ranked[0])[1] if rates else None


def _take_statements(heading: Heading, lines: list[str]) -> None:
    heading.rate_hz = _stated_rate(lines)
    for line in lines:
        for gain in _GAIN.finditer(line):
            if any(number_in(one) != 1 for one in re.findall(r"\d+(?:\.\d+)?", gain["numbers"])):
                heading.gains.append(" ".join(gain[0].split()))
        if heading.rate_hz is None and (found := _INTERVAL.match(line)):
            step_s = (parse_number(found["number"].replace(",", ".")) or 0) * SECONDS_PER[found["unit"].casefold()]
            heading.rate_hz = round(1 / step_s, 6) if step_s > 0 else None
        found = re.fullmatch(r"\W*(?:\w+ )?units?\b[\s:=,]+(\S+)\s*", line, re.IGNORECASE)
        if found and microvolts_per(found[1]) is not None:
            for column in heading.columns:
                if not (column.unit or _TIME.fullmatch(words_of(column.label)) or is_counter_name(column.label)):
                    column.unit = found[1]
