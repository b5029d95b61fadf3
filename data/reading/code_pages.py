"""Which code page a text that is not Unicode is likely to be in."""

import codecs
import re
from contextlib import suppress

_WESTERN = "cp1252"
_SCRIPTS = {
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp866": "Cyrillic",
    "koi8-r": "Cyrillic",
    "cp1253": "Greek",
    "gb18030": "Chinese",
    "big5": "Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
}
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\x7b\x7d-\xff]{0,60}")
_HAN = re.compile("[\u4e00-\u9fff]")
_SAMPLE_WORDS = 500
_SUGGESTIONS = 3  # a few words seldom settle it, but their writer knows them at a glance


def suggestion(data: bytes) -> str:
    """The likeliest code pages, each with a word as it would read. Nothing if the text looks Western."""
    import chardet  # slow to load, and most files are UTF-8

    words = list(dict.fromkeys(_WORD.findall(data)))[:_SAMPLE_WORDS]
    sample = b" ".join(words)
    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=[_WESTERN, *_SCRIPTS])
    names = [codecs.lookup(guess["encoding"] or _WESTERN).name for guess in found]
    # Western words have an accent here and there, where other scripts have no Latin letters at all.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        if names[:1] == [_WESTERN] or not re.search(rb"[\x8c\x8d\x8f\x9d\x9f\xa3\xa5\xaf\xb3\xb9]", sample):
            return ""
        names = ["cp1250"]  # those bytes are letters there, and rare signs in the West
    if _HAN.search(sample.decode("cp949", "ignore")):  # Korean is seldom written with them
        names.sort(key=lambda name: name == "cp949")
    options = []
    for name in names:
        with suppress(UnicodeError):
            if name in _SCRIPTS and data.decode(name):
                options.append(f"\"{name}\" ({_SCRIPTS[name]}: '{words[0].decode(name, 'ignore')}')")
    return f"[input] encoding = {' or '.join(options[:_SUGGESTIONS])}" if options else ""
