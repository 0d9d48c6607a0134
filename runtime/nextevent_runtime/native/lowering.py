"""LLVM for the primitives, and for the few built-in functions that compiled code uses."""

import builtins
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from nextevent_runtime.errors import fail
from nextevent_runtime.functions import (
    DIVISION_BY_ZERO,
    LARGEST_INTEGER,
    OVERFLOW,
    argmax,
    argmin,
    greater,
    lesser,
)
from nextevent_runtime.native import primitives
from nextevent_runtime.native.layout import Kind, Struct, words_in
from nextevent_runtime.native.pointers import (
    ADDRESS,
    FLOAT,
    WORD,
    get_field,
    item_at,
    read,
    set_field,
    word_at,
    write,
)

INT, WIDE = ir.IntType(32), ir.IntType(128)
ITEMS = "[items]"  # the aliasing tag of what buffers hold


class Site:
    """The place in a function where an operation is being emitted."""

    def __init__(
        self, context: Any, builder: Any, failure: Any, line: Any, program: Any
    ) -> None:
        self.context, self.builder, self.program = context, builder, program
        self.failure, self.line = failure, line

    def call_c(self, name: str, returns: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(returns, [argument.type for argument in arguments])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, signature, name),
            arguments,
        )

    def unwind(self) -> None:
        """Return an error, noting the line unless a call nearer to the cause has."""
        builder, struct = self.builder, self.program.failure
        if self.line is not None:
            noted = get_field(self.context, builder, struct, self.failure, "line")
            line = builder.select(
                builder.icmp_signed("==", noted, WORD(0)), self.line, noted
            )
            set_field(builder, struct, self.failure, "line", line)
        self.context.call_conv.return_exc(builder)

    def fail_if(self, condition: Any, message: Any, *details: Any) -> None:
        if isinstance(message, str):
            message, details = WORD(self.program.constant(message)), (WORD(0),)
        with self.builder.if_then(condition, likely=False):
            for name, value in zip(
                ("message", "name", "a", "b", "c"), (message, *details), strict=False
            ):
                set_field(self.builder, self.program.failure, self.failure, name, value)
            self.unwind()


class Resolved(NamedTuple):
    """An operation once its arguments' types are known. Numba casts them to `takes`."""

    returns: Kind
    takes: Sequence[Kind]
    emit: Callable[..., Any]


def _common(*kinds: Kind) -> Kind:
    return float if float in kinds else int if int in kinds else bool


def _libm(name: str, returns: Kind = float) -> Callable[..., Resolved]:
    def emit(site: Site, *arguments: Any) -> Any:
        value = site.call_c(name, FLOAT, *arguments)
        return site.builder.fptosi(value, WORD) if returns is int else value

    return lambda *kinds: Resolved(returns, [float] * len(kinds), emit)


def _less(site: Site, kind: Kind, a: Any, b: Any) -> Any:
    builder = site.builder
    compare = {float: builder.fcmp_ordered, int: builder.icmp_signed}.get(
        kind, builder.icmp_unsigned
    )
    return compare("<", a, b)


def _extreme(greatest: bool, gives_index: bool = False) -> Callable[..., Resolved]:
    def resolve(*kinds: Kind) -> Resolved:
        kind = _common(*kinds)

        def emit(site: Site, best: Any, *others: Any) -> Any:
            best_index = WORD(0)
            for index, other in enumerate(others, 1):
                better = _less(
                    site, kind, *((best, other) if greatest else (other, best))
                )
                best = site.builder.select(better, other, best)
                best_index = site.builder.select(better, WORD(index), best_index)
            return best_index if gives_index else best

        return Resolved(int if gives_index else kind, [kind] * len(kinds), emit)

    return resolve


def _absolute(kind: Kind) -> Resolved:
    def emit(site: Site, x: Any) -> Any:
        return site.builder.select(_less(site, int, x, WORD(0)), site.builder.neg(x), x)

    return _libm("llvm.fabs.f64")(kind) if kind is float else Resolved(int, [int], emit)


def _checked(name: str) -> Callable[..., Resolved]:
    def emit(site: Site, a: Any, b: Any) -> Any:
        builder = site.builder
        value, wrapped = cgutils.unpack_tuple(
            builder, getattr(builder, f"s{name}_with_overflow")(a, b), 2
        )
        site.fail_if(
            builder.or_(wrapped, _less(site, int, value, WORD(-LARGEST_INTEGER))),
            OVERFLOW,
        )
        return value

    return lambda *_: Resolved(int, [int, int], emit)


def _nonzero(kind: Kind) -> Resolved:
    def emit(site: Site, x: Any) -> Any:
        compare = (
            site.builder.fcmp_ordered if kind is float else site.builder.icmp_signed
        )
        site.fail_if(compare("==", x, x.type(0)), DIVISION_BY_ZERO)
        return x

    return Resolved(_common(kind, int), [_common(kind, int)], emit)


def _fail(*kinds: Kind) -> Resolved:
    def emit(site: Site, message: Any, name: Any = None, *values: Any) -> None:
        site.fail_if(
            cgutils.true_bit, message, WORD(0) if name is None else name, *values
        )

    return Resolved(None, [str, str, float, float, float][: len(kinds)], emit)


def _load(buffer: Struct, _: Kind) -> Resolved:
    def emit(site: Site, base: Any, index: Any) -> Any:
        address = item_at(site.context, site.builder, buffer, base, index)
        return read(site.context, site.builder, address, buffer.element, ITEMS)

    return Resolved(buffer.element, [buffer, int], emit)


def _store(buffer: Struct, _: Kind, given: Kind, *, packed: bool = False) -> Resolved:
    kind = given if packed else buffer.element

    def emit(site: Site, base: Any, index: Any, item: Any) -> None:
        write(
            site.builder,
            item_at(site.context, site.builder, buffer, base, index),
            kind,
            item,
            ITEMS,
        )

    return Resolved(None, [buffer, int, kind], emit)


def _prefetch(buffer: Struct, _: Kind) -> Resolved:
    def emit(site: Site, base: Any, index: Any) -> None:
        address = item_at(site.context, site.builder, buffer, base, index)
        site.call_c("llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(3), INT(1))

    return Resolved(None, [buffer, int], emit)


def _dispatch(*kinds: Kind) -> Resolved:
    def emit(site: Site, sim: Any, kind: Any, words: Any, start: Any) -> None:
        builder, events = site.builder, site.program.definition.events
        done = builder.append_basic_block()
        switch = builder.switch(kind, done)
        for event in events:
            block = builder.append_basic_block()
            switch.add_case(WORD(event.index), block)
            builder.position_at_end(block)
            routine = site.program.routine(
                event.routine, [kinds[0], *[int] * len(event.arguments)]
            )
            first = item_at(site.context, builder, kinds[2], words, start)
            arguments = [
                read(
                    site.context,
                    builder,
                    word_at(builder, first, index),
                    argument,
                    ITEMS,
                )
                for index, argument in enumerate(routine.takes[1:])
            ]
            routine.emit(site, sim, *arguments)
            builder.branch(done)
        builder.position_at_end(done)

    return Resolved(None, kinds, emit)


def _precedes(*kinds: Kind) -> Resolved:
    def emit(site: Site, a: Any, b: Any) -> Any:
        builder = site.builder
        keys, ties = (
            [builder.extract_value(entry, i) for entry in (a, b)] for i in (0, 1)
        )
        if (
            kinds[0][0] is int
        ):  # neither item is negative, so the two compare as one number
            high, low = (
                [builder.zext(word, WIDE) for word in pair] for pair in (keys, ties)
            )
            first, second = (
                builder.or_(builder.shl(high[i], WIDE(64)), low[i]) for i in (0, 1)
            )
            return builder.icmp_unsigned("<", first, second)
        tied = builder.and_(
            builder.fcmp_ordered("<=", *keys), builder.icmp_signed("<", *ties)
        )
        return builder.or_(builder.fcmp_ordered("<", *keys), tied)

    return Resolved(bool, kinds, emit)


def _run_signal_handlers(site: Site) -> None:
    held = site.call_c("PyGILState_Ensure", INT)
    raised = site.call_c("PyErr_CheckSignals", INT)
    site.call_c("PyGILState_Release", ir.VoidType(), held)
    site.fail_if(site.builder.icmp_signed("<", raised, INT(0)), "interrupted")


def _memory(name: str, returns: Kind, addresses: int) -> Callable[..., Resolved]:
    def emit(site: Site, *words: Any) -> Any:
        arguments = [site.builder.inttoptr(word, ADDRESS) for word in words[:addresses]]
        result = site.call_c(
            name,
            ir.VoidType() if name == "free" else ADDRESS,
            *arguments,
            *words[addresses:],
        )
        return site.builder.ptrtoint(result, WORD) if returns else None

    return lambda *kinds: Resolved(returns, [int] * len(kinds), emit)


def _instruction(name: str) -> Callable[..., Resolved]:
    return lambda *_: Resolved(
        int, [int, int], lambda site, a, b: getattr(site.builder, name)(a, b)
    )


def _cast(kind: Kind) -> Callable[..., Resolved]:
    return lambda _: Resolved(kind, [kind], lambda site, value: value)


PRIMITIVES: dict[Any, Callable[..., Resolved]] = {
    **{
        getattr(math, name): _libm(name)
        for name in ("log", "log2", "log1p", "exp", "expm1")
    },
    **{getattr(math, name): _libm(name) for name in ("pow", "erfc", "sin", "cos")},
    math.sqrt: _libm("llvm.sqrt.f64"),
    math.floor: _libm("llvm.floor.f64", int),
    builtins.round: _libm("llvm.rint.f64", int),
    builtins.abs: _absolute,
    builtins.min: _extreme(greatest=False),
    builtins.max: _extreme(greatest=True),
    argmin: _extreme(greatest=False, gives_index=True),
    argmax: _extreme(greatest=True, gives_index=True),
    lesser: _extreme(greatest=False),
    greater: _extreme(greatest=True),
    builtins.int: _cast(int),
    builtins.float: _cast(float),
    fail: _fail,
    "nonzero": _nonzero,
    **{f"{name}_checked": _checked(name) for name in ("add", "sub", "mul")},
    primitives.load: _load,
    primitives.store: _store,
    primitives.pack: lambda *kinds: _store(*kinds, packed=True),
    primitives.item_bytes: lambda buffer: Resolved(
        int, [buffer], lambda *_: WORD(8 * words_in(buffer.element))
    ),
    primitives.prefetch: _prefetch,
    primitives.dispatch: _dispatch,
    primitives.precedes: _precedes,
    primitives.bits_of: lambda _: Resolved(
        int, [float], lambda site, x: site.builder.bitcast(x, WORD)
    ),
    primitives.float_of: lambda _: Resolved(
        float, [int], lambda site, x: site.builder.bitcast(x, FLOAT)
    ),
    primitives.malloc: _memory("malloc", int, 0),
    primitives.free: _memory("free", None, 1),
    primitives.memmove: _memory("memmove", None, 2),
    primitives.wrapping_add: _instruction("add"),
    primitives.wrapping_multiply: _instruction("mul"),
    primitives.shift_right: _instruction("lshr"),
    primitives.run_signal_handlers: lambda: Resolved(None, [], _run_signal_handlers),
}
