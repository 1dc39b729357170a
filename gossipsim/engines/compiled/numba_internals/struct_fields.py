"""Makes numba treat an assignment to a struct's field as Python would, or else refuse it."""

import math
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import IRProcessing
from numba.extending import lower_cast

from gossipsim.engines.compiled.numba_internals.generators import GeneratorsFromAddresses


@lower_cast(types.Array, types.NestedArray)
def _store_array(context: Any, builder: Any, source: Any, field: Any, value: Any) -> Any:
    """Lets a rule write `node.x = node.x / 2`, which numba alone has no cast for."""
    if (source.dtype, source.ndim, source.layout) != (field.dtype, field.ndim, "C"):
        raise TypingError(f"a variable that starts as {field} cannot later hold {source}")
    size = cgutils.create_struct_proxy(source)(context, builder, value=value).nitems
    with builder.if_then(builder.icmp_signed("!=", size, size.type(math.prod(field.shape))), False):
        context.call_conv.return_user_exc(builder, ValueError, ("a vector changed its length",))
    return value


@register_pass(mutates_CFG=False, analysis_only=True)
class _NumbersStayNumbers(FunctionPass):
    """numba would store a vector's first entry in a number's field, and say nothing."""

    _name = "gossipsim_numbers_stay_numbers"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for store in block.find_insts(ir.SetAttr):
                record, value = state.typemap[store.target.name], state.typemap[store.value.name]
                number = isinstance(record, types.Record) and not hasattr(
                    record.typeof(store.attr), "ndim"
                )
                if number and isinstance(value, types.Array) and value.ndim:
                    raise TypingError(
                        f"'{store.attr}' starts as a number and is given a vector", loc=store.loc
                    )
        return False


class CheckedCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(GeneratorsFromAddresses, IRProcessing)
        passes.add_pass_after(_NumbersStayNumbers, NopythonTypeInference)
        passes.finalize()
        return [passes]
