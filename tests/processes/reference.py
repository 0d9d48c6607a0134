"""The steps of docs/processes.md, interpreted by SimPy.

It is as plain as it can be: every line is one list, which is sorted whenever it is looked at.
"""

import re
from collections import Counter
from itertools import count, cycle
from math import inf
from types import SimpleNamespace

import simpy

from processes.reference_places import Claim, Pool, Pools, Queue, Stock

# The order within an instant. SimPy starts its own processes at 0.
JOIN, BRANCH, CONDITION, SHIFT, GO_ON, ARRIVAL, LATER, PATIENCE = 1, 20, 30, 40, 50, 60, 70, 1000
VERBS = ("delay", "seize", "release", "use", "wait_until", "take", "put", "parallel", "race")


class Timer(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env, delay, priority, thread=None):
        super().__init__(env)
        self._ok, self._value, self.priority, self.thread = True, None, priority, thread
        env.schedule(self, priority, delay)


class Left(Exception):
    """`leave`, or a loss."""


class Break(Exception):
    pass


def can_leave(node):
    if isinstance(node, dict):
        is_lost = "patience" in node and "else" not in node
        return is_lost or "leave" in node or can_leave(list(node.values()))
    return isinstance(node, list) and any(map(can_leave, node))


class Thread:
    """An entity, or a branch of one."""

    def __init__(self, entity, names, parent=None, lateness=0, has_later_rivals=False):
        self.entity, self.names, self.parent = entity, names, parent
        self.lateness, self.has_later_rivals = lateness, has_later_rivals
        self.depth = parent.depth + 1 if parent else 0
        self.wait, self.children, self.rivals = parent.wait if parent else 0.0, [], []
        self.is_withdrawable = False
        self.event = self.undo = self.claim = self.due = None
        self.has_ended = False

    @property
    def priority(self):
        return LATER + self.lateness if self.lateness else GO_ON

    def lineage(self):
        return [self, *(self.parent.lineage() if self.parent else ())]

    def leaves(self):
        going_on = [child for child in self.children if not child.has_ended]
        return [leaf for child in going_on for leaf in child.leaves()] or [self]


class Reference:
    def __init__(self, spec):
        self.spec, self.env = spec, simpy.Environment()
        self.state, self.trail, self.counts = dict(spec["state"]), [], Counter()
        self.ids, self.inside, self.watching, self._is_waking = count(1), [], [], False
        self.settled_until, self._last_of_a_race = inf, (None, None)
        self.pools = Pools(spec["pools"], self)
        self.tank, self.bin = (
            Stock(spec["stocks"]["tank"], self),
            Queue(spec["queues"]["bin"], self),
        )
        self.globals = {"tank": self.tank, **self.pools.by_name}
        for name, given in spec["distributions"].items():
            self.globals[name] = cycle(given["sequence"]["values"]).__next__
        for name, given in spec["pools"].items():
            if "shifts" in given:
                self.env.process(self.shifts(self.pools.of(name), given["shifts"]))
        for source in spec["sources"].values():
            self.env.process(self.arrivals(source))

    def run(self, horizon):
        env = self.env
        while (time := env.peek()) < horizon:
            self._pass_time(time)
            self._note_open_tie(time, env._queue[0][3])
            env.step()
            if env.peek() > env.now or env._queue[0][1] > JOIN:  # one event of the model is over
                self.pools.serve()
                self.bin.serve()
                self.wake_later()
        self._pass_time(horizon)
        return self

    def _note_open_tie(self, time, event):
        """The manual orders the branches of one race, and not those of several."""
        if event.callbacks and LATER <= getattr(event, "priority", 0) < PATIENCE:
            last_time, last = self._last_of_a_race
            if last_time == time and last.parent is not event.thread.parent:
                self.settled_until = min(self.settled_until, time)
            self._last_of_a_race = time, event.thread

    def _note_going_round(self):
        """It leaves open whether a taker, whose `where` now holds, is served before the next pass."""
        if any(map(self.bin.allows, self.bin.candidates())):
            self.settled_until = min(self.settled_until, self.env.now)

    def _pass_time(self, until):
        span = until - max(self.env.now, self.spec.get("warmup", 0))
        if span > 0:
            for name, level in (*self.pools.levels(), ("tank.level.sum", self.tank.level)):
                self.counts[name] += level * span

    def tally(self, name, value=1):
        if self.env.now >= self.spec.get("warmup", 0):
            self.counts[name] += value

    def value(self, text, thread, **more):
        if not isinstance(text, str):
            return text
        entity = thread.entity
        known = {"now": self.env.now, "entity": SimpleNamespace(id=entity.id, wait=thread.wait)}
        names = self.state | entity.attributes | thread.names | known | more
        return eval(text, self.globals, names)

    def at(self, delay, priority, action, thread=None):
        timer = Timer(self.env, delay, priority, thread)
        timer.callbacks.append(lambda _: action())
        return timer

    @staticmethod
    def cancel(event):
        if event is not None and event.callbacks:
            event.callbacks.clear()

    # What goes on by itself

    def shifts(self, pools: list[Pool], given):
        for size, duration in cycle(zip(given["on_duty"], given["durations"], strict=True)):
            for pool in pools:
                pool.size = size
            self.pools.is_changing = True
            self.at(0, SHIFT + 1, self.pools.regroup)
            yield Timer(self.env, duration, SHIFT)

    def arrivals(self, source):
        gap = eval(source["every"], self.globals)
        timer = Timer(self.env, gap, ARRIVAL)
        for left in reversed(range(source["limit"])):
            yield timer
            if left:
                timer = Timer(self.env, eval(source["every"], self.globals), ARRIVAL)
            attributes = self.spec["attributes"] | {"kind": self.globals["pick"]()}
            entity = SimpleNamespace(id=next(self.ids), attributes=attributes, held=[])
            self.env.process(self.life(entity, source["to"]))

    def life(self, entity, name):
        self.inside.append(entity)
        while name not in ("exit", "lost"):
            process, began = self.spec["processes"][name], self.env.now
            entity.thread = thread = Thread(entity, {})
            self.tally(f"{name}.started")
            try:
                yield from self.steps(process["do"], thread)
                onward = self.route(process["to"], thread)
            except Left as left:
                (onward,) = left.args
            self.tally(f"{name}.lost" if onward == "lost" else f"{name}.completed")
            self.tally(f"{name}.time.sum", 0 if onward == "lost" else self.env.now - began)
            name = onward
            self._note_going_round()
        self.inside.remove(entity)
        self.pools.give_back(entity, lambda thread: True)
        self.pools.serve()

    def route(self, route, thread):
        if isinstance(route, str):
            return route
        branch = next(each for each in route if self.value(each.get("if", True), thread))
        self.assign(branch.get("set", {}), thread)
        return branch["to"]

    def assign(self, changes, thread):
        for name, text in changes.items():
            home = self.state if name in self.state else thread.entity.attributes
            home[name] = self.value(text, thread)

    # Actions

    def steps(self, steps, thread):
        for step in steps:
            if step == "break":
                raise Break
            verb = next(iter(step))
            if verb in VERBS:
                yield from getattr(self, verb)(step, thread)
            else:
                yield from self.action(verb, step, thread)

    def action(self, verb, step, thread):
        given = step[verb]
        match verb:
            case "set":
                self.assign(given, thread)
            case "let":
                thread.names |= {name: self.value(text, thread) for name, text in given.items()}
            case "record":
                self.trail.append(tuple(self.value(text, thread) for text in step["with"].values()))
            case "leave":
                raise Left(given)
            case "if":
                way = "then" if self.value(given, thread) else "else"
                yield from self.steps(step.get(way, []), thread)
            case "for" | "while":
                try:
                    for number in self.value(step["in"], thread) if verb == "for" else count():
                        if verb == "for":
                            thread.names[given] = number
                        elif not self.value(given, thread):
                            break
                        yield from self.steps(step["do"], thread)
                        self._note_going_round()
                except Break:
                    pass

    # Waiting

    def suspend(self, thread, undo=None):
        """Until `resume`. `undo` is what a withdrawal does."""
        thread.undo, thread.event = undo, self.env.event()
        outcome = yield thread.event
        thread.undo = thread.due = None
        return outcome

    def resume(self, thread, delay=0.0, priority=None, outcome=True):
        """Returns the timer, which may yet be cancelled."""
        event, thread.due = thread.event, self.env.now + delay

        def go_on():
            event._ok, event._value = True, outcome
            for callback in event.callbacks:
                callback(event)

        return self.at(delay, priority or thread.priority, go_on, thread)

    def wait_in(self, line, request, step, thread, patience):
        """Whether it was served. Whoever serves it calls `request.grant`."""
        began, timer = self.env.now, None

        def stop(is_served):
            line.remove(request)
            self.cancel(timer)
            thread.wait, thread.claim = self.env.now - began, None
            if not is_served:
                request.count(thread.wait, False)

        def give_up():
            stop(False)
            request.after_leaving()
            self.resume(thread, priority=JOIN, outcome=False)

        line.append(request)
        request.stop = stop
        if "patience" in step:
            priority = LATER + thread.lateness + 1e-6 if thread.has_later_rivals else PATIENCE
            timer = self.at(patience, priority, give_up, thread)
        return (yield from self.suspend(thread, lambda: stop(False)))

    def outcome(self, is_served, step, thread):
        if not is_served and "else" not in step:
            raise Left("lost")
        yield from self.steps(step.get("then" if is_served else "else", []), thread)

    def delay(self, step, thread):
        thread.due = self.env.now + (time := self.value(step["delay"], thread))
        thread.event = Timer(self.env, time, thread.priority, thread)
        yield thread.event
        thread.due = None

    # Pools

    def claim(self, verb, step, thread):
        claim = Claim(self.pools, step[verb], thread, step)
        patience = self.value(step.get("patience"), thread)
        if self.pools.try_at_once(claim):
            thread.wait = 0.0
            if verb == "use":
                waiting = self.suspend(thread)
                event = next(waiting)
                self.pools.grant(claim)
                self.pools.serve()
                yield event
                thread.undo = thread.due = None
            else:
                self.pools.grant(claim, is_at_once=True)
                self.pools.serve()
            return True
        thread.claim = claim
        return (yield from self.wait_in(self.pools.line, claim, step, thread, patience))

    def seize(self, step, thread):
        is_served = yield from self.claim("seize", step, thread)
        yield from self.outcome(is_served, step, thread)

    def use(self, step, thread):
        is_served = yield from self.claim("use", step, thread)
        if is_served:
            self.pools.end_work(thread.work)
            self.pools.serve()
        yield from self.outcome(is_served, step, thread)

    def release(self, step, thread):
        given = step["release"]
        parts = thread.names.get(given) if isinstance(given, str) else None
        self.pools.release(thread, parts or self.pools.parts(given, thread))
        self.pools.serve()
        yield from ()

    # Stocks and queues

    def exchange(self, verb, step, thread):
        place = self.tank if step[verb] == "tank" else self.bin
        request = place.request(verb, step, thread)
        patience, is_served = self.value(step.get("patience"), thread), True
        if place.try_at_once(request):
            thread.wait = 0.0
        else:
            is_served = yield from self.wait_in(place.lines[verb], request, step, thread, patience)
        yield from self.outcome(is_served, step, thread)

    def take(self, step, thread):
        return self.exchange("take", step, thread)

    def put(self, step, thread):
        return self.exchange("put", step, thread)

    # Conditions

    def _holds(self, waiter):
        loses_a_tie = any(rival.due == self.env.now for rival in waiter.thread.rivals)
        return self.value(waiter.condition, waiter.thread) and not loses_a_tie

    def wake_later(self):
        if not self._is_waking and any(map(self._holds, self.watching)):
            self._is_waking = True
            self.at(0, CONDITION, self._wake)

    def _wake(self):
        self._is_waking = False
        if waiter := next(filter(self._holds, self.watching), None):
            waiter.stop(True)
            self.resume(waiter.thread, priority=JOIN)

    def wait_until(self, step, thread):
        patience, is_served = self.value(step.get("patience"), thread), True
        waiter = Watcher(thread, step["wait_until"])
        ahead = (other for other in self.watching if other.reads & waiter.reads)
        if self.value(waiter.condition, thread) and not any(map(self._holds, ahead)):
            thread.wait = 0.0
        else:
            is_served = yield from self.wait_in(self.watching, waiter, step, thread, patience)
        yield from self.outcome(is_served, step, thread)

    # Branches

    def fork(self, given, thread, is_race):
        is_counted = isinstance(given, dict)
        lists = [given["do"]] * self.value(given["count"], thread) if is_counted else given
        thread.children = []
        for number, steps in enumerate(lists):
            is_ordered = is_race and not is_counted
            child = Thread(
                thread.entity,
                thread.names | ({"index": number} if is_counted else {}),
                thread,
                thread.lateness + (number / 4**thread.depth if is_ordered else 0),
                thread.has_later_rivals or (is_ordered and number < len(lists) - 1),
            )
            child.is_withdrawable = is_race or thread.is_withdrawable or can_leave(lists)
            child.rivals = list(thread.children) if is_ordered else []
            child.event = Timer(self.env, 0, BRANCH - child.depth)
            thread.children.append(child)
            self.env.process(self.branch(steps, child, is_race))
        left = yield from self.suspend(thread)
        thread.children = []
        if isinstance(left, Left):
            raise left
        self.settle()

    def settle(self):
        for place in (self.pools, self.tank, self.bin):
            place.serve()

    def branch(self, steps, thread, is_race):
        left, parent = None, thread.parent
        yield thread.event
        try:
            yield from self.steps(steps, thread)
        except Left as caught:
            left = caught
        thread.has_ended, parent.wait = True, thread.wait
        others = [child for child in parent.children if not child.has_ended]
        if left or is_race or not others:
            for other in others:
                self.withdraw(other)
            if left and parent.parent is None:
                self.settle()
            self.resume(parent, priority=JOIN, outcome=left)

    def withdraw(self, thread):
        for child in thread.children:
            if not child.has_ended:
                self.withdraw(child)
        thread.has_ended, thread.due = True, None
        self.cancel(thread.event)
        if thread.undo:
            thread.undo()
        self.pools.give_back(thread.entity, lambda holder: thread in holder.lineage())

    def parallel(self, step, thread):
        return self.fork(step["parallel"], thread, False)

    def race(self, step, thread):
        return self.fork(step["race"], thread, True)

    # At the end

    def deadlocked(self):
        """The holders that no release, shift or end of patience can ever let go on."""
        stuck = [
            entity
            for entity in self.inside
            if entity.held
            and all(leaf.claim and leaf.claim.is_patient for leaf in entity.thread.leaves())
        ]
        while True:
            held = Counter(pool for entity in stuck for pool, _ in entity.held)
            still = [
                entity
                for entity in stuck
                if not any(leaf.claim.could_be_met(held) for leaf in entity.thread.leaves())
            ]
            if len(still) == len(stuck):
                return stuck
            stuck = still


class Watcher:
    def __init__(self, thread, condition):
        self.thread, self.condition = thread, condition
        self.reads = set(re.findall(r"[a-z.]+", condition)) - thread.entity.attributes.keys()

    def count(self, wait, is_served):
        pass

    def after_leaving(self):
        pass
