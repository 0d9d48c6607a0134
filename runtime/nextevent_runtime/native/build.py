"""Compiles a model, and every part of the runtime that it reaches, with Numba."""

import bisect
import heapq
import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils, compiler, types
from numba.core.codegen import CodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from nextevent_runtime.definition import Definition, deep_recursion, no_collection
from nextevent_runtime.native import primitives
from nextevent_runtime.native.containers import Buffer, Container, Vector
from nextevent_runtime.native.layout import Kind, Layouts, Struct
from nextevent_runtime.native.linker import link
from nextevent_runtime.native.lowering import PRIMITIVES, Resolved, Site
from nextevent_runtime.native.pointers import WORD, get_field, kind_of, numba_type
from nextevent_runtime.native.rewrite import Operation, Rewriter
from nextevent_runtime.native.runner import Failure, Runner
from nextevent_runtime.native.timing import KIND_BITS
from nextevent_runtime.sources import Sources
from nextevent_runtime.timing import Event

LIST_METHODS = (
    heapq.heappush,
    heapq.heappop,
    heapq.heapreplace,
    heapq.heapify,
    bisect.bisect_left,
    bisect.bisect_right,
)


SKIPPED_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "ReconstructSSA",
    "PreLowerStripPhis",
}


class Collector(CodeLibrary):  # type: ignore[misc]
    """Takes Numba's LLVM as it comes. Numba would optimize each callee again in every caller."""

    def __init__(self) -> None:
        super().__init__(cpu_target.target_context.codegen(), "model")
        self.modules: list[Any] = []
        self.libraries: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        if (
            library is not self
            and library not in self.libraries
            and library.name != "nrt"
        ):
            self.libraries.append(library)

    def finalize(self, *_: object) -> None:
        """The linker does this, and no one asks for the rest."""

    get_function = get_llvm_str = get_asm_str = finalize


class ShortPipeline(compiler.CompilerBase):  # type: ignore[misc]
    """Numba's passes, less those for what rewritten functions never hold, such as closures."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            step for step in pipeline.passes if step[0].__name__ not in SKIPPED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def _impossible_tests(definition: Definition) -> set[str]:
    """Tests in the runtime that can hold only in a model which uses a certain feature."""
    has_arguments = any(event.arguments for event in definition.events)
    possible = {
        "self.cancellations > 0": "sim.cancel" in definition.source,
        "self.grid_step > 0.0": "set_time_resolution" in definition.source,
        "self.in_cycles": definition.has_regeneration,
        "len(arguments) > 0": has_arguments,
        "tag > KIND_MASK": has_arguments,
        "self.keeps_quantiles": "quantiles=True" in definition.source,
        "self.keeps_sd": "sd=True" in definition.source,
    }
    return {test for test, can_hold in possible.items() if not can_hold}


class Program:
    """Functions are typed by their annotations, so each compiles on its own, in any order."""

    def __init__(self, definition: Definition, layouts: Layouts) -> None:
        self.definition, self.layouts = definition, layouts
        self.failure = layouts.struct(Failure)
        self.texts: dict[str, int] = {"": 0}
        self.ranks = {
            p: rank
            for rank, p in enumerate(sorted({e.priority for e in definition.events}))
        }
        self.never = _impossible_tests(definition)
        self.symbols: dict[tuple[Any, tuple[Kind, ...]], str] = {}
        self.waiting: list[tuple[str, Any, Resolved]] = []
        self.callable_for = cache(self._intrinsic)
        self.sources = Sources(definition)
        self.prepared = cache(self._prepare)

    def build(self) -> tuple[bytes, list[str]]:
        """The object code, and the texts that it refers to by number."""
        collector, defined = Collector(), {}
        runner = self.layouts.struct(Runner, self.layouts.state)
        entry = self._symbol(Runner.perform, Resolved(None, [runner], print))
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.no_rewrites, flags.error_model = False, True, "numpy"
        with global_compiler_lock, deep_recursion(), no_collection():
            while self.waiting:
                symbol, function, routine = self.waiting.pop()
                result = compiler.compile_extra(
                    cpu_target.typing_context,
                    cpu_target.target_context,
                    self.prepared(function),
                    tuple(numba_type(kind) for kind in (self.failure, *routine.takes)),
                    numba_type(routine.returns),
                    flags,
                    {},
                    library=collector,
                    pipeline_class=ShortPipeline,
                )
                defined[symbol] = (result.fndesc.mangled_name, function.__qualname__)
            sources = [str(module) for module in collector.modules]
            sources += [library.get_llvm_str() for library in collector.libraries]
            return link(sources, defined, entry), list(self.texts)

    def constant(self, value: str | Event) -> int:
        if isinstance(value, Event):
            return self.ranks[value.priority] << KIND_BITS | value.index
        return self.texts.setdefault(value, len(self.texts))

    def routine(self, function: Any, given: Sequence[Kind]) -> Resolved:
        """A call of a Python function, which is compiled later."""
        signature = inspect.signature(function)
        owner = given[0] if given and isinstance(given[0], Struct) else None
        omitted = [parameter.default for parameter in signature.parameters.values()][
            len(given) :
        ]
        kinds = [*given, *(() if value == () else type(value) for value in omitted)]
        if function in (Buffer.grow, Buffer.release):  # the same for every kind of item
            kinds[0] = self.layouts.struct(Buffer)
        for index, parameter in enumerate(signature.parameters.values()):
            if parameter.annotation not in (Any, parameter.empty) and not (
                index == 0 and owner
            ):
                kinds[index] = self.layouts.kind(parameter.annotation, owner)

        def emit(site: Site, *arguments: Any) -> Any:
            context, builder = site.context, site.builder
            takes = [numba_type(kind) for kind in (self.failure, *kinds)]
            returns = numba_type(resolved.returns)
            defaults = [
                context.get_constant_generic(builder, kind, value)
                for kind, value in zip(takes[1 + len(given) :], omitted, strict=True)
            ]
            callee = cgutils.get_or_insert_function(
                builder.module,
                context.call_conv.get_function_type(returns, takes),
                self._symbol(function, resolved),
            )
            values = [site.failure, *arguments, *defaults]
            status, value = context.call_conv.call_function(
                builder, callee, returns, takes, values
            )
            with builder.if_then(
                builder.icmp_signed("==", status.code, ir.IntType(32)(-1)), likely=False
            ):
                site.unwind()
            return value

        resolved = Resolved(
            self.layouts.kind(signature.return_annotation, owner), kinds, emit
        )
        return resolved._replace(takes=kinds[: len(given)])

    def _symbol(self, function: Any, routine: Resolved) -> str:
        key = function, tuple(routine.takes)
        if key not in self.symbols:
            self.symbols[key] = f"nextevent.{len(self.symbols)}."
            self.waiting.append((self.symbols[key], function, routine))
        return self.symbols[key]

    def _resolve(self, operation: Operation, kinds: Sequence[Kind]) -> Resolved:
        target, first = operation.target, kinds[0] if kinds else None
        target = (
            "__len__"
            if target is len
            else target.__name__
            if target in LIST_METHODS
            else target
        )
        if isinstance(first, tuple) and target == "__len__":
            return Resolved(int, kinds, lambda *_: WORD(len(first)))
        if isinstance(first, tuple) and (index := operation.constant) is not None:
            return Resolved(
                first[index],
                kinds,
                lambda site, items, _: site.builder.extract_value(items, index),
            )
        if isinstance(first, Struct) and isinstance(target, str):
            if first.is_a(Container) and target == "__len__":
                return Resolved(
                    int,
                    kinds,
                    lambda site, base: get_field(
                        site.context, site.builder, first, base, "size"
                    ),
                )
            if first.is_a(Vector) and target in ("__getitem__", "__setitem__"):
                target = (
                    primitives.load if target == "__getitem__" else primitives.store
                )
            else:
                target = first.method(target)
        return (
            PRIMITIVES[target](*kinds)
            if target in PRIMITIVES
            else self.routine(target, kinds)
        )

    def _intrinsic(self, operation: Operation) -> Any:
        skipped = 1 + operation.located

        def typer(_: Any, *given: Any) -> Any:
            resolved = self._resolve(
                operation, [kind_of(part) for part in given[skipped:]]
            )

            def emit(context: Any, builder: Any, _: Any, values: Sequence[Any]) -> Any:
                site = Site(
                    context,
                    builder,
                    values[0],
                    values[1] if operation.located else None,
                    self,
                )
                value = resolved.emit(site, *values[skipped:])
                return context.get_dummy_value() if resolved.returns is None else value

            takes = [given[0], types.int64][:skipped] + [
                numba_type(kind) for kind in resolved.takes
            ]
            return numba_type(resolved.returns)(*takes), emit

        names = [f"argument_{index}" for index in range(1 + skipped + operation.arity)]
        typer.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [
                inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD)
                for name in names
            ]
        )
        return intrinsic(typer)

    def _prepare(self, function: Any) -> Any:
        code = function.__code__
        located = code.co_filename == self.definition.file
        rewriter = Rewriter(
            function, located, self.never, self.callable_for, self.constant
        )
        return rewriter.rewritten(self.sources.tree(function))
