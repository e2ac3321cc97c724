"""What is left of a workbook that is cut short. Such a file lacks the index by which zip readers find its parts."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError

from drivers.files.limits import MOST_CHANNELS, check_expansion
from drivers.files.recording import Recording
from drivers.files.storage import Spool

# The flags, method, packed size, and the lengths of the name and of the extra field.
_MEMBER = struct.Struct("<6xHH8xI4xHH")
_SIGNATURE = b"PK\x03\x04"
_PIECE_BYTES = 1 << 16
_MOST_MEMBERS = 500


class CutWorkbook:
    """The sheets that are there, wholly or in part. Texts and names are kept in parts that may be among the lost."""

    def __init__(self, recording: Recording) -> None:
        self._spool, self._places = Spool(recording), dict[str, range]()
        with recording.path.open("rb") as file:
            self._unpack(recording.path, file)
        items = self._elements("xl/sharedStrings.xml", "si")
        self._texts = [_text_of(item) for item in items]
        self._lacks_texts = False
        targets = {
            link.get("Id"): f"xl/{link.get('Target', '').removeprefix('/xl/')}"
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        titles = {
            targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), "")): sheet.get("name")
            for sheet in self._elements("xl/workbook.xml", "sheet")
        }
        parts = [name for name in self._places if re.fullmatch(r"xl/worksheets/\w+\.xml", name)]
        self._parts = {titles.get(name) or Path(name).stem: name for name in parts}
        self.titles, self.lengths = list(self._parts), dict[str, int]()

    @property
    def note(self) -> str:
        """What to say once a sheet has been read."""
        texts = " Its texts are lost too, and so are the names and units of the columns." if self._lacks_texts else ""
        return f"The workbook is cut short. Its whole rows were read, but later rows and sheets may be lost.{texts}"

    def rows(self, title: str) -> Iterator[list[str | None]]:
        for row in self._elements(self._parts[title], "row"):
            cells: list[str | None] = []
            for cell in row:
                cells += [None] * (_column_of(cell.get("r", "")) - 1 - len(cells))
                cells.append(self._value(cell, len(cells) + 1))
            yield cells

    def _value(self, cell: Element, column: int) -> str | None:
        value = cell.findtext("{*}v")
        if cell.get("t") != "s" or value is None:
            return value or _text_of(cell)
        if int(value) < len(self._texts):
            return self._texts[int(value)]
        self._lacks_texts = True
        return f"column {column}"

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        """The whole ones, each dropped from memory once it has been seen."""
        from defusedxml.ElementTree import iterparse

        parents: list[Element] = []
        with suppress(ParseError):
            for event, element in iterparse(_Part(self._spool, self._places.get(part, range(0))), ("start", "end")):
                if event == "start":
                    parents.append(element)
                    continue
                parents.pop()
                if element.tag.rpartition("}")[2] == tag and parents:
                    yield element
                    parents[-1].remove(element)

    def _unpack(self, path: Path, file: IO[bytes]) -> None:
        for _ in range(_MOST_MEMBERS):
            head = file.read(_MEMBER.size)
            if len(head) < _MEMBER.size or not head.startswith(_SIGNATURE):
                return
            _, method, packed_size, name_length, extra_length = _MEMBER.unpack(head)
            name = file.read(name_length + extra_length)[:name_length].decode(errors="replace")
            start = self._spool.size
            with suppress(zlib.error):
                for data in _inflated(file) if method == zipfile.ZIP_DEFLATED else [file.read(packed_size)]:
                    check_expansion(path, self._spool.size + len(data))
                    self._spool.append(data)
            self._places[name] = range(start, self._spool.size)
            # Some programs put the sizes after the data.
            at, following = file.tell(), file.read(32)
            file.seek(at + max(0, following.find(_SIGNATURE)))


class _Part:
    def __init__(self, spool: Spool, place: range) -> None:
        self._spool, self._left = spool, place

    def read(self, count: int) -> bytes:
        taken, self._left = self._left[:count], self._left[count:]
        return self._spool.read(taken.start, len(taken))


def _inflated(file: IO[bytes]) -> Iterator[bytes]:
    """The file is left at the end of the packed data."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (data := file.read(_PIECE_BYTES)):
        yield inflater.decompress(data)
    file.seek(-len(inflater.unused_data), 1)


def _text_of(element: Element) -> str:
    return "".join(part.text or "" for part in element.iterfind(".//{*}t"))


def _column_of(reference: str) -> int:
    """ "AB12" is in column 28."""
    number = 0
    for letter in reference.rstrip("0123456789")[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return min(number, 4 * MOST_CHANNELS)
