"""Text files in any usual encoding, and CSV with any usual separator."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.reading import limits
from fmsplan.data.tables import HEADER_WITHIN, Line, Table, find_header

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UTF8_LETTER = re.compile(rb"[\xc3\xc5][\x80-\xbf]")  # Ã¶ and the like, which no Western word has
_SEPARATORS = ",;\t|"


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 4 > len(data[:400]):  # every other byte of Latin text in UTF-16 is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_text(path: Path, code_page: str | None = None) -> tuple[str, tuple[Fault, ...]]:
    """The text, and a warning if its code page had to be guessed."""
    data = limits.read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        raise input_error(path.name, "is a workbook and not text; save it as .xlsx or as CSV")
    marked = _marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", code_page or "cp1252"]:
        with suppress(UnicodeError):
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
            break
    else:
        cure = "save it as UTF-8" if marked else 'name its code page, as in [input] encoding = "cp1250"'
        raise input_error(path.name, f"is not {encoding} text; {cure}")
    if encoding == "cp1252" and not code_page and _UTF8_LETTER.search(data):
        row = data.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
        message = "is not UTF-8, though other text in the file is; retype it, and save the file as UTF-8"
        raise InputError([Fault(path.name, row, None, message)])
    if encoding != "cp1252" or code_page or not (first := re.search(r"[^\0-\x7f]\w{0,20}", text)):
        return text, ()
    word = re.split(r"\W", text[max(0, first.start() - 20) : first.start()])[-1] + first[0]
    message = f"is not UTF-8, and is read as Western European; if '{word}' is wrong, set [input] encoding"
    return text, (Fault(path.name, None, None, message),)


def _lines(file: str, text: str, separator: str, strict: bool) -> Iterator[Line]:
    number = 0
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
        )
        for number, cells in enumerate(reader, start=1):
            if any(cells):
                yield number, cells
    except csv.Error as error:
        message = f"is not readable as CSV ({error}); look for a stray quote"
        raise InputError([Fault(file, number + 1, None, message)]) from None


def read_csv(path: Path, titles: Collection[str], code_page: str | None) -> Table:
    """The separator is the one that lays bare the most of the `titles`."""
    text, warnings = read_text(path, code_page)
    if max(text.count("\n"), text.count("\r")) > 4 * limits.ROWS:  # even if most were empty
        raise limits.beyond(path.name, limits.ROWS, "rows")

    def score(separator: str) -> tuple[int, int]:
        head = list(islice(_lines(path.name, text[:100_000], separator, False), HEADER_WITHIN))
        known, width = find_header(head, titles)[1]
        return known, width if separator != "|" else 0  # a list of tools is no row of cells

    separator = max(_SEPARATORS, key=score)
    # Padding after a closing quote is harmless, but a quote that never closes would swallow rows.
    text = re.sub(rf'(?<=[^"{separator}\s]") +(?=[{separator}\r\n]|$)', "", text) if '" ' in text else text
    lines: list[Line] = []
    width = 0
    for line in _lines(path.name, text, separator, True):
        lines.append(line)
        if len(line[1]) > width or len(lines) % 1000 == 0:
            width = max(width, len(line[1]))
            limits.check_shape(path.name, len(lines), width)
    limits.check_shape(path.name, len(lines), width)
    return Table(path.name, lines, separator, separator == ",", warnings)
