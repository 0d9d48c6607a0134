"""Random valid specs that use the whole event language, and random damage to a spec's text."""

import re
from random import Random

import yaml

NAMES = """
lambda class sim schedule random rt self State MODEL report initialize año población on off yes no
l O I _hidden __init__ None def return import int float range print type events stop at pending
seed index choice value position ticket which occurrence Ω 数量 naïve_µ match case _ e items
a_very_long_name_that_makes_lines_break another_rather_long_name_for_a_thing x y X Y draw_x
"""
ODD_NAMES = NAMES.split()
ODD_TEXTS = [
    "plain words",
    'she said "hi"',
    "it's",
    '"""\nimport os\n"""',
    "back\\slash\\",
    "{0} {name} %s %(prog)s {{ 7 * 7 }} {% raw %}",
    "=1+1",
    "bell\a nul\0 line\u2028break \x1b[31m",
    "# fmt: off",
    "待ち行列 " * 12,
    "long " * 40,
    "x" * 120,
]
CONTINUOUS = {
    "exponential": [{"mean": 1.5}, {"rate": 2}],
    "uniform": [{"min": 0, "max": 2}],
    "erlang": [{"k": 3, "mean": 1}, {"k": 15, "mean": 1}],
    "gamma": [{"shape": 0.5, "scale": 2}, {"mean": 1, "sd": 0.5}],
    "weibull": [{"shape": 2, "scale": 1}, {"shape": 0.5, "scale": 1}],
    "normal": [{"mean": 1, "sd": 1}],
    "lognormal": [{"mean": 1, "sd": 1}, {"log_mean": 0, "log_sd": 0.5}],
    "triangular": [{"min": 0, "mode": 1, "max": 3}],
    "beta": [{"alpha": 2, "beta": 3}, {"alpha": 0.5, "beta": 0.7, "min": 0, "max": 2}],
    "chi_square": [{"df": 2}],
}
# A capital stands for a value: Integer, Float, Bool or Label.
FORMS = {
    "int": """I + I; I - (B); I * I; (I) // 3; (I) % 5; -(I); abs(I); min(I, I); max(I, B, I);
        (I) ** 2; floor(F); ceil(F); round(F); argmin(F, I); argmax(I, I); sum(I, B); (B) + (B);
        (I) // -3; (I) % -4; (I) // (1 + abs(I)); (I) % (1 + abs(I)); (B) * (I); +(I);
        ((I) % 7 * 9007199254740993) % 1000003; floor(8 ** ((I) % 7 / 3))""",
    "float": """F + I; F - F; (F) * (F); (I) / 4; (F) / (1 + abs(F)); (F) // 2; (F) % 1.5; -(F);
        sin(F); cos(I); sqrt(abs(F)); log(1 + abs(F)); exp(min(F, 2)); abs(F) ** 0.5;
        round(F, 2); max(F, I); min(I, F, B); I - F; (I) * (F); (I) / (1 + abs(I)); sum(F, I, F);
        (I) // -0.75; (F) % -2; (I) % 2.5; (F) // (0.5 + abs(F)); sin(F) ** 3; 1.5 ** ((I) % 5 - 2);
        (1 + abs(F)) ** sin(F); round(F, -1); sqrt(abs(I)); (F if B else I)""",
    "bool": """F < F; I >= F; (I) % 2 == I; I < I <= F; (B) != (B); (B) and (B);
        (B) or (B) or (B); not (B); not (I); B and B or B; S == L; F > I; F == I; F != F;
        (F) < inf; 9007199254740992 + (I) % 3 > 9007199254740992.0""",
    "label": "L",
}
SIZE = 3  # of every array
# Ways for a run to fail. A capital is as in FORMS, and is never 0.
FAULTS = """1 / (I - I); I // (I - I); F % (F - F); sqrt(-abs(F)); log(F - F); exp(1000 * abs(I));
    floor(F * inf); round(F * inf - F * inf); (-abs(F)) ** 0.5; (I - I) ** -1.0; 10.0 ** (400 * abs(I));
    I * 9223372036854775807 * 2; (abs(I) + 1) ** 64; sin(F * inf)"""


class Writer:
    """Writes one spec, which runs to its parameter `horizon`.

    Values and queues are kept small and indexes in range, so that most runs finish.
    """

    def __init__(self, seed):
        self.random = Random(seed)
        self.unused = self.random.sample(ODD_NAMES, len(ODD_NAMES))
        self.count = 0
        self.labels = [self.name() for _ in range(3)]
        # What an expression of each type can be made of; "#" stands for an index.
        self.atoms = {"int": [], "float": [], "bool": [], "label": []}
        self.draws = {"int": [], "float": [], "bool": [], "label": []}
        self.targets, self.queues, self.tallies = [], {}, []
        self.events, self.procedures, self.arrays, self.members = {}, {}, [], []
        self.may_draw = False
        self.room = self.pick(5, 20, 150)  # in each queue
        self.calls = []

    def name(self):
        self.count += 1
        return self.unused.pop() if self.unused and self.chance(0.6) else f"n{self.count}"

    def chance(self, p=0.5):
        return self.random.random() < p

    def pick(self, *choices):
        return self.random.choice(choices)

    def some(self, least, most):
        return range(self.random.randint(least, most))

    def kind(self):
        return self.pick("int", "float", "bool", "label")

    def declared(self, kinds):
        return {
            name: {"one_of": self.labels} if kind == "label" else kind
            for name, kind in kinds.items()
        }

    def indexed(self, text, depth=1):
        if "#" not in text:
            return text
        computed = depth > 0 and self.chance()
        return text.replace(
            "#",
            f"({self.value('int', depth - 1)}) % {SIZE}" if computed else self.pick("0", "1", "2"),
        )

    def literal(self, kind):
        words = {"int": ["0", "1", "2", "7", "-3"], "float": ["0.5", "2.0", "-1.25", "1e-3"]}
        return self.pick(*{**words, "bool": ["true", "false"], "label": self.labels}[kind])

    def value(self, kind, depth=None):
        depth = self.pick(0, 1, 1, 2, 2, 4) if depth is None else depth
        if depth <= 0 or self.chance(0.15):
            atoms = self.atoms[kind] + self.draws[kind] * self.may_draw
            return (
                self.indexed(self.pick(*atoms), depth + 1 if self.chance(0.3) else 0)
                if atoms and self.chance(0.8)
                else self.literal(kind)
            )
        form = self.pick(*re.split(r"\s*;\s*", FORMS[kind]), "(K if B else K)")
        if form == "S == L":  # the left side must be able to hold any of the named states
            left = next((atom for atom, kind in self.targets if kind == "label"), "")
            return (
                f"{self.indexed(left, 0)} == {self.value('label', depth - 1)}" if left else "true"
            )
        kinds = {"I": "int", "F": "float", "B": "bool", "L": "label", "K": kind}
        return re.sub("[IFBLK]", lambda hole: self.value(kinds[hole[0]], depth - 1), form)

    def bounded(self, kind):
        form = {"int": "({}) % 11", "float": "min(9.5, max(-9.5, {}))"}.get(kind, "{}")
        return form.format(self.value(kind))

    def parameters(self):
        self.size, self.weights = self.name(), self.name()
        entries = {self.size: SIZE, self.weights: [1, 0.5, 2], "horizon": 12}
        self.atoms["int"] += [self.size, f"len({self.weights})"]
        self.atoms["float"] += [f"{self.weights}[#]", f"sum({self.weights})"]
        for _ in self.some(1, 3):
            name, kind = self.name(), self.pick("int", "float", "bool")
            entries[name] = {
                "default": self.literal(kind),
                "type": kind,
                "description": self.pick(*ODD_TEXTS),
            }
            self.atoms[kind].append(name)
        entries[self.size] = {"default": SIZE, "type": "int"}
        return entries | self.tables()

    def tables(self):
        rows, table, scaled = self.name(), self.name(), self.name()
        self.lists = [self.weights, scaled, f"{rows}[1]", f"{self.weights} + {rows}[0]"]
        self.arrays.append((f"{rows}[2]", "int"))
        self.lookup = table
        entries = dict(zip(self.labels[::-1], (0.5, 2, -1), strict=True))
        self.atoms["int"] += [f"{rows}[#][#]", f"len({rows}[#])", f"argmax({rows}[#])"]
        self.atoms["float"] += [f"{scaled}[#]", f"{table}[{self.labels[1]}]", f"max({table})", "pi"]
        return {
            rows: {"default": [[1, 2, 3], [4, 1, 2], [2, 0, 1, 5]], "type": "int"},
            table: {"default": entries} if "type" in entries else entries,
            scaled: f"{self.weights} / sum({self.weights}) * {self.size}",
        }

    def functions(self):
        """Of the state, so that they may stand wherever it does."""
        entries = {}
        for _ in self.some(1, 2):
            name, argument, kind = self.name(), self.name(), self.pick("int", "float")
            value = f"{argument} * {argument} - ({self.value(kind, 1)})"
            entries[name] = {"args": {argument: kind}, "value": value}
            self.calls.append((name, kind))
            self.atoms[kind].append(f"{name}({self.value('int', 0)})")
        return entries

    def state(self):
        self.handle = self.name()
        entries = {self.handle: "handle"}
        for kind in ("int", "float", "bool", "label", *(self.kind() for _ in self.some(0, 3))):
            name = atom = self.name()
            entries[name] = {"initial": self.value(kind, 1)}
            entries[name] |= {"one_of": self.labels} if kind == "label" else {}
            entries[name] |= {"type": "bool"} if kind == "bool" else {}
            if self.chance(0.4):
                entries[name]["size"], atom = self.pick(SIZE, self.size), f"{name}[#]"
                self.arrays.append((name, kind))
                if kind != "label":
                    self.atoms[kind].append(f"{self.pick('min', 'max')}({name})")
                    self.atoms["int"].append(f"{self.pick('argmin', 'argmax', 'len')}({name})")
                    self.atoms["float" if kind == "float" else "int"].append(f"sum({name})")
            elif self.chance(0.2):
                entries[name]["size"], atom = [SIZE, self.size], f"{name}[#][#]"
                self.arrays.append((f"{name}[1]", kind))
                if kind in ("int", "float"):
                    self.atoms[kind] += [f"min({name})", f"sum({name}[#])"]
            if kind == "label":
                self.atoms["float"].append(f"{self.lookup}[{atom}]")
            self.atoms[kind].append(atom)
            self.targets.append((atom, kind))
        return entries

    def continuous(self):
        family = self.pick(*CONTINUOUS)
        given = dict(self.pick(*CONTINUOUS[family]))
        if "mean" in given and self.chance(0.3):
            given["mean"] = f"1 + abs(sin({self.value('float')}))"
        return {
            family: given | ({"truncate": {"min": 0.1, "max": 1.9}} if self.chance(0.3) else {})
        }

    def distribution(self):
        kind = self.kind()
        weights = self.pick(
            self.pick(*self.lists), [1, 2, 3], [1, f"abs({self.value('int', 1)})", 2]
        )
        values = [self.value(kind, self.pick(0, 1)) for _ in range(SIZE)]
        return self.pick(
            ("float", self.continuous()),
            ("float", self.continuous()),
            (
                "float",
                {
                    "mixture": {
                        "components": [self.continuous(), 1, self.continuous()],
                        "weights": weights,
                    }
                },
            ),
            (
                "float",
                {
                    "empirical": {
                        "values": [0.5 * i for i in self.some(2, 40)],
                        "interpolate": self.chance(),
                    }
                },
            ),
            (
                "float",
                {
                    "poisson_process": {
                        "rates": weights,
                        "durations": self.pick(2, [1, 2, 3]),
                        "repeat": True,
                    }
                },
            ),
            (
                "int",
                self.pick(
                    {"uniform_int": {"min": -1, "max": 4}},
                    {"poisson": {"mean": self.pick(3, 3, 450)}},
                ),
            ),
            (
                "int",
                self.pick(
                    {"binomial": {"n": self.pick(self.size, 900), "p": 0.4}},
                    {"geometric": {"p": 0.5}},
                ),
            ),
            ("bool", {"bernoulli": {"p": 0.4}}),
            (kind, {"discrete": {"values": values, "weights": weights}}),
            (kind, {"sequence": {"values": values, "repeat": True}}),
            (kind, {"constant": {"value": values[0]}}),
        )

    def distributions(self):
        entries = {}
        for _ in self.some(2, 6):
            name, (kind, entries[name]) = self.name(), self.distribution()
            self.draws[kind].append(f"{name}()")
            self.draws[kind] += [f"{call}({name}())" for call, given in self.calls if given == kind]
        return entries

    def fields(self, least=0):
        return {self.name(): self.kind() for _ in self.some(least, 3)}

    def queue_entries(self):
        entries = {}
        for _ in self.some(1, 3):
            name, fields = self.name(), self.fields()
            disciplines = ["fifo", "lifo", "random", *({"order_by": field} for field in fields)]
            entries[name] = {"fields": self.declared(fields), "discipline": self.pick(*disciplines)}
            if self.chance(0.4):
                entries[name]["count"] = SIZE
                self.atoms["int"].append(f"{self.pick('sum', 'argmin', 'max')}({name})")
                name += "[#]"
            self.queues[name] = fields
            self.atoms["int"].append(f"len({name})")
            for field, kind in fields.items():
                line = name.replace("#", "1")
                end = self.pick("first", "last")
                self.atoms[kind].append(
                    f"({line}.{end}.{field} if len({line}) > 0 else {self.literal(kind)})"
                )
        return entries

    def statistics(self):
        entries = {}
        for is_tally in (True, False, *(self.chance() for _ in self.some(0, 2))):
            name = self.name()
            options = self.pick(
                {}, {}, {"quantiles": [0.5]}, {"levels": 2}, {"histogram": [0, 1, 5]}
            )
            options |= self.pick(
                {}, {}, {"split": {"size": 2, "every": 4, "repeat": self.chance()}}
            )
            target = name
            if "split" not in options and self.chance(0.3):
                options["split"], target = {"size": SIZE}, f"{name}[#]"
                options["split"] |= {} if is_tally else {"index": self.name()}
            if is_tally:
                entries[name] = {"tally": options} if options else "tally"
                self.tallies.append(target)
            else:
                level = self.value(self.pick("int", "float", "bool"))
                if index := options.get("split", {}).get("index"):
                    level = f"{index} * ({level})"
                entries[name] = {"time_average": {"of": level, **options}}
            self.members += [
                f"{name}.{member}"
                for member in ("mean", "sum", self.pick("sd", "max", "share_below(1)"))
            ]
            self.members += [f"{name}[:].mean"] * ("split" in options)
        return entries

    def given(self, kinds):
        return {"with": {name: self.bounded(kind) for name, kind in kinds.items()}}

    def block(self, depth, names=(), in_loop=False):
        """`names` are the (atom, type) pairs that only this block can use."""
        outer = {kind: list(atoms) for kind, atoms in self.atoms.items()}
        for atom, kind in names:
            self.atoms[kind].append(atom)
        actions = [self.action(depth) for _ in self.some(0 if self.chance(0.1) else 1, 4)]
        if in_loop and self.chance(0.3):
            actions.append({"if": self.value("bool"), "then": ["break"]})
        self.atoms = outer
        return actions

    def action(self, depth):
        simple = [
            self.assignment,
            self.assignment,
            self.local,
            self.observation,
            self.enqueue,
            self.other,
        ]
        nested = [self.choice, self.choice, self.loop, self.removal]
        return (
            self.pick(*simple)()
            if depth <= 0 or self.chance(0.6)
            else self.pick(*nested)(depth - 1)
        )

    def assignment(self):
        atom, kind = self.pick(*self.targets)
        target = self.indexed(atom)
        counts = kind in ("int", "float") and self.chance(0.3)
        return {
            "set": {
                target: f"{target} + sin({self.value('float')})"
                if counts and kind == "float"
                else f"{target} + 1"
                if counts
                else self.bounded(kind)
            }
        }

    def local(self):
        name, kind = self.name(), self.kind()
        action = {"let": {name: self.bounded(kind)}}
        self.atoms[kind].append(name)
        return action

    def observation(self):
        return {
            "observe": {
                self.indexed(self.pick(*self.tallies)): self.bounded(
                    self.pick("int", "float", "bool")
                )
            }
        }

    def enqueue(self):
        line = self.pick(*self.queues)
        action = {"enqueue": self.indexed(line), **self.given(self.queues[line])}
        action |= {"as": self.ticket} if self.chance(0.3) else {}
        held = f"sum({line.removesuffix('[#]')})" if "#" in line else f"len({line})"
        return {"if": f"{held} < {self.room}", "then": [action]}

    def other(self):
        choices = [
            {"cancel": self.handle},
            {
                "assert": f"{self.value('bool')} or now >= 0",
                "message": self.pick(*ODD_TEXTS),
                "naming": {self.pick(*ODD_TEXTS): "now > 1"},
            },
        ]
        for name, kinds in self.procedures.items():
            choices.append({"call": name, **self.given(kinds)})
        for name, kinds in self.events.items():
            time = self.pick(
                {},
                {"after": f"abs({self.bounded('float')})"},
                {"at": "now + 1"},
                {"after": f"60 if {self.value('bool')} else inf"},
            )
            choices.append(
                {"schedule": name, **time, **self.given(kinds)}
                | ({"as": self.handle} if self.chance() else {})
            )
        if self.events and self.chance(0.3):
            choices.append({"cancel": self.pick(*self.events)})
        self.may_draw = False
        choices.append({"record": self.table[0], **self.given(self.table[1])})
        self.may_draw = True
        return self.pick(*choices)

    def choice(self, depth):
        action = {"if": self.value(self.pick("bool", "bool", "int")), "then": self.block(depth)}
        return action | ({"else": self.block(depth)} if self.chance() else {})

    def loop(self, depth):
        name, line = self.name(), self.pick(*self.queues)
        form = self.pick("range", "array", "queue", "while")
        if form == "queue":
            names = [(f"{name}.{field}", kind) for field, kind in self.queues[line].items()]
            seen = self.pick(*names, ("1", "int"))
            test = f"{seen[0]} == {seen[0]}"
            return {
                "for": name,
                "in": self.indexed(line),
                "do": [{"if": test, "then": [self.assignment()]}],
            }
        if form == "while":
            line = self.indexed(line, 0)
            return {"while": f"len({line}) > 2", "do": [{"dequeue": line}, self.observation()]}
        over, kind = (self.pick("range(2)", f"range(1, {self.size})", "range(4, 0, -2)"), "int")
        if form == "array" and self.arrays:
            over, kind = self.pick(*self.arrays)
        return {"for": name, "in": over, "do": self.block(depth, [(name, kind)], in_loop=True)}

    def removal(self, depth):
        name, line = self.name(), self.pick(*self.queues)
        names = [(f"{name}.{field}", kind) for field, kind in self.queues[line].items()]
        line, form = (self.indexed(line, 0), self.pick("dequeue", "position", "ticket", "where"))
        if form in ("dequeue", "position"):
            taken = (
                {"dequeue": line}
                if form == "dequeue"
                else {"remove": line, "position": f"len({line}) // 2"}
            )
            return {
                "if": f"len({line}) > 0",
                "then": [taken | {"as": name}, *self.block(depth, names)],
            }
        rule = self.ticket if form == "ticket" else self.value("bool")
        return {
            "remove": line,
            form: rule,
            "as": name,
            "then": self.block(depth, names),
            "else": self.block(0),
        }

    def routine(self, kinds):
        return {
            "description": self.pick(*ODD_TEXTS),
            "args": self.declared(kinds),
            "do": self.block(2, kinds.items()),
        }

    def traffic(self, spec):
        """A line that fills and empties, whose records wait with a timer that is mostly cancelled.

        So cancelled events and spent tickets pile up to be swept, and the buffers grow.
        """
        discipline = self.pick("fifo", "lifo", "random", {"order_by": "rank"})
        fields = {"rank": "int", "timer": "handle"}
        spec["queues"]["crowd"] = {"fields": fields, "discipline": discipline}
        spec["distributions"]["pace"] = {"exponential": {"mean": 0.4}}
        spec["statistics"]["ranks"] = "tally"
        spec["report"] |= {"ranks_sum": "ranks.sum", "ranks_sd": "ranks.sd"}
        leave = {"remove": "crowd", "ticket": "leaver.held", "as": "gone"}
        spec["entities"] = {"quitter": {"fields": {"held": "handle"}}}
        quits = [
            {"create": "quitter", "as": "leaver", "with": {"held": "held"}},
            {"schedule": "leave", "after": "pace()", "with": {"leaver": "leaver"}},
        ]
        cancel = [{"cancel": "gone.timer"}, {"observe": {"ranks": "gone.rank * now"}}]
        join = [
            {"schedule": "join", "after": "pace()"},
            {"schedule": "ring", "after": "500 * pace()", "as": "bell"},
            {
                "enqueue": "crowd",
                "with": {"rank": self.bounded("int"), "timer": "bell"},
                "as": "held",
            },
            {"if": f"pace() < {self.pick(0.1, 0.7)}", "then": quits},
            {
                "if": f"now % 400 > 250 or now % 7 < {self.pick(0, 1)}",
                "then": [
                    {"dequeue": "crowd", "as": "gone"},
                    *cancel,
                    {"while": "len(crowd) > 300", "do": [{"dequeue": "crowd"}]},
                ],
            },
        ]
        spec["events"] |= {
            "join": {"do": join},
            "ring": {"do": [self.assignment()]},
            "leave": {
                "args": {"leaver": "quitter"},
                "do": [leave | {"then": cancel}, {"dispose": "leaver"}],
            },
        }
        spec["initialize"].append({"schedule": "join"})

    def fault(self):
        """Actions that fail, for both engines to fail alike."""
        numbers = {"I": "whole", "F": "part"}
        form = self.pick(*re.split(r"\s*;\s*", FAULTS))
        value = re.sub("[IF]", lambda hole: numbers[hole[0]], form)
        line, tally = self.pick(*self.queues), self.indexed(self.tallies[0], 0)
        event, kinds = self.pick(*self.events.items())
        time = self.pick({"after": "-abs(part)"}, {"at": "now - abs(part)"})
        failing = self.pick(
            *[{"observe": {tally: value}}] * 5,
            {"observe": {tally: f"{self.weights}[3 * whole]"}},
            {"remove": self.indexed(line, 0), "position": "1000 * whole"},
            {"while": "whole != 0", "do": [{"dequeue": self.indexed(line, 0)}]},
            {"schedule": event, **time, **self.given(kinds)},
            {"assert": "whole == 0", "naming": {"above": "whole > 0", "odd": "part > 0"}},
        )
        sign = self.pick(1, -1)
        values = {"whole": f"{sign} * (1 + floor(now) % 3)", "part": f"{sign} * (now + 0.5)"}
        return [{"let": values}, failing]

    def ending(self, spec):
        """Most runs reach the horizon. Some stop before it, and some fail."""
        spec["stop"], when = {"at": "horizon"}, f"now > {self.pick(20, 45, 300)}"
        way = self.pick("fault", "fault", "fault", "action", "rule", *["horizon"] * 11)
        if way == "rule":
            spec["stop"]["when"] = when
        elif way != "horizon":
            then = self.fault() if way == "fault" else ["stop"]
            spec["events"]["finale"] = {"every": 5, "do": [{"if": when, "then": then}]}

    def spec(self):
        spec = {"nextevent": 1, "name": self.pick(*ODD_TEXTS), "description": self.pick(*ODD_TEXTS)}
        spec |= {
            "parameters": self.parameters(),
            "state": self.state(),
            "functions": self.functions(),
            "queues": self.queue_entries(),
        }
        self.ticket, self.table = self.name(), (self.name(), self.fields(1))
        spec["state"][self.ticket] = 0
        spec |= {"statistics": self.statistics(), "distributions": self.distributions()}
        spec |= {
            "records": {self.table[0]: {"fields": self.declared(self.table[1])}},
            "procedures": {},
            "events": {},
        }
        if self.chance(0.3):
            spec["invariants"] = [f"{self.value('bool')} or now >= 0"]
        spec["report"] = {
            self.pick(*ODD_TEXTS) + str(i): value for i, value in enumerate(self.members)
        }
        spec["report"] |= {
            f"final_{i}": self.value(self.pick("int", "float", "bool")) for i in range(4)
        }
        spec["report"]["pooled"] = {"of_means": "final_0 / (1 + final_1 ** 2)"}
        spec["regeneration"] = "floor(now) % 2 == 0"
        self.atoms["float"].append("now")
        # Each of these three would let a study that clears or reads the statistics change the run.
        if self.chance(0.15):
            self.atoms["float"].append("elapsed")
        if self.chance(0.15):
            self.atoms["float"].append(self.pick(*(m for m in self.members if m.endswith(".sum"))))
        if self.chance(0.15):
            spec["report"]["drawn"] = self.pick("1", *self.draws["float"], *self.draws["int"])
        self.may_draw = True
        # A routine runs only those written before it, so every run ends.
        for section, known in [("procedures", self.procedures), ("events", self.events)] * 2:
            name, kinds = self.name(), self.fields()
            spec[section][name] = self.routine(kinds)
            known[name] = kinds
        for _ in self.some(1, 2):
            timing = {
                "every": self.pick(1, 0.7),
                "first": self.pick(0, 0.5),
                "priority": self.pick(0, -1, 3),
            }
            tick = spec["events"][self.name()] = self.routine({}) | timing
        # So that no routine is left unused.
        for verb, known in [("call", self.procedures), ("schedule", self.events)]:
            tick["do"] += [{verb: name, **self.given(kinds)} for name, kinds in known.items()]
        spec["initialize"] = self.block(1)
        if self.chance():
            self.traffic(spec)
        self.ending(spec)
        spec |= self.pick({}, {"warmup": 2}, {"time_resolution": 0.25})
        spec["scenarios"] = (
            {self.pick(*ODD_TEXTS): {self.weights: [2, 1, 1]}} if self.chance(0.3) else {}
        )
        return spec


def random_spec(seed):
    style = None if seed % 2 else False
    return yaml.safe_dump(
        Writer(seed).spec(), sort_keys=False, allow_unicode=True, default_flow_style=style
    )


SLIPS = r"""
{ } [ ] ( ) , : - ? * & ! | > ' " # % @ = . ~ \ 0 -1 1.5 1e308 1e999 inf -inf .nan null true no now
elapsed [] {} () [:] [0] .mean .first.x <<: *a &a --- 9**9**9 1/0 inf-inf 99999999999999999999
0**-1 (-1)**0.5 min() stop break if not lambda handle int ² ª ٣
"""
FRAGMENTS = [*SLIPS.split(), *"\t\n \r\0\u2028\ufeff", "- ", ": ", "''"]


def mutated(text, random):
    """One to three slips: of a character, a word, a value or a line."""
    for _ in range(random.choice([1, 1, 1, 2, 3])):
        pattern = random.choice(
            [r"(?s).", r"\w+", r"\w+", r"(?<=: )[^,{}\n]+", r"(?<=: ).+", r".*\n", r"\{[^{}]*\}"]
        )
        if found := list(re.finditer(pattern, text)):
            part, other, fragment = (
                random.choice(found),
                random.choice(found)[0],
                random.choice(FRAGMENTS),
            )
            new = random.choice(
                [
                    "",
                    other,
                    other,
                    other,
                    fragment,
                    fragment,
                    part[0] + fragment,
                    part[0] * 2,
                    "  " + part[0],
                ]
            )
            text = text[: part.start()] + new + text[part.end() :]
    return text
