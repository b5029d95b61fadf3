"""Numbers with a decimal point or comma, and with or without thousands separators."""

import re
from functools import lru_cache

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'’](?=\d{3}(?!\d))")
_PLAIN_SIGNS = str.maketrans("−．，", "-.,")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that gives it one."""
    text = _SPACES.sub("", text).translate(_PLAIN_SIGNS)
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def plain(value: float) -> str:
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(value)


def unmistakable(value: float) -> str:
    """A spelling that is read the same under either decimal mark: 1.1250 for 1.125."""
    text = plain(value)
    return text + "0" if len(set(readings(text).values())) > 1 else text
