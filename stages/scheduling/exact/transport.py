"""Constraints on how lots get from step to step, and on the vehicles that carry them."""

from itertools import pairwise, product

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.scheduling.exact.variables import (
    Flag,
    LoadedTrip,
    OutOfTime,
    Passage,
    Places,
    ShopModel,
    Task,
)


def hand_lots_on(shop: ShopModel) -> None:
    """Without a travel table, a lot arrives at its next machine as it leaves the last."""
    for route in shop.routes:
        for before, after in pairwise(route):
            shop.model.add(after.enter >= before.leave).only_enforce_if(after.present)
            shop.transfers.append(Passage(before, after, arrival=before.leave))


def carry_lots(shop: ShopModel, parking: bool) -> None:
    """A lot is carried from the station to each of its machines in turn, and perhaps back."""
    model, station = shop.model, {shop.station: shop.always}
    for route in shop.routes:
        first, last = route[0], route[-1]
        trip = _trip(shop, first, first.present, station, first.machines)
        model.add(first.enter >= trip.end).only_enforce_if(first.present)
        shop.transfers.append(Passage(None, first, [trip], trip.end, _shortest(shop, trip)))
        shop.transfers += [_between(shop, before, after, parking) for before, after in pairwise(route)]
        if shop.case.settings.transport.return_to_station:
            trip = _trip(shop, last, last.present, last.machines, station)
            model.add(trip.start >= last.leave).only_enforce_if(last.present)
            model.add(shop.makespan >= trip.end).only_enforce_if(last.present)
            shop.transfers.append(Passage(last, None, [trip], None, _shortest(shop, trip)))


def _trip(shop: ShopModel, task: Task, present: Flag, origins: Places, destinations: Places) -> LoadedTrip:
    return LoadedTrip((task.lot, task.plan), present, origins, destinations, shop.time(), shop.time())


def _shortest(shop: ShopModel, trip: LoadedTrip) -> int:
    return shop.clock.least(
        min(shop.case.travel_minutes(*leg) for leg in product(trip.origins, trip.destinations))
    )


def _between(shop: ShopModel, before: Task, after: Task, parking: bool) -> Passage:
    """The lot stays at its machine, is carried to the next, or is parked at the station on the way."""
    model, arrival, minutes = shop.model, shop.time(), shop.case.travel_minutes
    parked = shop.flag() if parking else ~shop.always
    model.add_implication(parked, after.present)
    direct = {name: shop.both(there, ~parked) for name, there in after.machines.items()}
    stays = shop.either(
        [shop.both(at, direct[name]) for name, at in before.machines.items() if name in direct]
    )
    carried = shop.both(after.present, ~stays)
    away = _trip(shop, after, carried, before.machines, direct | ({shop.station: parked} if parking else {}))
    trips = [away]
    model.add(arrival == before.leave).only_enforce_if(stays)
    model.add(away.start >= before.leave).only_enforce_if(carried)
    model.add(arrival == away.end).only_enforce_if([carried, ~parked])
    model.add(after.enter >= arrival).only_enforce_if(after.present)
    if parking:
        back = _trip(shop, after, parked, {shop.station: shop.always}, after.machines)
        trips.append(back)
        model.add(back.start >= away.end).only_enforce_if(parked)
        model.add(arrival == back.end).only_enforce_if(parked)
        model.add(arrival >= away.end).only_enforce_if(carried)
    # Implied, but it holds before the way is chosen.
    least = min(
        min(minutes(a, b), minutes(a, shop.station) + minutes(shop.station, b))
        for a, b in product(before.machines, after.machines)
    )
    model.add(arrival >= before.leave + shop.clock.least(least)).only_enforce_if(after.present)
    return Passage(before, after, trips, arrival, shop.clock.least(least))


def time_trips(shop: ShopModel) -> None:
    """A vehicle never waits loaded."""
    model, drives = shop.model, []
    for trip in shop.trips:
        spans = {
            (a, b): shop.clock.span(shop.case.travel_minutes(a, b))
            for a, b in product(trip.origins, trip.destinations)
        }
        driven = [span for (a, b), span in spans.items() if a != b] or [(0, 0)]
        ticks = model.new_int_var(min(driven)[0], max(driven)[1], "")
        for (a, b), span in spans.items():
            chosen = [trip.present, trip.origins[a], trip.destinations[b]]
            model.add_linear_constraint(ticks, *span).only_enforce_if(chosen)
        drives.append(model.new_optional_interval_var(trip.start, ticks, trip.end, trip.present, ""))
    # Implied by the vehicles' rounds, but it prunes sooner.
    model.add_cumulative(drives, [1] * len(drives), shop.case.settings.transport.vehicles)


def route_vehicles(shop: ShopModel, budget: Budget) -> None:
    """Each trip is in one vehicle's round, which begins at the station and has time for the empty drives."""
    model, trips = shop.model, shop.trips
    node: dict[LoadedTrip | None, int] = {trip: number for number, trip in enumerate([None, *trips])}
    places = [shop.station, *shop.case.machines]
    ticks = {leg: shop.clock.least(shop.case.travel_minutes(*leg)) for leg in product(places, places)}
    for last, trip in product(node, trips):
        if budget.left <= 0:
            raise OutOfTime
        if last and last.route[0] == trip.route[0] and (last.route != trip.route or node[last] >= node[trip]):
            continue
        follows = shop.follows[last, trip] = shop.flag()
        free, drops = (last.end, last.destinations) if last else (0, {shop.station: shop.always})
        least = min(ticks[leg] for leg in product(drops, trip.origins))
        model.add(trip.start >= free + least).only_enforce_if(follows)
        for a, b in product(drops, trip.origins):
            if ticks[a, b] > least:
                model.add(trip.start >= free + ticks[a, b]).only_enforce_if(
                    follows, drops[a], trip.origins[b]
                )
    shop.follows.update({(trip, None): shop.flag() for trip in trips})
    arcs = [(node[last], node[trip], follows) for (last, trip), follows in shop.follows.items()]
    model.add_multiple_circuit(arcs + [(node[trip], node[trip], ~trip.present) for trip in trips])
    model.add(sum(shop.follows[None, trip] for trip in trips) <= shop.case.settings.transport.vehicles)


def order_instant_trips(shop: ShopModel) -> None:
    """Times cannot order trips that take none, so ranks keep vehicles and lots to one order."""
    if all(shop.clock.least(leg.minutes) for (a, b), leg in shop.case.travel.items() if a != b):
        return
    model, trips = shop.model, shop.trips
    ranks = shop.ranks = {trip: model.new_int_var(0, len(trips), "") for trip in trips}
    for (last, trip), follows in shop.follows.items():
        if last and trip:
            model.add(ranks[trip] > ranks[last]).only_enforce_if(follows)
    for earlier, later in pairwise(trips):
        if earlier.route == later.route:
            model.add(ranks[later] > ranks[earlier])
