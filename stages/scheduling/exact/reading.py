"""Turn a solution into a schedule: keep its orders, and do everything as early as true minutes allow."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from ortools.sat.python.cp_model import CpSolver, IntVar

from fmsplan.data.records import TOLERANCE, Loading, Move, Operation, Schedule, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.scheduling.exact.variables import Choice, LoadedTrip, ShopModel, Task

Gap = tuple[IntVar, IntVar, float]  # the second time is at least so many minutes after the first


class SolverAnswer:
    def __init__(self, shop: ShopModel, solver: CpSolver) -> None:
        self.shop, self.tick, self.holds = shop, solver.value, solver.boolean_value
        self.options = {
            task: option for task in shop.tasks for option, flag in task.options.items() if self.holds(flag)
        }
        self.legs = {
            trip: (a, b)
            for trip in shop.trips
            for a in trip.origins
            for b in trip.destinations
            if self.holds(trip.present) and self.holds(trip.origins[a]) and self.holds(trip.destinations[b])
        }
        self.links = [pair for pair, follows in shop.follows.items() if self.holds(follows)]
        self.queues = list(self._queues())
        self.setups = {
            step.task: shop.setup(last, step)
            for queue in self.queues
            for last, step in zip([None, *queue], queue)
        }

    def _queues(self) -> Iterator[list[Choice]]:
        """Each machine's steps in order. Times cannot order steps of no minutes, and set-ups depend on it."""
        queues = defaultdict(list)
        for task in sorted(self.options, key=lambda task: (self.tick(task.enter), self.tick(task.leave))):
            queues[self.shop.packing.rows[self.options[task]].machine].append(
                Choice(task, self.options[task])
            )
        for machine, arcs in self.shop.sequence.items():
            following = dict(pair for pair, follows in arcs.items() if self.holds(follows))
            queue = queues[machine] = []
            while step := following[queue[-1] if queue else None]:
                queue.append(step)
        yield from queues.values()

    def _attached(self, task: Task) -> float:
        """The minutes of set-up for which the lot must be on its machine."""
        minutes, attached = self.setups[task]
        return minutes if attached else 0.0

    def scheduled(self, known: Loading, flexible: bool) -> Scheduled | None:
        """None if the solution holds only thanks to rounding, or could not be written down."""
        loading = self._loading(known.score) if flexible else known
        times = self._earliest()
        if loading is None or times is None or self._ambiguous(times):
            return None
        self._wait_in_buffers(times)
        operations, moves = self._operations(times), self._moves(times)
        makespan = max([row.end for row in operations] + [move.end for move in moves])
        return Scheduled(loading, Schedule(operations, moves, Score("exact", makespan)))

    def _loading(self, score: Score) -> Loading | None:
        packing = self.shop.packing
        placed = new_placement(packing.work)
        for task, option in self.options.items():
            placed.shift[task.lot], placed.plan[task.lot] = 0, task.plan
            placed.option[task.lot, task.position] = option
        return packing.loading(placed, score) if tally(packing.work, placed)[1] else None

    def _earliest(self) -> dict[int, float] | None:
        """By variable index. A step that meets a stop moves behind it, and pushes others in turn."""
        gaps = [*self._lot_gaps(), *self._machine_gaps(), *self._vehicle_gaps(), *self._buffer_gaps()]
        gaps.sort(key=lambda gap: self.tick(gap[0]))
        arcs = [(first.index, second.index, minutes) for first, second, minutes in gaps]
        times: dict[int, float] = defaultdict(float)
        for last, trip in self.links:
            if trip and not last:
                times[trip.start.index] = self.shop.case.travel_minutes(self.shop.station, self.legs[trip][0])
        times.update({task.start.index: minutes for task, (minutes, _) in self.setups.items()})
        for first, release in self.shop.releases:
            times[first.index] = max(times[first.index], release)
        while _settle(times, arcs):
            starts = {task.start.index: self._start(task, times[task.start.index]) for task in self.options}
            if all(times[index] == start for index, start in starts.items()):
                return times
            times.update(starts)
        return None

    def _start(self, task: Task, ready: float) -> float:
        shop, option, setup = self.shop, self.options[task], self.setups[task][0]
        machine, minutes = shop.packing.rows[option].machine, setup + shop.minutes(task, option)
        begin = shop.problem.earliest(machine, ready - setup, minutes)
        return ready if begin == ready - setup else max(ready, begin + setup)

    def _wait_in_buffers(self, times: dict[int, float]) -> None:
        """A lot waits on its machine only if the input buffer has no place for it until it is needed."""
        for task in self.options:
            enter, needed = times[task.enter.index], times[task.start.index] - self._attached(task)
            if enter + TOLERANCE >= needed or self._room(task, enter, needed, times):
                times[task.enter.index] = needed

    def _room(self, task: Task, since: float, until: float, times: dict[int, float]) -> bool:
        for buffer in self.shop.buffers:
            waits = [wait for wait in buffer.waits if self.holds(wait.present)]
            if any(wait.until is task.enter for wait in waits):
                spans = [(times[wait.since.index], times[wait.until.index]) for wait in waits]
                moments = [since, *(a for a, _ in spans if since < a < until - TOLERANCE)]
                return all(sum(a <= t + TOLERANCE < b for a, b in spans) < buffer.places for t in moments)
        return True

    def _lot_gaps(self) -> Iterator[Gap]:
        for task, option in self.options.items():
            yield task.enter, task.start, self._attached(task)
            yield task.start, task.leave, self.shop.minutes(task, option)
        for way in self.shop.transfers:
            if (way.after or way.before) not in self.options:
                continue
            if way.before and way.after:
                lag = self.shop.packing.rows[self.options[way.after]].lag
                yield (
                    way.before.start,
                    way.after.start,
                    self.shop.minutes(way.before, self.options[way.before]) + lag,
                )
            ready = way.before.leave if way.before else None
            for trip in filter(self.legs.__contains__, way.trips):
                if ready is not None:
                    yield ready, trip.start, 0.0
                yield from _exactly(trip.start, trip.end, self.shop.case.travel_minutes(*self.legs[trip]))
                ready = trip.end
            if way.after and way.arrival is not None and ready is not None:
                yield from _exactly(ready, way.arrival, 0.0)
                yield way.arrival, way.after.enter, 0.0

    def _machine_gaps(self) -> Iterator[Gap]:
        for queue in self.queues:
            for (first, _), (second, _) in pairwise(queue):
                yield first.leave, second.enter, 0.0
                yield first.leave, second.start, self.setups[second][0]

    def _vehicle_gaps(self) -> Iterator[Gap]:
        for last, trip in self.links:
            if last and trip:
                yield (
                    last.end,
                    trip.start,
                    self.shop.case.travel_minutes(self.legs[last][1], self.legs[trip][0]),
                )

    def _buffer_gaps(self) -> Iterator[Gap]:
        """Each lot that waits gets the place that has been free the longest; the others still do not wait."""
        for buffer in self.shop.buffers:
            waits = [wait for wait in buffer.waits if self.holds(wait.present)]
            taken_until: list[IntVar] = []
            for _, since, until, _ in sorted(waits, key=lambda wait: self.tick(wait.since)):
                if self.tick(since) == self.tick(until):
                    yield until, since, 0.0
                    continue
                if len(taken_until) == buffer.places:
                    yield taken_until.pop(0), since, 0.0
                taken_until = sorted([*taken_until, until], key=self.tick)

    def _ambiguous(self, times: dict[int, float]) -> bool:
        """A round trip in no time, after a step of no time, would read as lying before that step."""
        for earlier, way in pairwise(self.shop.transfers):
            if way.before and len(way.trips) == 2 and way.trips[1] in self.legs:
                away, back = way.trips
                if (
                    earlier.trips[0] not in self.legs
                    and self.legs[away][0] == self.legs[back][1]
                    and times[back.end.index] <= times[way.before.start.index] + 10 * TOLERANCE
                ):
                    return True
        return False

    def _operations(self, times: dict[int, float]) -> tuple[Operation, ...]:
        packing, operations = self.shop.packing, []
        for task, option in (step for queue in self.queues for step in queue):
            row, start = packing.rows[option], times[task.start.index]
            end = start + self.shop.minutes(task, option)
            leave = max(end, times[task.leave.index])
            enter = times[task.enter.index] if times[task.enter.index] < start else None
            lot, setup = packing.lots[task.lot].lot, self.setups[task][0]
            operations.append(Operation(lot, row.step, row.machine, start, end, leave, enter, setup=setup))
        # Float noise must not reorder the steps of one instant.
        return tuple(sorted(operations, key=lambda operation: round(operation.start, 7)))

    def _moves(self, times: dict[int, float]) -> tuple[Move, ...]:
        shop, moves = self.shop, []
        previous = {trip: last for last, trip in self.links}
        vehicles: dict[LoadedTrip, str] = {}
        used = 0
        for trip in sorted(self.legs, key=lambda trip: self.tick(shop.ranks.get(trip, trip.start))):
            last, leg, start = previous[trip], self.legs[trip], times[trip.start.index]
            used += last is None
            vehicles[trip] = vehicles[last] if last else f"V{used}"
            end = start + shop.case.travel_minutes(*leg)
            moves.append(Move(vehicles[trip], shop.packing.lots[trip.route[0]].lot, *leg, start, end))
        # Float noise must not reorder the trips of one instant.
        return tuple(sorted(moves, key=lambda move: round(move.start, 7)))


def _settle(times: dict[int, float], arcs: list[tuple[int, int, float]]) -> bool:
    """Longest paths by Bellman and Ford. False if the gaps contradict each other."""
    for _ in range(len(arcs) + 1):
        settled = True
        for first, second, minutes in arcs:
            time = times[first] + minutes
            if time > times[second] + 1e-10 + 1e-14 * time:
                times[second], settled = time, False
        if settled:
            return True
    return False


def _exactly(first: IntVar, second: IntVar, minutes: float) -> Iterator[Gap]:
    yield first, second, minutes
    yield second, first, -minutes
