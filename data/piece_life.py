"""Tool life in pieces, put as life and wear so that nothing after the reader needs to know."""

from collections.abc import Iterable, Mapping

from fmsplan.data.case import Routing, Tool

_WEAR_OF_A_PIECE = 1.0


def with_piece_life(tools: Iterable[Tool]) -> dict[str, Tool]:
    return {
        row.tool: row.model_copy(update={"life_minutes": float(row.life_pieces)}) if row.life_pieces else row
        for row in tools
    }


def with_piece_wear(routings: Iterable[Routing], tools: Mapping[str, Tool]) -> tuple[Routing, ...]:
    """The other tools of a step keep the minutes that they had."""
    counted = {name for name, row in tools.items() if row.life_pieces}

    def rewritten(row: Routing) -> Routing:
        if not counted or counted.isdisjoint(row.wear):
            return row
        wear = {name: _WEAR_OF_A_PIECE if name in counted else each for name, each in row.wear.items()}
        text = "|".join(f"{name}:{each!r}".removesuffix(".0") for name, each in wear.items())
        return Routing.model_validate(row.model_dump() | {"tools": text})

    return tuple(dict.fromkeys(map(rewritten, routings)))
