"""`node.rng` in compiled code. The struct holds the address of the node's own numpy generator.

numba draws from that generator by numpy's methods, so both engines get the same numbers.
"""

from typing import Any

import numpy as np
from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.ir_utils import build_definitions
from numba.extending import overload_method, register_jitable
from numba.np.random.random_methods import buffered_bounded_lemire_uint32

from gossipsim.engines.compiled.numba_internals.pointers import intrinsic

_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_BITGEN = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")  # numpy's order


@intrinsic
def _generator_at(typing: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, called: Any, values: Any) -> Any:
        generator = cgutils.create_struct_proxy(_GENERATOR)(context, builder)
        bits_type = context.data_model_manager[_GENERATOR].get_type("bit_generator")
        bits = cgutils.create_struct_proxy(bits_type)(context, builder)
        words = builder.inttoptr(values[0], cgutils.intp_t.as_pointer())
        for place, name in enumerate(_BITGEN):
            setattr(bits, name, builder.load(cgutils.gep(builder, words, place)))
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return (_GENERATOR(address), build) if address == types.uint64 else None


@register_pass(mutates_CFG=False, analysis_only=False)
class GeneratorsFromAddresses(FunctionPass):
    """Turns each `node.rng` into `_generator_at(node.rng)`."""

    _name = "gossipsim_generators_from_addresses"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for read in list(block.find_insts(ir.Assign)):
                if getattr(read.value, "op", None) == "getattr" and read.value.attr == "rng":
                    target, place = read.target, read.loc
                    read.target, function = (block.scope.make_temp(place) for _ in range(2))
                    known = ir.Global("_generator_at", _generator_at, place)
                    call = ir.Expr.call(function, [read.target], (), place)
                    block.insert_after(ir.Assign(call, target, place), read)
                    block.insert_after(ir.Assign(known, function, place), read)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_jitable
def _up_to(rng: Any, last: int) -> Any:
    """`rng.integers(last + 1)`, which takes seconds longer to compile."""
    return np.int64(buffered_bounded_lemire_uint32(rng.bit_generator, last)) if last else 0


@register_jitable
def _places(rng: Any, count: int, size: int, replace: bool) -> Any:
    """Draw for draw as numpy does: Floyd's sampling, or the end of a shuffle for a large share."""
    if not 0 < count < 2**32 or (size > count and not replace):
        raise ValueError("choice cannot take so many")
    places = np.empty(size, np.int64)
    if replace:
        for place in range(size):
            places[place] = _up_to(rng, count - 1)
        return places
    if count > 10_000 and size > count // 50:
        places = np.arange(count)
    else:
        taken = np.zeros(count, np.bool_)
        for last in range(count - size, count):
            drawn = _up_to(rng, last)
            drawn = last if taken[drawn] else drawn
            places[last - count + size], taken[drawn] = drawn, True
    for last in range(len(places) - 1, max(len(places) - size, 1) - 1, -1):
        other = _up_to(rng, last)
        places[last], places[other] = places[other], places[last]
    return places[len(places) - size :]


@overload_method(types.NumPyRandomGeneratorType, "choice")
def _choice(rng, a, size=None, replace=True):  # type: ignore[no-untyped-def]
    """numba lacks it, and compares the two signatures, so neither is annotated."""
    if not isinstance(a, types.Integer | types.Array):
        raise TypingError("choice takes a whole number or an array")
    single = size is None or isinstance(size, types.NoneType | types.Omitted)
    if isinstance(a, types.Array):
        return lambda rng, a, size=None, replace=True: a[rng.choice(len(a), size, replace)]
    if single:
        return lambda rng, a, size=None, replace=True: _places(rng, a, 1, replace)[0]
    return lambda rng, a, size=None, replace=True: _places(rng, a, size, replace)
