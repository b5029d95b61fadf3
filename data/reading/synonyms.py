"""What exports call our columns. These are only ever proposed: a guess is never read."""

import re
from collections.abc import Collection, Sequence

from fmsplan.data.reading.titles import folded, nearest
from fmsplan.data.reading.units import split_title

# By column, or by table and column; the likeliest first.
_TITLES = {
    "order": (
        "production order, work order, shop order, manufacturing order, prod order, order, job, wo, mo, "
        "fertigungsauftrag, auftrag, auftrags, fa, aufnr, ordre, of, orden, ordine"
    ),
    "part": (
        "part, item, material, article, product, sku, artikel, teil, teile, sach, matnr, pièce, pieza, "
        "artículo, articolo"
    ),
    "quantity": (
        "open quantity, open qty, remaining quantity, remaining qty, restmenge, offene menge, quantity, "
        "qty, order quantity, order qty, target quantity, menge, auftragsmenge, sollmenge, gesamtmenge, "
        "stückzahl, anzahl, gamng, quantité, qté, cantidad, quantità"
    ),
    "lot_size": "batch size, batch qty, transfer batch, losgröße, losgroesse",
    "priority": "prio, priorität, prioritaet, priorité, prioridad, priorità",
    "release": (
        "release date, earliest start, start date, basic start date, starttermin, eckstarttermin, eckstart,"
        " frühester start, gstrp"
    ),
    "due": (
        "due date, deadline, delivery date, required date, need date, finish date, basic finish date, end "
        "date, termin, liefertermin, endtermin, eckendtermin, eckende, fällig, fälligkeit, gltrp, échéance,"
        " délai, fecha de entrega, scadenza"
    ),
    "machine": (
        "machine, work center, work centre, workstation, resource, wc, maschine, maschinen, arbeitsplatz, "
        "ressource, arbpl, poste, máquina, macchina"
    ),
    "step": (
        "step, op, oper, operation, sequence, seq, op seq, operation sequence, vorgang, vorgangs, "
        "arbeitsgang, ag, avo, vornr, opération, operación, fase"
    ),
    "plan": "routing, route, process plan, routing version, arbeitsplan, plnal, gamme",
    "routings.minutes": (
        "run time, cycle time, processing time, machining time, machine time, operation time, run, time, "
        "duration, stückzeit, bearbeitungszeit, laufzeit, maschinenzeit, te, zeit, dauer, temps, tiempo, "
        "tempo"
    ),
    "travel.minutes": "travel time, time, duration, fahrzeit, zeit, dauer",
    "setups.minutes": "setup time, changeover time, time, duration, rüstzeit, zeit, dauer",
    "setup_minutes": "setup time, changeover time, changeover, rüstzeit, ruestzeit, rüsten, tr",
    "lag": "wait time, liegezeit, wartezeit",
    "family": "setup group, setup family, rüstgruppe, rüstfamilie, familie",
    "tool": "tool, werkzeug, outil, herramienta, utensile",
    "tools": "tool, tool list, werkzeuge, werkzeug",
    "magazine_slots": "pockets, tool pockets, magazinplätze",
    "efficiency": "oee, nutzungsgrad, wirkungsgrad, leistungsgrad",
    "life_minutes": "tool life, standzeit",
    "life_pieces": "standmenge",
    "change_minutes": "tool change time, werkzeugwechselzeit",
    "operators": "crew size, crew, headcount",
    "from": "origin, source, von",
    "to": "destination, nach",
    "distance": "entfernung, strecke",
    "start": "from, begin, von, beginn",
    "end": "to, until, bis, ende",
    "reason": "grund",
    "fixture": "fixture, vorrichtung",
    "finished": "completed, quantity completed, gutmenge",
}
_NUMBERED = ("", "no", "nr", "num", "number", "nummer", "id", "code")


def bare(title: str) -> str:
    """Without its unit, brackets and punctuation."""
    return re.sub(r"\W", "", folded(re.sub(r"[(\[].*?[)\]]", "", split_title(title)[0])))


def guessed_titles(table: str, titles: Sequence[str], columns: Collection[str]) -> dict[str, str]:
    """For each column the title that may stand for it, with no title used twice."""
    guesses: dict[str, str] = {}
    for column in columns:
        free = {bare(title): title for title in reversed(titles) if title not in guesses.values()}
        known = _TITLES.get(f"{table}.{column}") or _TITLES.get(column) or column
        # With "Operation" and "Op no" side by side, the number is the step and the other its description.
        for endings in (_NUMBERED[1:], _NUMBERED[:1]):
            keys = (folded(word) + ending for word in known.split(", ") for ending in endings)
            if title := next(filter(None, map(free.get, keys)), None):
                guesses.setdefault(column, title)
    for column in columns:
        free_titles = [title for title in titles if title not in guesses.values()]
        if column not in guesses and (title := nearest(free_titles, column)):
            guesses[column] = title
    return {column: guesses[column] for column in columns if column in guesses}
