"""Comparing and showing figures that carry float rounding."""

_ABSOLUTE = 1e-6
_RELATIVE = 1e-9
SECOND = 1 / 60  # by which a clock time may be rounded


def slack(figure: float) -> float:
    return _ABSOLUTE + _RELATIVE * abs(figure)


def exceeds(figure: float, limit: float) -> bool:
    return figure > limit + slack(limit)


def differs(figure: float, expected: float) -> bool:
    """NaN differs from everything."""
    return not abs(figure - expected) <= slack(expected)


def show(figure: float) -> str:
    """Enough digits to see any difference that counts."""
    return f"{figure:.12g}"
