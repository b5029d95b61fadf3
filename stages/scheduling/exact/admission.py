"""Constraints on when lots are in the system: releases, pallets and fixtures."""

from collections import defaultdict
from collections.abc import Iterator

from fmsplan.data.records import Lot
from fmsplan.stages.scheduling.exact.machines import limit
from fmsplan.stages.scheduling.exact.variables import Buffer, Passage, ShopModel, Wait


def release_lots(shop: ShopModel) -> None:
    for lot, stay in _stays(shop):
        if release := shop.problem.release(lot):
            shop.model.add(stay.since >= shop.clock.moment(release)).only_enforce_if(stay.present)
            shop.releases.append((stay.since, release))


def limit_pallets(shop: ShopModel) -> None:
    if pallets := shop.case.settings.transport.pallets:
        limit(shop, Buffer(pallets, [stay for _, stay in _stays(shop)]))


def limit_fixtures(shop: ShopModel) -> None:
    stays = defaultdict(list)
    for lot, stay in _stays(shop):
        if fixture := shop.case.fixture_of.get(lot.part):
            stays[fixture.fixture].append(stay)
    for name, waits in stays.items():
        limit(shop, Buffer(shop.case.fixtures[name].copies, waits))


def _stays(shop: ShopModel) -> Iterator[tuple[Lot, Wait]]:
    """For each of a lot's plans, from its first pick-up or step to the end of its last trip or step."""
    transfers: dict[tuple[int, int], list[Passage]] = defaultdict(list)
    for way in shop.transfers:
        task = way.after or way.before
        assert task
        transfers[task.lot, task.plan].append(way)
    for route in shop.routes:
        first, ways = route[0], transfers[route[0].lot, route[0].plan]
        since = ways[0].trips[0].start if shop.case.travel else first.enter
        until = ways[-1].trips[0].end if ways and not ways[-1].after else route[-1].leave
        steps = (min(shop.minutes(task, option) for option in task.options) for task in route)
        least = sum(map(shop.clock.least, steps)) + sum(way.least for way in ways)
        yield shop.packing.lots[first.lot], Wait(first.present, since, until, least)
