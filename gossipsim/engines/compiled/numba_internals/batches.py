"""`problems.batches.Batch` in compiled code: a node's struct, with other features and targets."""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from gossipsim.engines.compiled.numba_internals.pointers import intrinsic

_OWN = ("features", "targets")


class BatchType(types.Type):
    def __init__(self, node: Any, features: Any, targets: Any) -> None:
        self.parts = {"node": node, "features": features, "targets": targets}
        super().__init__(f"Batch({node}, {features}, {targets})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Batch", tuple(self.parts.values())


@register_model(BatchType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: BatchType) -> None:
        by_address = kind.parts | {"node": types.voidptr}
        super().__init__(manager, kind, list(by_address.items()))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = BatchType

    def generic_resolve(self, kind: BatchType, name: str) -> Any:  # type: ignore[override]
        return kind.parts[name] if name in _OWN else kind.parts["node"].typeof(name)


@lower_getattr_generic(BatchType)
def _attribute(context: Any, builder: Any, kind: BatchType, value: Any, name: str) -> Any:
    batch, node = cgutils.create_struct_proxy(kind)(context, builder, value), kind.parts["node"]
    if name in _OWN:
        return impl_ret_borrowed(context, builder, kind.parts[name], getattr(batch, name))
    struct = builder.bitcast(batch.node, context.get_value_type(node))
    return context.get_getattr(node, name)(context, builder, node, struct, name)


@intrinsic
def new_batch(typing: Any, node: Any, features: Any, targets: Any) -> Any:
    kind = BatchType(node, features, targets)

    def build(context: Any, builder: Any, called: Any, values: Any) -> Any:
        batch = cgutils.create_struct_proxy(kind)(context, builder)
        batch.node = builder.bitcast(values[0], cgutils.voidptr_t)
        batch.features, batch.targets = values[1:]
        return impl_ret_borrowed(context, builder, kind, batch._getvalue())

    return kind(node, features, targets), build
