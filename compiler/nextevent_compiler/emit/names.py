"""Python names for the spec's names. One that is taken gets a trailing underscore."""

import keyword
import re
import unicodedata
from collections.abc import Hashable, Iterable

from nextevent_compiler.emit.inlining import inline_distributions, inline_procedures
from nextevent_compiler.ir.nodes import Literal, Model, Variable
from nextevent_runtime.kernel.simulation import Simulation

MODULE_WORDS = (
    *("rt", "inf", "sim", "State", "MODEL", "PARAMETERS", "SCENARIOS"),
    *("initialize", "after_event", "after_clearing", "stop_rule", "regeneration"),
    *("report", "occurrence"),
    *(
        "abs",
        "bool",
        "float",
        "globals",
        "int",
        "len",
        "map",
        "max",
        "min",
        "range",
        "sorted",
        "super",
        "tuple",
    ),
    *("SystemExit", "I", "O", "l"),  # linters mistake the last three for digits
)
STATE_WORDS = dir(Simulation)
ENTITY_WORDS = ("bool", "float", "int", "reset", "I", "O", "l")


class Namespace:
    def __init__(self, taken: Iterable[str] = (), outer: "Namespace | None" = None) -> None:
        self.taken, self.outer = set(taken), outer
        self.given: dict[Hashable, str] = {}

    def __getitem__(self, thing: Hashable) -> str:
        return self.given[thing]

    def fresh(self, wanted: str, unused: bool = False) -> str:
        name = re.sub(r"[^\w]+", "_", unicodedata.normalize("NFKC", wanted))
        # A leading underscore is kept for the runtime, so that it can grow without a clash.
        name = name if name.isidentifier() and name[0] != "_" else "v" + name
        name = name if name.isidentifier() else "value"
        # To a linter, a name is a throwaway only if it does not also end in an underscore.
        stem = name = f"_{name.rstrip('_')}" if unused else name
        attempt = int(unused)
        while (
            keyword.iskeyword(name)
            or name in self.taken
            or (self.outer and name in self.outer.taken)
        ):
            attempt += 1
            name = f"{stem}_" if attempt == 1 else f"{stem}_{attempt}"
        self.taken.add(name)
        return name

    def name(self, thing: Hashable, wanted: str, unused: bool = False) -> str:
        if thing not in self.given:
            self.given[thing] = self.fresh(wanted, unused)
        return self.given[thing]


class Names:
    """The spec's own names are claimed first, so helpers never displace them."""

    def __init__(self, model: Model) -> None:
        self.attributes, self.module = Namespace(STATE_WORDS), Namespace(MODULE_WORDS)
        variables = [*model.parameters, *model.derived, *(state.variable for state in model.state)]
        for symbol in (*variables, *model.queues, *model.statistics, *model.distributions):
            self.attributes.name(symbol, symbol.name.rstrip("]"))  # type: ignore[attr-defined]
        for table in model.records:
            self.attributes.name(table, table.name)
        for routine in (*model.events, *model.procedures):
            self.module.name(routine, routine.name)
        for label in model.labels:
            self.module.name(label, label.upper())
        for distribution in model.distributions:
            self.module.name(distribution, f"draw_{self.attributes[distribution]}")
            self.attributes.name(
                (distribution, "values"), f"{self.attributes[distribution]}_values"
            )
            if distribution.per_entity:
                counts = f"{self.attributes[distribution]}_counts"
                self.attributes.name((distribution, "counts"), counts)
            if distribution.draws:
                self.attributes.name(distribution.draws, distribution.draws.name)
        sizes = (statistic.split.size for statistic in model.statistics if statistic.split)
        shared = {
            (s.constant, s.value): None for s in sizes if isinstance(s, Literal) and s.constant
        }
        self.constants = {
            key: self.module.fresh(key[0].upper() if len(shared) > 1 else "CLASSES")
            for key in shared
        }
        self.lowered = model.lowered
        self.codes = {label: code for code, label in enumerate(model.labels)}
        self.rankings: dict[tuple[str, ...], str] = {}  # the tables that `rank` has asked for
        self.fields: dict[Variable, str] = {}
        for entity in model.entities:
            self.module.name(entity, "".join(map(str.capitalize, entity.name.split("_"))))
            self.attributes.name(entity, f"{entity.name}_records")
            places = Namespace([*ENTITY_WORDS, *(self.module[label] for label in model.labels)])
            for field in (*entity.fields, *entity.later):
                self.fields[field] = places.name(field.name, field.name)
        self.inline = {*inline_distributions(model), *inline_procedures(model)}
