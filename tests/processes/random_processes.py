"""Seeded random processes.

A plain spec keeps to what `reference.py` interprets, and replays lists of draws. A wide one adds
stations, breakdowns, procedures and real distributions.
"""

from itertools import count
from random import Random

PLAIN_POOLS = ("a", "b", "c")
STREAMS = ("gap", "span", "grace", "pick")
POLICIES = ("resume", "restart", "resample")
WEIGHTS = {
    "delay": 4,
    "use": 6,
    "seize": 5,
    "stock": 3,
    "queue": 3,
    "wait_until": 2,
    "change": 2,
    "parallel": 2,
    "race": 3,
    "branching": 2,
    "loop": 2,
    "leave": 1,
}
WIDE_WEIGHTS = {"visit": 5, "call": 1, "resize": 1}


class Writer:
    """With `has_ties`, all times are small whole numbers."""

    def __init__(self, seed, is_wide=False, has_ties=False):
        self.random, self.is_wide, self.has_ties = Random(seed), is_wide, has_ties
        self.numbers = count(1)
        # Each spec has a few kinds of step, so that those meet often.
        known = WEIGHTS | (WIDE_WEIGHTS if is_wide else {})
        self.weights = {k: w for k, w in known.items() if k in ("delay", "use") or self.chance(0.6)}
        self.procedures, self.visited, self.steps_left = {}, set(), 0
        self.pool_names = self.random.sample(PLAIN_POOLS, self.random.randint(1, 3))
        self.has_array = self.chance(0.4)

    def chance(self, share):
        return self.random.random() < share

    def one_of(self, *options):
        return self.random.choice(options)

    def sometimes(self, share, **keys):
        return keys if self.chance(share) else {}

    def times(self, mean, length):
        """Multiples of a power of two, whose sums are exact in any order."""
        if self.has_ties:
            return [float(self.random.randint(0, 2 * mean)) for _ in range(length)]
        return [round(self.random.expovariate(1 / mean) * 2**20 + 1) / 2**20 for _ in range(length)]

    def distributions(self):
        means = {"gap": self.one_of(1, 2, 4), "span": 1, "grace": 2}
        if self.is_wide and not self.has_ties:
            drawn = {name: {"exponential": {"mean": mean}} for name, mean in means.items()}
            drawn["span"] |= self.sometimes(0.3, per_entity=True)
            return drawn | {"pick": {"uniform_int": {"min": 0, "max": 2}}}
        values = {name: self.times(mean, 37) for name, mean in means.items()}
        values["pick"] = [self.random.randrange(3) for _ in range(41)]
        return {
            name: {"sequence": {"values": each, "repeat": True}} for name, each in values.items()
        }

    # Places

    def shifts(self):
        on_duty = self.random.sample([2, 3, self.one_of(0, 1)], 3)
        return {"on_duty": on_duty, "durations": [time + 2 for time in self.times(2, 3)]}

    def breakdowns(self, crews):
        keys = {"uptime": "4 + 3 * upset()", "repair": "upset()"}
        keys |= {"clock": self.one_of("busy", "calendar"), "work": self.one_of("finish", *POLICIES)}
        if crews and self.chance(0.5):
            keys |= {"needs": self.one_of(*crews), **self.sometimes(0.5, priority=1)}
        return keys

    def pool(self, name):
        pool = {"size": self.one_of(2, 2, 3)}
        if name == "g":
            pool = self.one_of({"size": [2, 3, 2]}, {"count": 3, "size": 2})
        if self.chance(0.2):
            pool = {"shifts": self.shifts(), **({"count": 3} if name == "g" else {})}
        pool |= self.sometimes(0.25, order="strict")
        pool |= self.sometimes(0.35, preempt=self.one_of(*POLICIES))
        if self.is_wide and self.chance(0.3):
            pool["breakdowns"] = self.breakdowns([p for p in self.pool_names if p < name])
        return pool

    def station(self, onward):
        station = {"servers": self.one_of(1, 2), "service": "span()", "to": onward}
        station |= self.sometimes(0.25, patience="grace()")
        station |= self.sometimes(0.3, set={"mark": "mark + 1"})
        style = self.one_of("needs", "needs", "needs", "batch", "displace", "block", "other")
        if style == "needs":
            station |= {"needs": self.claim(), **self.sometimes(0.6, pool_priority="kind")}
        elif style == "batch":
            station["batch"] = self.one_of({"max": 2}, {"max": 3, "timeout": 2})
        elif style in ("displace", "block"):
            station |= {"waiting_room": 1, "when_full": style}
        elif self.chance(0.5):
            station |= {"discipline": {"order_by": "kind"}, "preempt": self.one_of(*POLICIES)}
        else:
            station |= self.one_of({"lines": "per_server"}, {"waiting_room": 0}, {})
        if self.chance(0.2):
            station["breakdowns"] = self.breakdowns(self.pool_names)
        elif self.chance(0.15):
            del station["servers"]
            station["shifts"] = self.shifts()
        return station

    # Claims

    def amount(self):
        return self.one_of(1, 1, 2, "1 + kind % 2")

    def together(self):
        names = [*self.pool_names, *([self.one_of("g[kind]", "g[1]")] if self.has_array else [])]
        names += ["g[2]"] if self.has_array and self.chance(0.3) else []
        names = self.random.sample(names, min(len(names), self.one_of(1, 1, 1, 2)))
        if self.chance(0.35) and "g[2]" not in names:
            return {name: self.amount() for name in names}
        return names if len(names) > 1 else names[0]

    def claim(self):
        if self.has_array and self.chance(0.15):
            order = self.one_of("abs(index - kind)", "g[index].busy")
            return {"any": "g", **self.sometimes(0.6, order_by=order)}
        if self.chance(0.2):
            return {"any": [self.together(), self.together()]}
        return self.together()

    # Steps. Each method gives a list of them.

    def note(self, value="mark"):
        row = {"who": "entity.id", "place": next(self.numbers), "time": "now", "value": value}
        return {"record": "trail", "with": row}

    def block(self, at, most=2):
        """`at` lists what stands around the block."""
        steps = []
        for _ in range(self.random.randint(1, most)):
            self.steps_left -= 1
            kinds = self.weights if self.steps_left > 0 and len(at) < 4 else {"delay": 1, "use": 2}
            (kind,) = self.random.choices(list(kinds), list(kinds.values()))
            steps += [*getattr(self, kind)(at), self.note()]
        return steps

    def waiting(self, step, at, then=(), share=0.35):
        """Adds the keys that all steps which wait in a line take, and the steps after success."""
        step |= self.sometimes(0.2, name=f"step{next(self.numbers)}")
        if "wait_until" not in step:
            step |= self.sometimes(0.5, priority=self.one_of("kind", "kind", "pick()", 1))
        then = [self.note("entity.wait"), *then]
        if not self.chance(share):
            return [step, *then]
        step["patience"] = self.one_of("grace()", "grace()", 0)
        if self.chance(0.3):
            return [step, *then]
        otherwise = self.block((*at, "else"), 1) if self.chance(0.3) else []
        return [step | {"then": then, "else": otherwise}]

    def delay(self, at):
        return [{"delay": self.one_of(*["span()"] * 7, 0)}]

    def use(self, at):
        return self.waiting({"use": self.claim(), "time": "span()"}, at)

    def seize(self, at):
        claim = self.claim()
        step, released = {"seize": claim}, claim
        if (isinstance(claim, dict) and "any" in claim) or self.chance(0.2):
            step["as"] = released = f"got{next(self.numbers)}"
        held = self.block((*at, "seize"))
        is_kept = "loop" not in at and self.chance(0.2)
        share = 0.6 if "seize" in at else 0.3
        return self.waiting(step, at, held if is_kept else [*held, {"release": released}], share)

    def stock(self, at):
        step = {self.one_of("take", "put"): "tank"}
        step |= self.sometimes(0.7, amount=self.one_of("1 + pick()", "kind", 2, 0.5))
        return self.waiting(step, at, share=0.7)

    def queue(self, at):
        if self.chance(0.5):
            return self.waiting({"put": "bin", "with": {"colour": "pick()"}}, at, share=0.7)
        name = f"item{next(self.numbers)}"
        where = self.one_of(f"{name}.colour == kind", f"{name}.colour >= level")
        step = {"take": "bin", "as": name, **self.sometimes(0.5, where=where)}
        return self.waiting(step, at, [*self.delay(at), self.note(f"{name}.colour")], 0.7)

    def wait_until(self, at):
        pool = self.one_of(*self.pool_names)
        condition = self.one_of(
            "level == 0", "level >= kind", f"{pool}.busy == 0", "tank.level > 1", "mark > 0"
        )
        return self.waiting({"wait_until": condition}, at, self.change(at), 0.6)

    def change(self, at):
        return [{"set": self.one_of({"level": "(level + 1) % 3"}, {"mark": "mark + 1"})}]

    def fork(self, verb, at):
        at = (*(each for each in at if each != "can_break"), "fork")
        if self.chance(0.25):
            name, copies = f"own{next(self.numbers)}", self.one_of(2, "1 + kind")
            steps = [{"let": {name: "index"}}, *self.block(at), self.note(name)]
            return [{verb: {"count": copies, "do": steps}}]
        step = {verb: [self.block(at) for _ in range(self.one_of(2, 2, 3))]}
        return [
            step | self.sometimes(0.2, name=f"step{next(self.numbers)}"),
            self.note("entity.wait"),
        ]

    def parallel(self, at):
        return self.fork("parallel", at)

    def race(self, at):
        return self.fork("race", at)

    def branching(self, at):
        step = {"if": self.one_of("pick() == 0", "kind > 0"), "then": self.block((*at, "if"))}
        return [step | ({"else": self.block((*at, "if"))} if self.chance(0.4) else {})]

    def loop(self, at):
        name, steps = f"pass{next(self.numbers)}", self.block((*at, "loop"))
        if self.chance(0.4):
            steps.insert(self.one_of(0, len(steps)), {"if": "pick() == 0", "then": ["break"]})
        if self.chance(0.5):
            return [{"for": name, "in": "range(1 + kind)", "do": [*steps, self.note(name)]}]
        steps = [{"let": {name: f"{name} + 1"}}, *steps]
        return [{"let": {name: 0}}, {"while": f"{name} < 2", "do": steps}]

    def leave(self, at):
        return [{"if": "pick() == 0", "then": [{"leave": self.one_of("lost", "exit")}]}]

    def visit(self, at):
        can_nest = "first" in at and "fork" not in at
        target = self.one_of("desk", "till", *(["errand"] if can_nest else []))
        self.visited.add(target)
        return [{"visit": target, **self.sometimes(0.6, **{"else": [self.note()]})}]

    def call(self, at):
        name = f"task{next(self.numbers)}"
        steps = [*self.block((*at, "call")), self.note("given")]
        self.procedures[name] = {"args": {"given": "int"}, "do": steps}
        return [{"call": name, "with": {"given": "pick()"}}]

    def resize(self, at):
        fixed = [name for name, pool in self.pools.items() if "size" in pool]
        targets = ["g[kind].size" if name == "g" else f"{name}.size" for name in fixed]
        return [{"set": {self.one_of("tank.level", *targets): "min(1 + pick(), 2)"}}]

    def process(self, name, to, steps):
        self.steps_left = steps
        return {"do": self.block((name,), 3), "to": to}

    def spec(self):
        names = [*self.pool_names, *(["g"] if self.has_array else [])]
        self.pools = {name: self.pool(name) for name in names}
        back = [{"if": "pick() == 0 and laps < 2", "set": {"laps": "laps + 1"}, "to": "first"}]
        processes = {
            "first": self.process("first", self.one_of("second", "exit"), 7),
            "second": self.process("second", self.one_of("exit", [*back, {"to": "exit"}]), 4),
        }
        if "errand" in self.visited:
            processes["errand"] = self.process("errand", "exit", 2)
        sources = {
            f"to_{name}": {
                "every": every,
                "limit": 15,
                "attributes": {"kind": "pick()"},
                "to": name,
            }
            for name, every in (("first", "gap()"), ("second", "2 * gap()"))
        }
        colours = self.one_of("fifo", "lifo", {"order_by": "colour"})
        spec = {
            "nextevent": 1,
            "parameters": {"horizon": 200},
            "distributions": self.distributions(),
            "attributes": {"mark": 0, "laps": 0},
            "state": {"level": 0},
            "queues": {"bin": {"fields": {"colour": "int"}, "discipline": colours}},
            "records": {"trail": {"fields": {"who": "int", "place": "int"}}},
            "pools": self.pools,
            "stocks": {"tank": {"initial": 3, **self.sometimes(0.6, capacity=5)}},
            "sources": sources,
            "processes": processes,
            "stop": {"at": "horizon"},
            **self.sometimes(0.3, warmup=8),
        }
        spec["queues"]["bin"] |= self.sometimes(0.6, capacity=2)
        spec["records"]["trail"]["fields"] |= {"time": "float", "value": "float"}
        return self.widened(spec) if self.is_wide else spec

    def widened(self, spec):
        upset = {"uniform_int": {"min": 0, "max": 3}} if self.has_ties else None
        spec["distributions"]["upset"] = upset or {"exponential": {"mean": 1}}
        onward = self.one_of("exit", "till", {"till": 0.5, "exit": 0.5})
        spec["stations"] = {"desk": self.station(onward), "till": self.station("exit")}
        spec["sources"]["walk_ins"] = spec["sources"]["to_second"] | {"to": "desk"}
        spec["sources"]["walk_ins"]["attributes"] = {"kind": "pick()"}
        spec |= {"procedures": self.procedures} if self.procedures else {}
        for place in (*self.pools.values(), *spec["processes"].values()):
            place |= self.sometimes(0.2, report={"by": "kind", "classes": [0, 1, 2]})
        return spec | self.sometimes(0.2, time_resolution=0.25)


def long_process(seed):
    """A wide one whose arrivals never end, for `make stress`."""
    spec = Writer(seed, is_wide=True, has_ties=seed % 3 == 0).spec()
    for source in spec["sources"].values():
        del source["limit"]
        source["every"] += " * 3 + 1"
    return spec
