"""Text files in any usual encoding, and CSV with any usual separator."""

import codecs
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.reading import code_pages, limits
from fmsplan.data.reading.quotes import CsvLines, parsed
from fmsplan.data.reading.workbook import MARKS
from fmsplan.data.tables import HEADER_WITHIN, Line, Table, find_header

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_MARKUP = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|table|meta)|mime-version:)", re.IGNORECASE)
_HEAD = 100_000  # characters, among which the header is looked for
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


class Text(NamedTuple):
    text: str
    encoding: str
    warnings: tuple[Fault, ...] = ()  # if its code page had to be guessed


def read_text(path: Path, code_page: str | None = None) -> Text:
    data = limits.read_bytes(path)
    if data.startswith(MARKS):
        raise input_error(path.name, "is a workbook and not text; save it as .xlsx or as CSV")
    marked = _marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", code_page or "cp1252"]:
        with suppress(UnicodeError):
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
            break
    else:
        example = code_pages.suggestion(data) or '[input] encoding = "cp1250"'
        cure = "save it as UTF-8" if marked else f"name its code page, as in {example}"
        raise input_error(path.name, f"is not {encoding} text; {cure}")
    if encoding != "cp1252" or code_page:
        return Text(text, "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else encoding)
    return Text(text, encoding, (_guessed(path.name, data, text),))


def _guessed(file: str, data: bytes, text: str) -> Fault:
    likely, as_utf8 = code_pages.suggestion(data), data.decode("utf-8", "replace")
    # Asian code pages form a letter of UTF-8 now and then by chance, among many bytes that do not.
    letters = len(_UTF8_LETTER.findall(data))
    if letters and (not likely or letters >= as_utf8.count("\ufffd")):
        row = as_utf8.partition("\ufffd")[0].count("\n") + 1
        message = "is not UTF-8, though other text in the file is; retype it, and save the file as UTF-8"
        raise InputError([Fault(file, row, None, message)])
    word = next(re.finditer(r"\w{0,20}?[^\0-\x7f]\w{0,20}", text))[0]
    cure = f"set {likely or '[input] encoding'}"
    return Fault(
        file, None, None, f"is not UTF-8, and is read as Western European; if '{word}' is wrong, {cure}"
    )


def read_csv(path: Path, titles: Collection[str], code_page: str | None) -> Table:
    """The separator is the one that lays bare the most of the `titles`."""
    text, encoding, warnings = read_text(path, code_page)
    if max(text.count("\n"), text.count("\r")) > 4 * limits.ROWS:  # even if most were empty
        raise limits.beyond(path.name, limits.ROWS, "rows")
    if _MARKUP.match(text):
        raise input_error(path.name, "is a web page or XML; open it in a spreadsheet and save it as .xlsx")

    def header(separator: str) -> tuple[int, Sequence[str]]:
        records = parsed(io.StringIO(text[:_HEAD], newline=""), separator, strict=False)
        head = list(enumerate(islice(filter(any, records), HEADER_WITHIN)))
        at, (known, _) = find_header(head, titles)
        return known, head[at][1] if head else ()

    def score(separator: str) -> tuple[int, int]:
        known, cells = header(separator)
        return known, sum(map(bool, cells)) if separator != "|" else 0  # a list of tools is no row of cells

    separator = max(_SEPARATORS, key=score)
    # Padding after a closing quote is harmless, but a quote that never closes would swallow rows.
    text = re.sub(rf'(?<=[^"{separator}\s]") +(?=[{separator}\r\n]|$)', "", text) if '" ' in text else text
    records = CsvLines(path.name, text, separator, len(header(separator)[1]))
    lines: list[Line] = []
    width = 0
    for line in records:
        lines.append(line)
        if len(line[1]) > width or len(lines) % 1000 == 0:
            width = max(width, len(line[1]))
            limits.check_shape(path.name, len(lines), width)
    limits.check_shape(path.name, len(lines), width)
    return Table(path.name, lines, separator, separator == ",", (*warnings, *records.warnings), encoding)
