"""What a generated module hands to the runtime."""

import linecache
import re
import types
from collections.abc import Callable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.kernel.timing import Event
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.data_file import HELD
from nextevent_runtime.program.jackknife import Formula, OfMeans
from nextevent_runtime.program.parameters import Parameter, Values, flattened

API_VERSION = 2
Hook = Callable[[Any], Any]
SourceMap = Mapping[int, tuple[str, str]]


def require_api(version: int) -> None:
    if version > API_VERSION:
        raise ImportError(
            f"this module needs version {version} of the runtime's interface, and the installed "
            f"runtime has version {API_VERSION}; upgrade nextevent, or compile the spec again"
        )


class Definition:
    """A compiled model. It pickles as its source and its data, so workers need no files."""

    def __init__(
        self,
        *,
        name: str,
        state: type[Simulation],
        initialize: Hook,
        report: Hook,
        events: Sequence[Event] | None = None,
        after_event: Hook | None = None,
        after_clearing: Hook | None = None,
        stop_rule: Hook | None = None,
        regeneration: Hook | None = None,
        endless: bool = False,
        parameters: Sequence[Parameter] = (),
        derived: Mapping[str, Sequence[str]] | None = None,
        scenarios: Mapping[str, Values] | None = None,
        description: str = "",
        time_unit: str = "",
        traced: Mapping[str, str] | Sequence[str] = (),
        records: Mapping[str, tuple[str, Sequence[str]]] | None = None,
        labels: Sequence[str] = (),
        labelled: Sequence[str] = (),
        classes: Mapping[str, Sequence[str]] | None = None,
        shares: Sequence[str] = (),
    ) -> None:
        """The events are all those of the module, unless they are listed.

        `traced` maps the spec's names of state and queues to attributes; if those are the same,
        it is lines of names. `records` maps each table to its attribute and fields. `labelled`
        lists the state, arguments (event.argument) and fields (owner.field) whose values index
        `labels`. `classes` names those of each place that reports by class. `shares` are the
        measures that lie within 0 and 1, with [:] for any index or class. `derived` names the
        parameters that are worked out from others, each with those others.
        """
        self.name, self.description, self.time_unit = name, description, time_unit
        self.module = initialize.__globals__
        if events is None:
            events = [value for value in self.module.values() if isinstance(value, Event)]
        if not isinstance(traced, Mapping):
            traced = {word: word for line in traced for word in line.split()}
        self.events, self.scenarios = events, scenarios or {}
        self.parameters = {entry.name: entry for given in parameters for entry in given.entries()}
        self.derived = derived or {}
        self.traced, self.labels, self.labelled = traced, labels, labelled
        self.records, self.classes = records or {}, classes or {}
        self._shares = set(shares)
        self.of_means = {m.name: m for m in self.module.values() if isinstance(m, OfMeans)}
        self.has_stop_rule = stop_rule is not None
        self.has_regeneration = regeneration is not None
        self.endless = endless  # the compiler found nothing that can end a run
        hooks = {"initialize": initialize, "report": report}
        optional = {
            "after_event": after_event,
            "_after_clearing": after_clearing,
            "stop_rule": stop_rule,
            "regeneration": regeneration,
        }
        hooks.update({key: hook for key, hook in optional.items() if hook is not None})
        self.state: Any = type(state.__name__, (state,), hooks)
        for index, kind in enumerate(events):
            kind.index = index
        self.file = initialize.__code__.co_filename
        # Read now: the machine code must match what was imported, whatever happens to the file.
        linecache.checkcache(self.file)
        self.source = "".join(linecache.getlines(self.file, self.module))
        self.data: bytes = self.module.get(HELD, b"")  # what the file beside it holds
        self.source_map: SourceMap = {}  # module line -> place in the spec, and its text

    def __reduce__(self) -> tuple[Any, ...]:
        return load_source, (self.source, self.source_map, "", self.data)

    def measure_name(self, place: str, name: str, index: int) -> str:
        """The index is that of a class at the place, or else stands for [:] in the name."""
        if place:
            return f"{place}[{self.classes[place][index]}].{name}"
        return name.replace("[:]", f"[{index}]") if index >= 0 else name

    def is_share(self, measure: str) -> bool:
        return re.sub(r"\[[^]]*\]", "[:]", measure) in self._shares

    def formulas(self, values: Values) -> dict[str, Formula]:
        """The measures that are functions of means, with these parameters."""
        if not self.of_means:
            return {}
        sim = self.state(values)
        return {name: Formula(name, self.of_means, sim) for name in self.of_means}

    def values(self, *layers: Mapping[str, object]) -> Values:
        """Every parameter's checked value. Later layers win over earlier ones."""
        values = {name: parameter.default for name, parameter in self.parameters.items()}
        for layer in layers:
            whole = {name: given for name, given in layer.items() if name in self.parameters}
            tables = {name: given for name, given in layer.items() if name not in whole}
            for name, given in (flattened(tables) | whole).items():
                if name not in self.parameters:
                    raise UsageError(self._no_parameter(name))
                values[name] = self.parameters[name].accept(given)
        return values

    def _no_parameter(self, name: str) -> str:
        if inputs := self.derived.get(table := name.partition(".")[0]):
            return f"parameter {table} is worked out from {', '.join(inputs)}; set that instead"
        if entries := [other for other in self.parameters if other.startswith(f"{name}.")]:
            return f"parameter {name} is a table; set one entry at a time, such as {entries[0]}"
        return f"{self.name} has no parameter '{name}'; {suggestion(name, list(self.parameters))}"

    def scenario_values(
        self, names: Sequence[str] = (), overrides: Mapping[str, object] | None = None
    ) -> dict[str, Values]:
        """The named scenarios, or all of them, or else one called base."""
        known = {"base": {}, **self.scenarios}
        for name in names:
            if name not in known:
                hint = suggestion(name, list(known))
                raise UsageError(f"{self.name} has no scenario '{name}'; {hint}")
        chosen = names or self.scenarios or known
        return {name: self.values(known[name], overrides or {}) for name in chosen}


def load_source(
    source: str, source_map: SourceMap | None = None, file: str = "", data: bytes = b""
) -> Definition:
    """Import a generated module from its text. `data` stands for the file beside it."""
    digest = blake2b(source.encode(), digest_size=8).hexdigest()
    file = file or f"<model {digest}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    module = types.ModuleType(f"nextevent_model_{digest}")
    vars(module).update({"__file__": file, HELD: data})
    try:
        exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)
    except (ImportError, SyntaxError) as error:
        raise NexteventError(f"{file}: {error}") from None
    definition = getattr(module, "MODEL", None)
    if not isinstance(definition, Definition):
        raise NexteventError(f"{file} is not a module that nextevent generated")
    definition.source_map = source_map or {}
    return definition
