"""The names of tables, columns and settings, however they are capitalised, spaced or misspelt."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

_PIECES = {"qty", "pcs", "pieces"}
# By name, the start of common titles that look like it and mean something else.
_LOOKALIKES = {"operators": "operation"}


def folded(title: object) -> str:
    """'Lot Size', 'lot_size' and 'LotSize' are one title."""
    return re.sub(r"[\s_\-*\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(title)).casefold())


def _abbreviates(typed: str, meant: str) -> bool:
    letters = iter(meant)
    return len(typed) >= 3 and typed[0] == meant[0] and all(letter in letters for letter in typed)


def _stem(word: str) -> str:
    return re.sub(r"(ies|ing|y|s)$", "", word)


def _likeness(title: str, name: str) -> float:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    typed, meant = re.sub(r"\W", "", folded(title)), folded(name)
    if not typed or len(typed) > 60 or (name in _LOOKALIKES and typed.startswith(_LOOKALIKES[name])):
        return 0.0
    ratio = SequenceMatcher(None, typed, meant).ratio()
    own = name.casefold().split("_")
    telling = [part for part in own if part != "minutes"] or own
    shortened = _abbreviates(typed, meant) or (name == "quantity" and not _PIECES.isdisjoint(words))
    related = any(_stem(word) == _stem(part) for word in words for part in telling)
    lengthened = set(own) <= set(words) or (related and (len(words) == 1 or len(own) > len(telling)))
    one_slip = len(typed) == len(meant) > 2 and sum(a != b for a, b in zip(typed, meant)) == 1
    return (
        ratio
        if ratio >= 0.7 or shortened or lengthened or one_slip or sorted(typed) == sorted(meant)
        else 0.0
    )


def nearest(titles: Iterable[str], name: str) -> str | None:
    """The title that may have been meant as `name`: 'quantiy', 'Qty' or 'Order quantity'."""
    likeness, title = max(((_likeness(title, name), title) for title in titles), default=(0.0, ""))
    return title if likeness else None


def meant(title: str, names: Iterable[str]) -> str | None:
    """The name that `title` may have been meant as."""
    likeness, name = max(((_likeness(title, name), name) for name in names), default=(0.0, ""))
    return name if likeness else None


def hint(name: str | None) -> str:
    return f"; did you mean '{name}'?" if name else ""
