"""The compiler from end to end: load, validate, lower, check, emit. It writes no file."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from nextevent_compiler.checks.declarations import build
from nextevent_compiler.checks.handles import check_handles
from nextevent_compiler.checks.inference import infer_types
from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.checks.overflow import mark_counters
from nextevent_compiler.checks.parameters import settle_parameters
from nextevent_compiler.checks.structure import check_structure
from nextevent_compiler.checks.warnings import warn
from nextevent_compiler.checks.warnings.logged_times import warn_of_times_as_delays
from nextevent_compiler.diagnostics import Diagnostic, Diagnostics, Source
from nextevent_compiler.emit.module import Emitted, emit
from nextevent_compiler.ir.nodes import Model
from nextevent_compiler.spec.loader import load, read_source
from nextevent_compiler.spec.network_schema import has_network
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.validation import validate
from nextevent_runtime.program.data_file import SUFFIX
from nextevent_runtime.program.definition import Definition, load_source
from nextevent_runtime.program.interpreter import deep_recursion, no_collection
from nextevent_runtime.program.parameters import Values

if TYPE_CHECKING:
    from nextevent_compiler.lower.load import Overload, PoolLoad
    from nextevent_compiler.lower.lowering import Lowering
    from nextevent_compiler.lower.network import Network


@dataclass
class Compiled:
    """A spec that has passed every check."""

    source: Source
    tree: Table  # as written
    model: Model
    warnings: list[Diagnostic]
    network: "Network | None" = None

    @property
    def loads(self) -> dict[str, float | None]:
        """The work offered to each server of each station, at the default parameters."""
        if self.network is None:
            return {}
        from nextevent_compiler.lower.load import offered_loads

        loads = offered_loads(self.network)
        return {name: load.per_server for name, load in loads.items()}

    @property
    def pool_loads(self) -> "dict[str, PoolLoad | None]":
        """Likewise for each unit of each pool."""
        if self.network is None:
            return {}
        from nextevent_compiler.lower.load import offered_pool_loads

        with deep_recursion():
            return offered_pool_loads(self.network)

    def overloads(self, parameters: Values) -> "list[Overload]":
        """The stations and pools that cannot keep up. `parameters` replace the defaults."""
        if self.network is None:
            return []
        from nextevent_compiler.lower.estimates import Estimates
        from nextevent_compiler.lower.load import overloads

        with deep_recursion():
            return overloads(self.network, Estimates(self.network, parameters))

    @property
    def file_name(self) -> str:
        return re.sub(r"[^\w-]+", "_", self.model.name).strip("_-")[:60] + ".py"

    @property
    def data_file_name(self) -> str:
        return self.file_name.removesuffix(".py") + SUFFIX

    @cached_property
    def _emitted(self) -> Emitted:
        with deep_recursion(), no_collection():
            return emit(self.model, self.data_file_name)

    @property
    def text(self) -> str:
        """The generated module."""
        return self._emitted.text

    @property
    def data(self) -> bytes:
        """What the module reads from the file beside it. Empty if it needs none."""
        return self._emitted.data

    def definition(self) -> Definition:
        """The module, imported from memory, with its errors pointing into the spec."""
        places = {
            at: (self.source.place(at), self.source.excerpt(at))
            for at in set(self._emitted.places.values())
        }
        source_map = {line: places[at] for line, at in self._emitted.places.items()}
        return load_source(self.text, source_map, data=self.data)


def compile_file(path: Path) -> Compiled:
    """Raises SpecError with every error of the first stage that finds any."""
    return compile_source(read_source(path))


def compile_source(source: Source) -> Compiled:
    diagnostics = Diagnostics(source)
    with deep_recursion():
        return compile_tree(validate(load(diagnostics), diagnostics), diagnostics)


def compile_tree(
    tree: Table, diagnostics: Diagnostics, lowering: "Lowering | None" = None
) -> Compiled:
    """The tree must have the shape that the schema describes. `lowering` replaces the usual one."""
    with deep_recursion(), no_collection():
        if lowering is None and has_network(tree):
            from nextevent_compiler.lower.lowering import Lowering

            lowering = Lowering(tree, diagnostics)
        builder = build(tree, diagnostics, Path(diagnostics.source.file), lowering)
        infer_types(builder)
        settle_parameters(tree, builder)
        diagnostics.end_stage()
        check_structure(builder)
        origins = Origins(builder.model)
        check_handles(builder.model, origins, diagnostics)
        diagnostics.end_stage()
        mark_counters(builder.variables)
        warn(builder.model, origins, diagnostics)
        warn_of_times_as_delays(builder, origins)
        if lowering:
            from nextevent_compiler.lower.warnings import warn_of_network

            warn_of_network(lowering, diagnostics)
    network = lowering.network if lowering else None
    return Compiled(diagnostics.source, tree, builder.model, diagnostics.found, network)
