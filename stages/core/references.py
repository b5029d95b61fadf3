"""Named tuples passed by reference within a kernel.

Numba passes a tuple member by member, seven words for each array. For the timer's hundred and more arrays,
compiling those calls takes far longer than compiling the timer.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

T = TypeVar("T", bound=tuple)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__module__}.{target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


def _referring(kind: Any) -> Any:
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return _referring(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _member(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    place = cgutils.gep_inbounds(builder, pointer, 0, index)
    return place if isinstance(kind.target[index], types.BaseNamedTuple) else builder.load(place)


@intrinsic
def _by_reference(typing: Any, group: Any) -> Any:
    result = types.Tuple([_referring(kind) for kind in group])

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[0])
        named = (isinstance(kind, types.BaseNamedTuple) for kind in group)
        stored = [
            cgutils.alloca_once_value(builder, value) if is_named else value
            for value, is_named in zip(values, named)
        ]
        return context.make_tuple(builder, result, stored)

    return result(group), build


# Takes a plain tuple of named ones. The references last until the calling kernel returns.
by_reference: Callable[[T], T] = _by_reference
