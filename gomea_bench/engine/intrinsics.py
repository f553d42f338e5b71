"""Machine operations that numba lacks, in portable LLVM IR: each CPU gets its best instructions.

Loads of several bytes assume a little-endian CPU, as x86-64 and ARM are.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 64
_WORD = ir.IntType(64)


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The index of the lowest set bit of a word that is not zero."""
    return types.int64(types.uint64), lambda _c, builder, _s, args: builder.cttz(args[0], ir.IntType(1)(1))


@intrinsic
def pointer(_: Any, address: Any, dtype: Any) -> Any:
    result = types.CPointer(dtype.instance_type)

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(result))

    return result(types.int64, dtype), generate


@intrinsic
def load_word(_: Any, data: Any, offset: Any) -> Any:
    """The eight bytes from a byte pointer's offset on."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        word = builder.load(builder.bitcast(builder.gep(args[0], [args[1]]), _WORD.as_pointer()), align=1)
        # No instruction, but it stops LLVM from turning the table look-ups that follow into slower gathers.
        return builder.asm(ir.FunctionType(_WORD, [_WORD]), "", "=r,0", [word], side_effect=False)

    return types.uint64(data, types.int64), generate


def _lane_mask(builder: Any, data: Any, offset: Any, least: Any) -> Any:
    vector = ir.VectorType(least.type, LANES)
    values = builder.load(builder.bitcast(builder.gep(data, [offset]), vector.as_pointer()), align=1)
    first = builder.insert_element(vector(None), least, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    return builder.bitcast(builder.icmp_signed(">=", values, spread), _WORD)


@intrinsic
def at_least(_: Any, array: Any, offset: Any, least: Any) -> Any:
    """Bit i says whether array[offset + i] >= least, for 64 contiguous integers."""

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        return _lane_mask(builder, context.make_array(array)(context, builder, args[0]).data, *args[1:])

    return types.uint64(array, types.int64, array.dtype), generate


@intrinsic
def pack_word(_: Any, data: Any, offset: Any) -> Any:
    """64 bytes of 0 or 1, from a byte pointer's offset on, as the bits of a word."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return _lane_mask(builder, args[0], args[1], ir.IntType(8)(1))

    return types.uint64(data, types.int64), generate


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at an address with a tuple of arguments; it returns a double."""

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [context.get_value_type(each) for each in arguments])
        values = [builder.extract_value(args[1], i) for i in range(len(arguments))]
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.float64(types.int64, arguments), generate


@intrinsic
def call_kernel(_: Any, address: Any, like: Any, arguments: Any) -> Any:
    """Call a kernel that was compiled apart, for exactly these types; `like` has the type of its result.

    Calling it by name would compile it again as part of the caller.
    """

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        kinds, convention = list(arguments), context.call_conv
        function = builder.inttoptr(args[0], convention.get_function_type(like, kinds).as_pointer())
        status, result = convention.call_function(
            builder, function, like, kinds, cgutils.unpack_tuple(builder, args[2])
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return like(types.int64, like, arguments), generate
