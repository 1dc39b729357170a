"""Compiles plain annotated classes, whose objects lie in numpy arrays as `layout` describes.

numba's own `jitclass` counts references at every access, and cannot be cached on disk. Here an
object is only an address, and whoever made the arrays keeps them alive.
"""

import inspect
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numba
from numba.core import cgutils, types
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from gossipsim.engines.compiled.memory import Substitutes, dtype_of, fields_of, without_none
from gossipsim.engines.compiled.numba_internals.parts import PartCompiler

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean, NoneType: types.none}
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


@dataclass(eq=False)
class Family:
    """Classes that are compiled together. The name keeps their code apart from other families'."""

    name: str
    substitutes: Substitutes
    methods: dict[tuple[type, str], Any] = field(default_factory=dict)

    def type_of(self, hint: Any) -> Any:
        if hint in _NUMBERS:
            return _NUMBERS[hint]
        if isinstance(hint, UnionType):
            return types.Optional(self.type_of(without_none(hint)))
        if get_origin(hint) is list:
            return _List(self.type_of(get_args(hint)[0]))
        if get_origin(hint) is Sequence:
            return _Sequence(self.type_of(get_args(hint)[0]))
        return _Object(self, self.substitutes.get(hint, hint))

    def finder(self, kind: type) -> Any:
        """A function, for compiled code only, from an address to the object there."""
        found = self.type_of(kind)

        @intrinsic
        def object_at(typing: Any, address: Any) -> Any:
            return found(types.int64), lambda context, builder, _, arguments: arguments[0]

        return object_at


class _Object(types.Type):
    def __init__(self, family: Family, kind: type) -> None:
        self.family, self.kind = family, kind
        super().__init__(f"{kind.__name__}_{family.name}")

    def field(self, name: str) -> tuple[int, Any]:
        fields = fields_of(self.kind)
        return list(fields).index(name), self.family.type_of(fields[name])


class _List(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"{type(self).__name__}_of_{item}")


class _Sequence(_List):
    """Its objects lie one after another."""


class _Method(types.Callable):
    """A method, bound to its object. It takes the types that its annotations name."""

    def __init__(self, owner: _Object, name: str) -> None:
        self.owner, self.function = owner, getattr(owner.kind, name)
        super().__init__(f"{owner}.{name}")

    def parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.function).parameters.values())[1:]

    def declared(self) -> Any:
        hints, type_of = get_type_hints(self.function), self.owner.family.type_of
        given = (type_of(hints[parameter.name]) for parameter in self.parameters())
        return signature(type_of(hints["return"]), self.owner, *given)

    def compiled(self) -> Any:
        methods, key = self.owner.family.methods, (self.owner.kind, self.name)
        if key not in methods:
            declared = self.declared()
            options: Any = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": PartCompiler}
            compiled = numba.njit(declared, **options)(self.function)
            methods[key] = compiled.overloads[declared.args]
        return methods[key]

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        declared = self.declared()
        return signature(declared.return_type, *declared.args[1 : 1 + len(arguments)], recvr=self)

    def get_call_signatures(self) -> Any:
        return [], False

    def get_impl_key(self, called: Any) -> Any:
        return _Method


@register_model(_Object)
@register_model(_List)
@register_model(_Sequence)
@register_model(_Method)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, cgutils.intp_t)


def _word(context: Any, builder: Any, address: Any, place: Any, kind: Any) -> Any:
    stored = context.get_value_type(types.float64 if kind == types.float64 else types.int64)
    return builder.gep(builder.inttoptr(address, stored.as_pointer()), [place], inbounds=True)


def _load(context: Any, builder: Any, address: Any, place: Any, kind: Any) -> Any:
    value = builder.load(_word(context, builder, address, place, kind))
    if isinstance(kind, types.Optional):
        optional = context.make_helper(builder, kind)
        optional.data, optional.valid = value, cgutils.is_not_null(builder, value)
        return optional._getvalue()
    return cgutils.is_not_null(builder, value) if kind == types.boolean else value


def _store(context: Any, builder: Any, address: Any, place: Any, kind: Any, value: Any) -> None:
    if isinstance(kind, types.Optional):
        optional = context.make_helper(builder, kind, value=value)
        value = builder.select(optional.valid, optional.data, cgutils.intp_t(0))
    elif kind == types.boolean:
        value = builder.zext(value, cgutils.intp_t)
    builder.store(value, _word(context, builder, address, place, kind))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Object

    def generic_resolve(self, owner: _Object, name: str) -> Any:  # type: ignore[override]
        if name in fields_of(owner.kind):
            return owner.field(name)[1]
        return _Method(owner, name) if hasattr(owner.kind, name) else None


@lower_getattr_generic(_Object)
def _get_attribute(context: Any, builder: Any, owner: _Object, address: Any, name: str) -> Any:
    if name not in fields_of(owner.kind):
        return address
    place, kind = owner.field(name)
    return _load(context, builder, address, cgutils.intp_t(place), kind)


@lower_setattr_generic(_Object)
def _set_attribute(context: Any, builder: Any, called: Any, arguments: Any, name: str) -> None:
    (address, value), (place, kind) = arguments, called.args[0].field(name)
    _store(context, builder, address, cgutils.intp_t(place), kind, value)


@lower_builtin(_Method, _Method, types.VarArg(types.Any))
def _call_method(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    method = called.args[0]
    compiled, declared = method.compiled(), method.declared()
    defaults = [
        context.make_optional_none(builder, kind.type)
        if parameter.default is None
        else context.get_constant(kind, parameter.default)
        for parameter, kind in list(zip(method.parameters(), declared.args[1:]))[
            len(arguments) - 1 :
        ]
    ]
    context.add_linking_libs([compiled.library])
    return context.call_internal(builder, compiled.fndesc, declared, [*arguments, *defaults])


@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Items(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        if not isinstance(items := arguments[0], _List):
            return None
        if len(arguments) == 2:
            return signature(items.item, items, types.int64)
        return signature(types.none, items, types.int64, items.item)


@lower_builtin(operator.getitem, _List, types.int64)
def _get_item(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    address, place = arguments
    return _load(context, builder, address, place, called.return_type)


@lower_builtin(operator.getitem, _Sequence, types.int64)
def _get_object(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    address, place = arguments
    size = cgutils.intp_t(dtype_of(called.return_type.kind).itemsize)
    return builder.add(address, builder.mul(place, size))


@lower_builtin(operator.setitem, _List, types.int64, types.Any)
def _set_item(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    address, place, value = arguments
    _store(context, builder, address, place, called.args[0].item, value)
    return context.get_dummy_value()
