"""Named tuples passed to kernels by reference.

Numba passes a tuple member by member, seven words for each array. For the timer's two hundred arrays,
compiling those calls takes far longer than compiling the timer. So Python lays a tuple out as one block of
words, and a kernel gets the block's address.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import accumulate
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_WORD = ir.IntType(64)
# A search passes the same tuples again and again, so the blocks of the last so many are kept.
_MOST_KEPT = 96
_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64, type(None): types.none}


class Reference(types.Type):
    def __init__(self, source: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.source, self.members = source, members
        self.kinds = dict(members)
        *starts, self.words = accumulate((_words_of(kind) for _, kind in members), initial=0)
        self.starts = dict(zip(self.kinds, starts))
        super().__init__(f"Reference({source})")

    @property
    def key(self) -> Any:
        return self.source, self.members


def _words_of(kind: Any) -> int:
    """An array is its address, its shape and its strides."""
    if isinstance(kind, Reference):
        return kind.words
    return 1 + 2 * kind.ndim if isinstance(kind, types.Array) else 1


class Block(NamedTuple):
    kind: Reference
    words: list[int]
    address: int
    owners: tuple  # of the memory that the words point to, and of the words


_blocks: dict[int, Block] = {}


def block_of(record: Any) -> Block:
    """Its members are arrays, numbers and named tuples."""
    if block := _blocks.get(id(record)):
        return block
    kinds, words = list[Any](), list[int]()
    form: Any = type(record)
    for member, hint in zip(record, _hints(form)):
        member = hint(member) if hint in (bool, float) else member
        if isinstance(member, tuple):
            inner = block_of(member)
            words += inner.words
            kinds.append(inner.kind)
            continue
        if isinstance(member, np.ndarray):
            words += member.ctypes.data, *member.shape, *member.strides
        else:
            words.append(
                int(np.float64(member).view(np.int64) if isinstance(member, float | np.floating) else member)
            )
        kinds.append(kind_of(member))
    if len(_blocks) >= _MOST_KEPT:
        _blocks.clear()
    memory = np.array(words, np.int64)
    block = Block(_reference(form, tuple(kinds)), words, memory.ctypes.data, (record, memory))
    _blocks[id(record)] = block
    return block


def kind_of(value: Any) -> Any:
    """Numba's type for an array or a number. Numbers are widened, so that a kernel is compiled once."""
    if isinstance(value, np.ndarray):
        return _array(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, bool | np.bool_):
        return types.boolean
    if isinstance(value, int | np.integer):
        return types.int64
    if isinstance(value, float | np.floating):
        return types.float64
    raise TypeError(f"a kernel cannot take {value!r}")


def declared_kind(hint: Any) -> Any:
    """Numba's type for an annotation. An array has one axis, unless it is `Annotated` with their number."""
    hint, axes = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    if hint in _NUMBERS:
        return _NUMBERS[hint]
    if hasattr(hint, "_fields"):
        return _reference(hint, tuple(map(declared_kind, _hints(hint))))
    element = get_args(hint)[-1]
    return _array(np.dtype(get_args(element)[0] if get_args(element) else element), axes, True)


def differences(given: Iterable[Any], declared: Iterable[Any], name: str = "an argument") -> Iterator[str]:
    for one, other in zip(given, declared):
        if isinstance(one, Reference) and isinstance(other, Reference):
            for member, kind in one.members:
                yield from differences([kind], [other.kinds.get(member)], member)
        elif one != other:
            yield f"{name} as {one}, not {other}"


@cache
def _hints(record: Any) -> tuple:
    return tuple(get_type_hints(record, include_extras=True).values())


@cache
def _array(dtype: np.dtype, ndim: int, contiguous: bool) -> Any:
    return types.Array(from_dtype(dtype), ndim, "C" if contiguous else "A")


@cache
def _reference(record: Any, kinds: tuple) -> Reference:
    return Reference(f"{record.__module__}.{record.__name__}", tuple(zip(record._fields, kinds)))


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(Reference)
def _from_address(kind: Reference, address: Any, call: Any) -> Any:
    return NativeValue(call.builder.bitcast(call.pyapi.long_as_voidptr(address), _WORD.as_pointer()))


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.kinds.get(name)


@lower_getattr_generic(Reference)
def _member(context: Any, builder: Any, owner: Reference, block: Any, name: str) -> Any:
    kind = owner.kinds[name]

    def place(index: int) -> Any:
        return builder.gep(block, [_WORD(owner.starts[name] + index)], inbounds=True)

    def word(index: int, form: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(place(index), form.as_pointer()))
        # A block never changes, which lets its words be kept in registers.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, Reference):
        return place(0)
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", word(0), _WORD(0))
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    # Numba's helpers for this make five times as many instructions.
    model = context.data_model_manager[kind]
    array = context.get_constant_null(kind)
    element = context.get_data_type(kind.dtype)
    count = _WORD(1)
    array = model.set(builder, array, word(0, element.as_pointer()), "data")
    for axis in range(kind.ndim):
        length = word(1 + axis)
        count = builder.mul(count, length) if axis else length
        array = builder.insert_value(array, length, [model.get_field_position("shape"), axis])
        stride = word(1 + kind.ndim + axis)
        array = builder.insert_value(array, stride, [model.get_field_position("strides"), axis])
    array = model.set(builder, array, _WORD(context.get_abi_sizeof(element)), "itemsize")
    return model.set(builder, array, count, "nitems")
