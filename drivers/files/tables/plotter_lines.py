"""What the Arduino IDE's plotter and monitor show, turned into a plain table."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan"
_PAIR = re.compile(rf">?\s*([^\W\d][\w .-]{{0,40}}?)\s*[:=]\s*({_NUMBER})(?:[,;\s]+|$)")
_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> ?")
_LOOKED_AT_LINES = 400


def as_table(pieces: Iterator[list[str]]) -> Iterator[list[str]]:
    """Lines of name:value pairs get a header and a column for each name. Any other text passes unchanged."""
    first = next(pieces, [])
    pieces, sample = chain([first], pieces), [line for line in first[:_LOOKED_AT_LINES] if line.strip()]
    has_stamps = 2 * sum(bool(_STAMP.match(line)) for line in sample) > len(sample)
    rows = [pairs for line in sample if len(line) < 2000 and (pairs := _pairs(line))]
    names = [name for row in rows for name in row]
    # A name that comes only once is in a header, or in a first line that lost its beginning.
    names = [name for name in dict.fromkeys(names[len(names) // 2 :] + names) if names.count(name) > 4]
    if len(rows) > 0.8 * len(sample) and names:
        in_order = [name for name in dict.fromkeys(name for row in rows[1:] for name in row) if name in names]
        return _tabulated(pieces, in_order, has_stamps)
    if has_stamps:
        return ([re.sub(r"[,;\t ]+", "\t", _STAMP.sub(r"\1 ", line)) for line in lines] for lines in pieces)
    return pieces


def _pairs(line: str) -> dict[str, str]:
    text = _STAMP.sub("", line, count=1).strip()
    return {} if _PAIR.sub("", text) else dict(_PAIR.findall(text))


def _tabulated(pieces: Iterable[list[str]], names: list[str], has_stamps: bool) -> Iterator[list[str]]:
    """A row ends where a name comes again, since some sketches print each pair on a line of its own."""
    columns = ["time", *names] if has_stamps else names
    table, row = ["\t".join(columns) + "\t\n"], dict[str, str]()
    for lines in pieces:
        for line in lines:
            pairs = {name: value for name, value in _pairs(line).items() if name in names}
            if pairs.keys() & row.keys():
                table.append("\t".join(row.get(name, "nan") for name in columns) + "\t\n")
                row = {}
            if pairs and has_stamps and (stamp := _STAMP.match(line)):
                row.setdefault("time", stamp[1])
            row |= pairs
        if len(row) == len(columns):
            table.append("\t".join(row[name] for name in columns) + "\t\n")
            row = {}
        if table:
            yield table
        table = []
