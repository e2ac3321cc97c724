"""What the Arduino IDE's plotter and monitor show, turned into a plain table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan"
_PAIR = re.compile(rf">?\s*([^\W\d][\w .-]{{0,40}}?)\s*[:=]\s*({_NUMBER})(?:[,;\s]+|$)")
_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> ?")
_LOOKED_AT_LINES, _LONGEST_LINE = 400, 4000


def as_table(pieces: Iterator[list[str]]) -> Iterator[list[str]]:
    """Lines of name:value pairs get a header and a column for each name. Any other text passes unchanged."""
    first = next(pieces, [])
    pieces, sample = chain([first], pieces), [line for line in first[:_LOOKED_AT_LINES] if line.strip()]
    has_stamps = 2 * sum(bool(_STAMP.match(line)) for line in sample) > len(sample)
    rows = [pairs for line in sample if _PAIR.match(_plain(line)) and (pairs := _pairs(line))]
    # A name that comes only a few times is in a header, or in a line that lost its beginning.
    counts = Counter(name for row in rows for name in row)
    names = [name for name, count in counts.items() if count > 4]
    if len(rows) > 0.8 * len(sample) and names:
        return _tabulated(pieces, names, has_stamps)
    if has_stamps:
        return ([re.sub(r"[,;\t ]+", "\t", _STAMP.sub(r"\1 ", line)) for line in lines] for lines in pieces)
    return pieces


def _plain(line: str) -> str:
    return _STAMP.sub("", line[:_LONGEST_LINE], count=1).replace('"', "").strip()


def _pairs(line: str) -> dict[str, str]:
    return dict(_PAIR.findall(_plain(line)))


def _tabulated(pieces: Iterable[list[str]], names: list[str], has_stamps: bool) -> Iterator[list[str]]:
    """A row ends where a name comes again, since some sketches print each pair on a line of its own."""
    columns, spelt = ["time", *names] if has_stamps else names, {name.casefold(): name for name in names}
    table, row = ["\t".join(columns) + "\t\n"], dict[str, str]()
    has_begun = False
    for lines in pieces:
        for line in filter(str.strip, lines):
            pairs = {spelt[name.casefold()]: value for name, value in _pairs(line).items() if name.casefold() in spelt}
            if not pairs and has_begun and re.search(r"\d", _plain(line)):
                pairs = {names[0]: "nan"}  # a spoilt sample keeps its place
            if pairs.keys() & row.keys():
                table.append("\t".join(row.get(name, "nan") for name in columns) + "\t\n")
                row = {}
            if pairs and has_stamps and (stamp := _STAMP.match(line)):
                row.setdefault("time", stamp[1])
            row |= pairs
            has_begun = has_begun or bool(pairs)
        if len(row) == len(columns):
            table.append("\t".join(row[name] for name in columns) + "\t\n")
            row = {}
        if table:
            yield table
        table = []
