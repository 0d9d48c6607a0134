"""Teaches Numba a pointer to one of our structures, with fields as attributes."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from nextevent_runtime.native.layout import Kind, Struct, words_in

WORD, FLOAT, ADDRESS = ir.IntType(64), ir.DoubleType(), ir.IntType(8).as_pointer()
NUMBA_TYPES = {
    bool: types.boolean,
    int: types.int64,
    str: types.int64,
    float: types.float64,
}


class Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, struct: Struct) -> None:
        self.struct = struct
        super().__init__(f"{struct.cls.__name__}_{id(struct):x}")


def numba_type(kind: Kind) -> Any:
    if isinstance(kind, Struct):
        return Pointer(kind)
    if isinstance(kind, tuple):
        return types.Tuple([numba_type(part) for part in kind])
    return types.none if kind is None else NUMBA_TYPES[kind]


def kind_of(numba: Any) -> Kind:
    if isinstance(numba, Pointer):
        return numba.struct
    if isinstance(numba, types.BaseTuple):
        return tuple(kind_of(part) for part in numba)
    return (
        bool
        if isinstance(numba, types.Boolean)
        else int
        if isinstance(numba, types.Integer)
        else float
    )


def word_at(builder: Any, base: Any, offset: Any) -> Any:
    offset = WORD(offset) if isinstance(offset, int) else offset
    return builder.bitcast(
        builder.gep(builder.bitcast(base, WORD.as_pointer()), [offset]), ADDRESS
    )


def _tag(builder: Any, instruction: Any, name: str) -> Any:
    """Tell LLVM that fields of different names never overlap, so they can stay in registers."""
    module = builder.module
    root = module.add_metadata(["nextevent"])
    node = module.add_metadata([name, root, WORD(0)])
    instruction.set_metadata("tbaa", module.add_metadata([node, node, WORD(0)]))
    return instruction


def _stored_as(kind: Kind) -> Any:
    return FLOAT if kind is float else ADDRESS if isinstance(kind, Struct) else WORD


def read(context: Any, builder: Any, address: Any, kind: Kind, name: str) -> Any:
    if isinstance(kind, tuple):
        parts = [
            read(context, builder, word_at(builder, address, i), part, name)
            for i, part in enumerate(kind)
        ]
        return context.make_tuple(builder, numba_type(kind), parts)
    value = _tag(
        builder,
        builder.load(builder.bitcast(address, _stored_as(kind).as_pointer())),
        name,
    )
    return builder.icmp_unsigned("!=", value, WORD(0)) if kind is bool else value


def write(builder: Any, address: Any, kind: Kind, value: Any, name: str) -> None:
    if isinstance(kind, tuple):
        for index, part in enumerate(cgutils.unpack_tuple(builder, value, len(kind))):
            write(builder, word_at(builder, address, index), kind[index], part, name)
        return
    value = builder.zext(value, WORD) if kind is bool else value
    _tag(
        builder,
        builder.store(value, builder.bitcast(address, _stored_as(kind).as_pointer())),
        name,
    )


def get_field(context: Any, builder: Any, struct: Struct, base: Any, name: str) -> Any:
    field = struct.fields[name]
    address = word_at(builder, base, field.offset)
    return (
        address if field.inline else read(context, builder, address, field.kind, name)
    )


def set_field(builder: Any, struct: Struct, base: Any, name: str, value: Any) -> None:
    field = struct.fields[name]
    write(builder, word_at(builder, base, field.offset), field.kind, value, name)


def item_at(context: Any, builder: Any, buffer: Struct, base: Any, index: Any) -> Any:
    data = builder.inttoptr(get_field(context, builder, buffer, base, "data"), ADDRESS)
    return word_at(builder, data, builder.mul(index, WORD(words_in(buffer.element))))


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        field = pointer.struct.fields.get(name)
        return field and numba_type(field.kind)


def _lower_get(
    context: Any, builder: Any, pointer: Pointer, base: Any, name: str
) -> Any:
    return get_field(context, builder, pointer.struct, base, name)


def _lower_set(
    context: Any, builder: Any, signature: Any, arguments: Any, name: str
) -> None:
    pointer, given = signature.args
    wanted = numba_type(pointer.struct.fields[name].kind)
    value = context.cast(builder, arguments[1], given, wanted)
    set_field(builder, pointer.struct, arguments[0], name, value)


register_model(Pointer)(models.OpaqueModel)
infer_getattr(_Attributes)
lower_getattr_generic(Pointer)(_lower_get)
lower_setattr_generic(Pointer)(_lower_set)
lower_cast(Pointer, Pointer)(lambda context, builder, given, wanted, base: base)
