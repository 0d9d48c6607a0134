"""The pools, the stock and the queue of `reference.py`."""

from collections import Counter
from itertools import count
from math import inf


class Pool:
    def __init__(self, name, given, size):
        self.name, self.size, self.busy = name, size, 0
        self.most = max(given["shifts"]["on_duty"]) if "shifts" in given else size
        self.is_strict, self.preempt = given.get("order") == "strict", given.get("preempt")


class Claim:
    """Each option is a list of pools, each with a number of units."""

    def __init__(self, pools, given, thread, step):
        self.pools, self.thread, self.step, self.run = pools, thread, step, pools.run
        is_any = isinstance(given, dict) and "any" in given
        self.order_by = given.get("order_by") if is_any else None
        if is_any and isinstance(given["any"], str):
            self.options = [[(pool, 1)] for pool in pools.of(given["any"])]
        else:
            self.options = [
                pools.parts(each, thread) for each in (given["any"] if is_any else [given])
            ]
        self.priority, self.turn = (
            self.run.value(step.get("priority", 0), thread),
            next(pools.turns),
        )
        self.is_patient = "patience" not in step
        self.named = {pool for option in self.options for pool, _ in option}
        self.can_be_interrupted = "use" in step and any(pool.preempt for pool in self.named)
        self.got = self.left = self.stop = None
        self.waited, self.since = 0.0, self.run.env.now

    @property
    def standing(self):
        return self.priority, self.turn

    def count(self, wait, is_served):
        pools = [pool for pool, _ in self.got] if is_served else self.named
        for name in {pool.name for pool in pools}:
            self.run.tally(f"{name}.wait.sum", wait)
            self.run.tally(f"{name}.served" if is_served else f"{name}.abandoned")

    def after_leaving(self):
        self.pools.serve()

    def could_be_met(self, held):
        return any(all(units <= pool.most - held[pool] for pool, units in o) for o in self.options)


class Pools:
    def __init__(self, written, run):
        self.run, self.line, self.at_work, self.turns = run, [], [], count(1)
        self.by_name, self.is_changing = {}, False
        for name, given in written.items():
            size = given.get("size", 0)
            sizes = size if isinstance(size, list) else [size] * given.get("count", 1)
            pools = [Pool(name, given, each) for each in sizes]
            self.by_name[name] = pools if len(pools) > 1 else pools[0]

    def of(self, name):
        found = self.by_name[name]
        return found if isinstance(found, list) else [found]

    def levels(self):
        for name in self.by_name:
            pools = self.of(name)
            yield f"{name}.in_service.sum", sum(pool.busy for pool in pools)
            yield f"{name}.queue_length.sum", sum(bool(c.named & {*pools}) for c in self.line)

    def parts(self, given, thread):
        listed = given if isinstance(given, list | dict) else [given]
        amounts = listed if isinstance(listed, dict) else dict.fromkeys(listed, 1)
        units = Counter()
        for name, amount in amounts.items():
            units[self.run.value(name, thread)] += self.run.value(amount, thread)
        return list(units.items())

    def _victims(self, pool, claim):
        """The worst first, and the latest among equals. Work that ends now is left to end."""
        found = [
            work
            for work in reversed(self.at_work)
            if pool.preempt and work.priority > claim.priority and pool in dict(work.got)
            if work.thread.due > self.run.env.now
        ]
        return sorted(found, key=lambda work: -work.priority)

    def _may_have(self, claim, pool, units, preempts):
        ahead = (other for other in self.line if other.standing < claim.standing)
        if pool.is_strict and any(pool in other.named for other in ahead):
            return False
        victims = self._victims(pool, claim) if preempts else []
        return units <= pool.size - pool.busy + sum(dict(work.got)[pool] for work in victims)

    def _choice(self, claim):
        for preempts in (False, True):
            possible = [
                (index, option)
                for index, option in enumerate(claim.options)
                if all(self._may_have(claim, pool, units, preempts) for pool, units in option)
            ]
            if claim.order_by:
                possible.sort(
                    key=lambda p: self.run.value(claim.order_by, claim.thread, index=p[0])
                )
            if possible:
                return possible[0][1]
        return None

    def try_at_once(self, claim):
        return self._choice(claim) is not None

    def regroup(self):
        self.is_changing = False

    def serve(self):
        while not self.is_changing:
            in_order = sorted(self.line, key=lambda claim: claim.standing)
            if (claim := next(filter(self.try_at_once, in_order), None)) is None:
                return
            claim.stop(True)
            self.grant(claim)

    def grant(self, claim, is_at_once=False):
        run, thread = self.run, claim.thread
        claim.got = self._choice(claim)
        for pool, units in claim.got:
            while pool.size - pool.busy < units:
                self._interrupt(self._victims(pool, claim)[0], pool.preempt)
            pool.busy += units
        claim.waited += run.env.now - claim.since
        thread.wait = claim.waited
        if not claim.can_be_interrupted:
            claim.count(claim.waited, True)
        if "use" in claim.step:
            return self._start_work(claim)
        thread.entity.held += [(pool, thread) for pool, units in claim.got for _ in range(units)]
        if "as" in claim.step:
            thread.names[claim.step["as"]] = claim.got
        if not is_at_once:
            thread.undo = None
            run.resume(thread)

    def _start_work(self, work):
        thread = work.thread
        if work.left is None:
            work.left = work.time = self.run.value(work.step["time"], thread)
        self.at_work.append(work)
        work.timer, thread.work = self.run.resume(thread, work.left), work
        thread.undo = lambda: self.end_work(work)

    def _vacate(self, work):
        self.at_work.remove(work)
        for pool, units in work.got:
            pool.busy -= units

    def end_work(self, work):
        self._vacate(work)
        if work.can_be_interrupted:
            work.count(work.waited, True)

    def _interrupt(self, work, policy):
        thread, now = work.thread, self.run.env.now
        self.run.cancel(work.timer)
        self._vacate(work)
        work.left = {"resume": thread.due - now, "restart": work.time, "resample": None}[policy]
        work.turn, work.since, work.is_patient = -next(self.turns), now, True
        thread.due, thread.claim = None, work

        def stop(is_served):
            self.line.remove(work)
            thread.claim = None
            if not is_served:
                work.count(work.waited + self.run.env.now - work.since, False)

        self.line.append(work)
        work.stop, thread.undo = stop, lambda: stop(False)

    def release(self, thread, parts):
        """Its own units first, and then those of the branches around it."""
        held, lineage = thread.entity.held, thread.lineage()

        def distance(row):
            owner = next(each for each in row[1].lineage() if not each.has_ended)
            return lineage.index(owner) if owner in lineage else inf, owner.is_withdrawable

        for pool, units in parts:
            for _ in range(units):
                held.remove(min((row for row in held if row[0] is pool), key=distance))
                pool.busy -= 1

    def give_back(self, entity, is_of):
        for row in [row for row in entity.held if is_of(row[1])]:
            entity.held.remove(row)
            row[0].busy -= 1


class Request:
    def __init__(self, place, verb, step, thread, what):
        self.place, self.verb, self.step, self.thread, self.what = place, verb, step, thread, what
        self.priority, self.stop = place.run.value(step.get("priority", 0), thread), None

    def count(self, wait, is_served):
        if self.step[self.verb] == "tank" and self.verb == "take":
            self.place.run.tally("tank.wait.sum", wait)
            self.place.run.tally("tank.served" if is_served else "tank.abandoned")

    def after_leaving(self):
        self.place.serve()


class Store:
    def __init__(self, given, run):
        self.run, self.capacity = run, given.get("capacity", inf)
        self.lines = {"take": [], "put": []}

    def in_order(self, verb):
        return sorted(self.lines[verb], key=lambda request: request.priority)

    def try_at_once(self, request):
        self.serve()
        if not (self.allows(request) and self.may_pass(request)):
            return False
        self.move(request)
        request.count(0.0, True)
        self.serve()
        return True

    def serve(self):
        while request := next(filter(self.allows, self.candidates()), None):
            request.stop(True)
            request.count(request.thread.wait, True)
            self._hand_over(request, request.thread)

    def _hand_over(self, request, thread):
        """A branch may yet lose a tie. So it keeps room, to put back in or to put in later."""
        room = (request.what if isinstance(self, Stock) else 1) if thread.is_withdrawable else 0
        is_late = request.verb == "put" and thread.is_withdrawable
        put_back = None if is_late else self.move(request)
        self.capacity -= room

        def go_on(_):
            self.capacity += room
            if is_late:
                self.move(request)
            if thread.is_withdrawable:
                self.serve()

        def undo():
            self.capacity += room
            if put_back:
                put_back()

        thread.undo = undo
        thread.event.callbacks.insert(0, go_on)
        self.run.resume(thread)


class Stock(Store):
    def __init__(self, given, run):
        super().__init__(given, run)
        self.level = given["initial"]

    def request(self, verb, step, thread):
        return Request(self, verb, step, thread, self.run.value(step.get("amount", 1), thread))

    def candidates(self):
        return [*self.in_order("take")[:1], *self.in_order("put")[:1]]

    def allows(self, request):
        return request.what <= (
            self.level if request.verb == "take" else self.capacity - self.level
        )

    def may_pass(self, request):
        return all(request.priority < other.priority for other in self.lines[request.verb])

    def move(self, request):
        """Returns what undoes it."""

        def take(amount):
            self.level -= amount
            self.run.tally("tank.taken", amount)

        if request.verb == "take":
            take(request.what)
            return lambda: take(-request.what)
        self.level += request.what
        self.run.tally("tank.added", request.what)
        return None


class Record:
    def __init__(self, colour):
        self.colour = colour


class Queue(Store):
    def __init__(self, given, run):
        super().__init__(given, run)
        self.records, self.discipline = [], given["discipline"]

    def request(self, verb, step, thread):
        record = Record(self.run.value(step["with"]["colour"], thread)) if verb == "put" else None
        return Request(self, verb, step, thread, record)

    def candidates(self):
        return [*self.in_order("take"), *self.in_order("put")[:1]]

    def _match(self, request):
        records = self.records[::-1] if self.discipline == "lifo" else self.records
        if isinstance(self.discipline, dict):
            records = sorted(records, key=lambda record: record.colour)
        where, name = request.step.get("where", True), request.step["as"]
        return next(
            (r for r in records if self.run.value(where, request.thread, **{name: r})), None
        )

    def allows(self, request):
        return self._match(request) if request.verb == "take" else len(self.records) < self.capacity

    def may_pass(self, request):
        return True

    def move(self, request):
        if request.verb == "put":
            self.records.append(request.what)
            return None
        self.records.remove(record := self._match(request))
        request.thread.names[request.step["as"]] = record
        return lambda: self.records.append(record)
